import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import color, data

import plotstipple
from plotstipple.api.drawing.recipe import Recipe
from plotstipple.model.colour import rgb_of
from plotstipple.model.pen import Pen, load_pen
from plotstipple.model.profiles import profile_files
from plotstipple.tone.coverage import sort_pens_light_first
from tests.scoring import marks_as_svg, rendered
from tests.tone.helpers import BLACK, WHITE, encode, ink, quarters, radii, targets


def fineliners(*colours):
    return sort_pens_light_first([load_pen(f"fineliner-{colour}") for colour in colours])


CMYK = fineliners("cyan", "magenta", "yellow", "black")
SETS = {
    "cmyk": (CMYK, "#ffffff"),
    "three odd pens": (fineliners("orange", "green", "blue"), "#f6eedb"),
    "white and black on kraft": ([WHITE, BLACK], "#b08d5e"),
    "paint on black": (
        sort_pens_light_first(
            [Pen(0.5, colour=name, opacity=0.9) for name in ("white", "red", "teal")]
        ),
        "#141414",
    ),
}


def overprint_colour(coverages, pens, paper):
    """Follow the rule in Pen's docstring."""
    below = np.array(rgb_of(paper))
    for coverage, pen in zip(coverages, pens, strict=True):
        inked = np.array(rgb_of(pen.colour)) * (pen.opacity + (1 - pen.opacity) * below)
        below = below + coverage[..., None] * (inked - below)
    return below


def patches(pens, paper, side):
    """Random colours within the pens' gamut."""
    coverages = np.random.default_rng(3).random((len(pens), side, side)) ** 2
    return np.uint8(np.rint(255 * overprint_colour(coverages, pens, paper)))


def difference(first, second):
    return color.deltaE_ciede2000(color.rgb2lab(first), color.rgb2lab(second))


@pytest.mark.parametrize(
    ("pens", "paper"),
    [*SETS.values(), (fineliners("red", "green", "blue", "yellow", "grey", "sepia"), "#ffffff")],
)
def test_the_coverages_mix_to_any_colour_in_gamut(pens, paper):
    picture = patches(pens, paper, 24)
    coverages = [target.coverage for target in targets(picture, pens=pens, paper=paper)]
    errors = difference(overprint_colour(coverages, pens, paper), picture)
    assert errors.mean() < 1
    assert np.percentile(errors, 97) < 4


def blurred_dots_error(pens, paper):
    picture = patches(pens, paper, 4).repeat(40, 0).repeat(40, 1)
    drawing = plotstipple.make(picture, paper="40x40mm", margin_mm=0, pen=pens, paper_colour=paper)
    inks = [
        1 - np.asarray(rendered(marks_as_svg(layer.marks, 40, 40), 960, 960))[..., 0] / 255
        for layer in drawing.layers
    ]
    sheet = overprint_colour(inks, pens, paper).reshape(160, 6, 160, 6, 3).mean(axis=(1, 3))
    seen = ndimage.gaussian_filter(sheet, (4, 4, 0))  # By two dots.
    inner = abs(np.arange(160) % 40 - 19.5) < 10
    return difference(seen, picture)[inner][:, inner].mean()


@pytest.mark.parametrize("name", SETS)
def test_the_blurred_dots_match_colours_in_gamut(name):
    assert blurred_dots_error(*SETS[name]) <= 4


def test_greys_take_black_alone_and_white_takes_nothing():
    ramp = np.arange(256, dtype=np.uint8)[None].repeat(8, 0)
    *colours, black = (target.coverage for target in targets(ramp, pens=CMYK, width_mm=50))
    assert np.max(colours) == black[:, 252:].max() == 0
    np.testing.assert_allclose(black, ink(ramp, width_mm=50), atol=0.01)


def test_a_pale_yellow_is_not_taken_for_paper():
    yellow = targets(Image.new("RGB", (4, 4), (255, 255, 230)), pens=CMYK)[0]
    assert yellow.coverage.mean() == pytest.approx(0.1, abs=0.02)


def test_a_coloured_ring_in_a_jpeg_leaves_the_paper_bare():
    from_ring_px = (abs(radii(400) - 0.3) - 0.03) * 400
    picture = np.uint8(np.where(from_ring_px[..., None] < 0, (192, 16, 32), 254))
    for target in targets(encode(picture, "JPEG", quality=80), pens=CMYK):
        assert target.coverage[from_ring_px > 3].max() == 0


def test_one_pen_of_any_colour_draws_the_greys():
    photo = data.chelsea()
    np.testing.assert_array_equal(ink(photo, pens=fineliners("red"), paper="#f6eedb"), ink(photo))


def test_without_hue_toned_paper_is_left_to_be_the_mid_tone():
    white, black = targets(quarters(), pens=[WHITE, BLACK], paper="#b08d5e", hue_weight=0)
    assert np.minimum(white.coverage, black.coverage).max() == 0
    assert black.coverage[0, 0] > 0.98
    assert white.coverage[-1, -1] > 0.8


def test_a_pale_pen_takes_the_highlights_from_a_dark_one():
    grey, black = targets(np.full((4, 4), 220, np.uint8), pens=fineliners("grey", "black"))
    assert black.coverage.max() == 0
    assert grey.coverage.mean() == pytest.approx(35 / (255 - 0x9A), abs=0.01)


def test_linear_light_holds_for_colour_too():
    black = targets(quarters(), pens=CMYK, linear_light=True)[-1]
    np.testing.assert_allclose(black.coverage, ink(quarters(), linear_light=True), atol=0.02)


def test_light_inks_are_plotted_first():
    assert [pen.name.removeprefix("fineliner-") for pen in CMYK] == [
        "yellow",
        "cyan",
        "magenta",
        "black",
    ]


@pytest.mark.parametrize("style", profile_files("style"))
def test_every_style_gives_each_of_its_pens_work(style):
    recipe = Recipe.from_options({}, style)
    options = {"pens": sort_pens_light_first(recipe.pens), "paper": recipe.page().colour}
    for target in targets(data.astronaut()[::4, ::4], **options, **recipe.tone.to_values()):
        assert 0.01 < target.coverage.mean() < 0.7
