import dataclasses
import io
import locale
import math
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

from plotstipple.formats import pdf, png, registry, tiff
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.render.discs import render
from plotstipple.render.raster import Raster
from plotstipple.util import kernels
from plotstipple.util.errors import InputError
from tests.formats import samples
from tests.formats.samples import every_feature, one_layer, random_dots, written
from tests.scoring import rendered


def assert_looks_like(picture, drawing):
    """Allow for other ways to smooth an edge, but for no wrong patch of a few pixels."""
    ours, theirs = Image.fromarray(render(drawing, ppi=400)), picture.convert("RGB")
    error = np.abs(np.asarray(ours.reduce(8), float) - np.asarray(theirs.reduce(8)))
    assert error.max() < 30
    assert error.mean() < 0.5


def pdf_picture(data, ppi):
    return pypdfium2.PdfDocument(data)[0].render(scale=ppi / 72 - 1e-6).to_pil()


@pytest.mark.parametrize("style", ["taps", "circles"])
@pytest.mark.parametrize("opacity", [1, 0.7])
def test_resvg_draws_the_svg_as_we_draw_the_drawing(style, opacity):
    drawing = every_feature(opacity)
    svg = written(drawing, ".svg", svg_dots=style).decode()
    assert_looks_like(rendered(svg, 800, 800), drawing)


@pytest.mark.parametrize("opacity", [1, 0.3])
def test_pdfium_draws_the_pdf_as_we_draw_the_drawing(opacity):
    drawing = every_feature(opacity)
    assert_looks_like(pdf_picture(written(drawing, ".pdf"), 400), drawing)


def test_vpype_finds_each_tap_in_order_each_layer_and_no_paper():
    vpype = pytest.importorskip("vpype")
    dots = random_dots(450).layers[0]
    other = Layer(Pen(0.3, "%skip", colour="red"), Marks.from_dots([(3, 4), (9, 7)], [0.3, 2]))
    drawing = Drawing(Page(100, 60, colour="black"), [dots, other])
    document = vpype.read_multilayer_svg(io.StringIO(written(drawing, ".svg").decode()), 0.1)
    px_per_mm = 96 / 25.4
    assert document.page_size == pytest.approx((100 * px_per_mm, 60 * px_per_mm), rel=1e-5)
    assert list(document.layers) == [1, 2]
    for lines, layer in zip(document.layers.values(), drawing.layers, strict=True):
        landings_mm = [line[0] / px_per_mm for line in lines]
        np.testing.assert_allclose(landings_mm, layer.marks.xy_mm @ [1, 1j], atol=1e-3)
    # The pen's own path fills the large dot: it reaches the rim, and leaves no gap on the way.
    radii_mm = np.sort(np.abs(document.layers[2][1] / px_per_mm - (9 + 7j)))
    assert radii_mm[-1] == pytest.approx((2 - 0.3) / 2, abs=0.002)
    assert np.diff(radii_mm).max() < 0.3


def test_the_default_svg_has_under_30_bytes_a_dot_even_on_the_largest_page():
    assert len(written(random_dots(60_000, side_mm=10_000), ".svg")) < 30 * 60_000


def test_a_pens_name_stays_text():
    drawing = every_feature()
    root = ElementTree.fromstring(written(drawing, ".svg"))
    labels = [group.get("{http://www.inkscape.org/namespaces/inkscape}label") for group in root]
    assert f"2 {samples.AWKWARD_NAME}" in labels
    with pikepdf.open(io.BytesIO(written(drawing, ".pdf"))) as document:
        assert samples.AWKWARD_NAME in [
            str(layer.Name) for layer in document.Root.OCProperties.OCGs
        ]


@pytest.mark.parametrize("size_mm", [(210, 297), (9000, 600)])
def test_the_pdf_is_sound_at_true_size_and_has_no_paper_outline(size_mm):
    drawing = dataclasses.replace(every_feature(), page=Page(*size_mm, colour="black"))
    with pikepdf.open(io.BytesIO(written(drawing, ".pdf")), attempt_recovery=False) as document:
        assert document.check_pdf_syntax() == []
        (page,) = document.pages
        assert max(page.MediaBox) <= 14_400
        found_mm = [float(side * page.UserUnit) / 72 * 25.4 for side in list(page.MediaBox)[2:]]
        assert found_mm == pytest.approx(size_mm)
        operators = {str(step.operator) for step in pikepdf.parse_content_stream(page)}
        assert not operators & {"re", "m", "f"}


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize(("drawing", "mode"), [(every_feature(), "RGB"), (random_dots(900), "L")])
def test_pillow_reads_our_pixels_and_resolution(suffix, drawing, mode):
    picture = Image.open(io.BytesIO(written(drawing, suffix, ppi=450)))
    assert picture.mode == mode
    assert picture.info["dpi"] == pytest.approx((450, 450), abs=0.02)
    np.testing.assert_array_equal(picture.convert("RGB"), render(drawing, ppi=450))


