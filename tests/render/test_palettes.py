import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

import plotstipple
from plotstipple.api.drawing.looks import render
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.render.palettes import dither
from plotstipple.render.raster import Raster
from plotstipple.util.errors import InputError

DOTS = Marks.from_dots(np.random.default_rng(1).uniform(2, (23, 11), (200, 2)), 0.6)


def sheet(paper="white", **pen):
    return Drawing(Page(25.4, 12.7, colour=paper), [Layer(Pen(0.6, **pen), DOTS)])


@pytest.mark.parametrize(
    ("options", "ppi", "mode"),
    [
        ({}, 300, "RGB"),
        ({"palette": "grey", "ppi": 601}, 601, "L"),
        ({"palette": "sepia"}, 300, "RGB"),
        ({"palette": "threshold", "ppi": 300.0}, 300, "1"),
        ({"palette": "threshold", "ppi": 333}, 333, "1"),
        ({"palette": "dither"}, 1200, "1"),
    ],
)
def test_png_tiff_and_pdf_hold_the_same_pixels_at_true_size(tmp_path, options, ppi, mode):
    drawing = sheet("ivory", colour="navy")
    expected = render(drawing, look="drawn", **options)
    assert expected.shape[1] == ppi
    for suffix in ("png", "tif", "pdf"):
        plotstipple.save(drawing, tmp_path / f"a.{suffix}", look="drawn", **options)
    for suffix in ("png", "tif"):
        with Image.open(tmp_path / f"a.{suffix}") as picture:
            assert picture.mode == mode
            assert [float(part) for part in picture.info["dpi"]] == pytest.approx([ppi] * 2, 1e-4)
            assert np.array_equal(picture.convert("RGB"), expected)
    with pikepdf.open(tmp_path / "a.pdf", attempt_recovery=False) as document:
        assert document.check_pdf_syntax() == []
        assert [float(part) for part in document.pages[0].mediabox] == [0, 0, 72, 36]
    document = pypdfium2.PdfDocument(tmp_path / "a.pdf")
    (held,) = document[0].get_objects()
    assert np.array_equal(held.get_bitmap().to_pil().convert("RGB"), expected)
    assert held.get_bounds() == pytest.approx((0, 0, 72, 36), abs=1e-3)
    document.close()


@pytest.mark.parametrize("paper", ["#ffffff", "#f6eedb"])
def test_sepia_turns_the_ink_brown_and_keeps_the_paper(paper):
    pixels = render(sheet(paper), look="drawn", palette="sepia").reshape(-1, 3).astype(int)
    assert bytes(pixels[0].tolist()).hex() == paper[1:]
    assert (np.diff(pixels[pixels[:, 1] < 180]) < 0).all()


@pytest.mark.parametrize("look", ["discs", "drawn"])
@pytest.mark.parametrize("palette", ["threshold", "dither"])
def test_black_and_white_leaves_the_paper_clean(look, palette):
    options = {"look": look, "palette": palette, "ppi": 600}
    plain = render(sheet(), **options)
    assert np.unique(plain).tolist() == [0, 255]
    assert np.array_equal(render(sheet("tan"), **options), plain)
    light = render(sheet("navy", colour="white", opacity=1), **options)
    assert np.mean(light == plain) < 0.01


def test_the_threshold_is_the_darkest_grey_that_stays_white():
    greys = render(sheet(), look="drawn")
    found = render(sheet(), look="drawn", palette="threshold", threshold=200, ppi=300)
    assert np.array_equal(found == 0, greys < 200)


def test_dithering_keeps_every_grey_and_leaves_no_seam_between_bands():
    levels = np.repeat(np.arange(0, 256, 15, dtype=np.uint8), 2000)

    def ramp(start, stop):
        return np.tile(levels[:, None], (stop - start, 1, 1))

    picture = dither(Raster((70, len(levels)), 1, 1200, ramp))
    assert picture.rows_per_band < 20
    patches = picture.to_rgb()[14:, :, 0].reshape(56, -1, 2000)
    np.testing.assert_allclose(patches.mean(axis=(0, 2)), levels[::2000], atol=1)
    by_pairs_of_rows = patches.reshape(28, 2, -1, 2000).mean(axis=(1, 3))
    assert np.abs(by_pairs_of_rows - levels[::2000]).max() < 10


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        ({"threshold": 100}, "--palette threshold"),
        ({"look": "discs", "dot_sizes": "normal"}, "leave out --look discs"),
    ],
)
def test_options_that_would_do_nothing_are_refused(options, mend):
    with pytest.raises(InputError, match=mend):
        FormatOptions(**options)
