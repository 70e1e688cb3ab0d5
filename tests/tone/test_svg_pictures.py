import base64
import gzip

import numpy as np
import pytest
from PIL import Image

import plotstipple
from plotstipple.api.drawing.sources import extract_sources
from plotstipple.studio.editor.file_kind import is_picture
from plotstipple.tone.image.picture import load_picture
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats.samples import Notices
from tests.tone.helpers import WHITE, encode, greys, ink, png_claiming, quarters, svg

LEFT_HALF = '<rect width="50%" height="100%" fill="#404040"/>'


def embedded(data, kind="png"):
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


@pytest.mark.parametrize(
    "root",
    [
        'viewBox="0 0 2 1"',
        'width="200" height="100"',
        'width="2in" height="25.4mm" viewBox="0 0 8 4"',
        'width="100%" height="100%" viewBox="0,0,2e5,1e5"',
        'width="10cm" viewBox="0 0 60 30"',
    ],
)
def test_the_page_is_the_picture_and_what_is_empty_is_bare(root, tmp_path):
    found = greys(svg(tmp_path, LEFT_HALF, root), width_mm=20)
    assert found.shape == (80, 160)
    np.testing.assert_allclose(found, np.tile(np.repeat([64, 255], 80), (80, 1)), atol=0.01)


def test_with_no_size_the_content_gives_one(tmp_path):
    coverage = ink(svg(tmp_path, '<rect width="400" height="200"/>', ""), width_mm=20)
    assert coverage.shape == (80, 160)
    assert coverage.min() == 1


def test_a_background_in_the_root_is_painted(tmp_path):
    path = svg(tmp_path, "", 'viewBox="0 0 9 9" style="background-color: #808080"')
    np.testing.assert_allclose(greys(path, width_mm=5), 128, atol=0.01)


def test_any_encoding_and_gzip_are_read(tmp_path):
    text = f"<!-- é -->\n{svg(tmp_path, LEFT_HALF).read_text()}"
    wanted = ink(text.encode(), width_mm=5)
    no_namespace = text.replace('xmlns="http://www.w3.org/2000/svg"', "")
    for data in (text.encode("utf-16"), gzip.compress(text.encode()), no_namespace.encode()):
        np.testing.assert_array_equal(ink(data, width_mm=5), wanted)
    assert wanted.mean() == pytest.approx(0.375, abs=0.001)


@pytest.mark.parametrize("fill", ["white", "black"])
def test_a_small_logo_on_a_large_page_is_trimmed_and_sharp(fill, tmp_path):
    path = svg(tmp_path, f'<circle cx="40" cy="60" r="15" fill="{fill}"/>', 'viewBox="0 0 210 297"')
    coverage = ink(path, logo=True, width_mm=60, pens=[WHITE], paper="#000000")
    assert coverage.shape[1] == 480
    assert coverage.mean() == pytest.approx(np.pi / 4 / 1.04**2, abs=0.04)
    assert np.mean((coverage > 0.02) & (coverage < 0.98)) < 0.01


def test_an_embedded_picture_is_drawn(tmp_path):
    image = f'<image width="96" height="64" xlink:href="{embedded(encode(quarters(), "PNG"))}"/>'
    found = greys(svg(tmp_path, image, 'viewBox="0 0 96 64"'), width_mm=12)
    assert np.abs(found - quarters()).mean() < 1


@pytest.mark.parametrize(
    "address", ["{folder}/black.png", "black.png", "file://{folder}/black.png"]
)
def test_no_other_file_is_opened(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (4, 4)).save("black.png")
    address = address.format(folder=tmp_path)
    image = f'<image width="100" height="100" href="{address}"/>'
    inner = embedded(svg(tmp_path, image).read_bytes(), "svg+xml")
    body = (
        f"{image}{image.replace('href', 'xlink:href')}{image.replace(address, inner)}"
        f'<filter id="f"><feImage href="{address}"/></filter>'
        '<rect width="100" height="100" filter="url(#f)"/>'
    )
    with progress.listening(notices := Notices()):
        assert not ink(svg(tmp_path, body), width_mm=5).any()
    assert "4 linked" in notices[0]


def test_text_is_drawn_or_refused_and_never_dropped(tmp_path):
    path = svg(tmp_path, '<text y="80" font-size="90" font-family="No Such Font">H</text>')
    with progress.listening(notices := Notices()):
        try:
            assert ink(path, width_mm=10).mean() > 0.05
        except InputError as error:
            assert "no font" in str(error)
    assert "fonts" in notices[0]


def test_what_is_too_large_or_damaged_is_refused(tmp_path):
    vast = f'<image href="{embedded(png_claiming(12_000, 12_000))}"/>'
    for body, cause in {vast: "100 megapixels", "<g>": "damaged"}.items():
        with pytest.raises(InputError, match=cause):
            load_picture(svg(tmp_path, body))
    with svg(tmp_path, "").open("ab") as file:
        file.truncate(65 << 20)
    for source in (file.name, gzip.compress(b"<svg>" + b" " * (65 << 20), 1)):
        with pytest.raises(InputError, match="64 MB"):
            load_picture(source)


def test_a_stored_drawing_is_made_again_from_the_svg_in_it(tmp_path):
    path = svg(tmp_path, LEFT_HALF)
    drawing = plotstipple.make(path, paper="20x20mm", pen=1)
    plotstipple.save(drawing, tmp_path / "kept.stipple")
    path.unlink()
    picture, _ = extract_sources(plotstipple.load(tmp_path / "kept.stipple"), tmp_path)
    again = plotstipple.make(picture, paper="20x20mm", pen=1)
    np.testing.assert_array_equal(again.layers[0].marks.xy_mm, drawing.layers[0].marks.xy_mm)
    plotstipple.save(drawing, path)
    assert not is_picture(path)


DOTS = "".join(f'<circle cx="{x}" cy="{y}" r="0.4"/>' for x in range(5, 99, 5) for y in (9, 50))


@pytest.mark.parametrize(
    ("body", "is_stippled"),
    [
        (DOTS, False),
        (f'<rect width="100" height="100" fill="white"/>{DOTS}', False),
        ('<circle cx="50" cy="50" r="40"/>', True),
        ('<path d="M10 90L50 10L90 90z" fill="white"/>', True),
        (f'<path d="M10 90L50 20L90 90z"/>{DOTS}', True),
        ('<path d="M10 10L90 90" stroke="black" stroke-width="8"/>', True),
    ],
)
def test_the_studio_stipples_filled_shapes_and_plots_dots(body, is_stippled, tmp_path):
    path = svg(tmp_path, body, 'width="100mm" height="100mm" viewBox="0 0 100 100"')
    assert is_picture(path) == is_stippled