def test_any_source_of_bands_can_be_written_and_is_never_asked_for_much():
    pixels = np.random.default_rng(0).integers(0, 4, (1500, 800, 3), np.uint8) * 80
    heights = []

    def draw(start, stop):
        heights.append(stop - start)
        return pixels[start:stop]

    raster = Raster(pixels.shape[:2], 3, 254, draw)
    for writer in (png, tiff):
        file = io.BytesIO()
        writer.write_raster(raster, file)
        np.testing.assert_array_equal(Image.open(file), pixels)
    file = io.BytesIO()
    pdf.write_raster(raster, Page(80, 150), file)
    (image,) = pypdfium2.PdfDocument(file.getvalue())[0].get_objects()
    np.testing.assert_array_equal(image.get_bitmap().to_pil().convert("RGB"), pixels)
    points_per_mm = 72 / 25.4
    upright = (80 * points_per_mm, 0, 0, 150 * points_per_mm, 0, 0)
    assert image.get_matrix().get() == pytest.approx(upright, abs=0.001)
    with pikepdf.open(file) as document:  # qpdf checks the stream's checksum too.
        assert document.check_pdf_syntax() == []
    assert max(heights) < len(pixels) / 2


def test_too_many_pixels_are_refused_before_the_work_with_a_resolution_that_fits():
    registry.check_options(Page(841, 1189), ".png", FormatOptions(ppi=1200))
    registry.check_options(Page(841, 1189), ".png", FormatOptions(ppi=1606))
    for suffix in (".PNG", ".tiff"):
        with pytest.raises(InputError, match="--ppi 1606 or less"):
            registry.check_options(Page(841, 1189), suffix, FormatOptions(ppi=1607))


def test_an_unknown_suffix_gets_the_nearest():
    with pytest.raises(InputError, match=r"Did you mean '\.svg'"):
        written(random_dots(1), ".sgv")


@pytest.mark.parametrize("suffix", registry.WRITE_SUFFIXES)
def test_bytes_depend_on_neither_clock_locale_nor_threads(suffix, monkeypatch):
    before = written(every_feature(), suffix, ppi=100)
    commas = locale.localeconv() | {"decimal_point": ",", "thousands_sep": "."}
    monkeypatch.setattr(locale, "localeconv", lambda: commas)
    monkeypatch.setattr("time.time", lambda: 2e9)
    monkeypatch.setattr(kernels, "N_THREADS", 1)
    assert written(every_feature(), suffix, ppi=100) == before


@pytest.mark.parametrize("suffix", registry.READ_SUFFIXES)
@pytest.mark.parametrize("layers", [(), one_layer(Marks.from_dots([], 1)).layers])
def test_a_blank_drawing_is_written_and_read(tmp_path, suffix, layers):
    data = written(Drawing(Page(20, 30), layers), suffix)
    assert samples.read_bytes(tmp_path, suffix, data).n_dots == 0


def test_a_blank_drawing_is_bare_paper():
    blank = one_layer(Marks.from_dots([], 1))
    pictures = [
        pdf_picture(written(blank, ".pdf"), 20),
        Image.open(io.BytesIO(written(blank, ".png", ppi=20))),
        rendered(written(blank, ".svg", svg_dots="merged").decode(), 40, 40),
    ]
    assert [np.min(picture) for picture in pictures] == [255] * 3


def test_ringed_dots_of_every_size_have_their_area():
    diameters_mm = np.geomspace(0.5, 6, 25)
    xy_mm = np.mgrid[5:50:10, 5:50:10].reshape(2, -1).T[:, ::-1]
    svg = written(one_layer(Marks.from_dots(xy_mm, diameters_mm)), ".svg").decode()
    ink = 1 - np.asarray(rendered(svg, 2032, 2032))[:2000, :2000, 0] / 255
    areas_mm2 = ink.reshape(5, 400, 5, 400).sum(axis=(1, 3)).ravel() / 40**2
    np.testing.assert_allclose(areas_mm2, math.pi / 4 * diameters_mm**2, rtol=0.03)


def test_the_default_svg_needs_neither_scipy_nor_shapely():
    code = (
        "import sys, plotstipple.formats.svg.writer;"
        "print(*{'scipy.spatial', 'scipy.ndimage', 'shapely'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
