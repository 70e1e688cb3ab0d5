import numpy as np
import pytest
from PIL import Image, ImageDraw
from skimage import data

from plotstipple.model.pen import Pen
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from tests.formats.samples import Notices
from tests.tone.helpers import WHITE, encode, ink, radii, targets

CLEAR = (0, 0, 0, 0)
ON_SLATE = {"pens": [WHITE], "paper": "#2b2e33"}


def logo(ground, colour, middle=None):
    """A bar of 120 x 40 with a hole of 20 x 20, off the middle of its picture."""
    image = Image.new("RGBA", (200, 100), ground)
    draw = ImageDraw.Draw(image)
    draw.rectangle((10, 4, 129, 43), colour)
    draw.rectangle((60, 14, 79, 33), middle or ground)
    return image


@pytest.mark.parametrize("stock", [{}, ON_SLATE], ids=["paper", "slate"])
@pytest.mark.parametrize(
    "picture",
    [
        logo(CLEAR, "black"),
        logo(CLEAR, "white"),
        logo(CLEAR, "red", "white"),
        logo("white", "gold"),
        logo("navy", "white"),
        logo("#808080", "#d05880"),
        encode(logo("white", "black").convert("RGB"), "JPEG", quality=70),
    ],
    ids=["black", "white", "knocked-out", "pale", "on-colour", "only-hue", "jpeg"],
)
def test_any_logo_with_any_ink_is_solid_and_trimmed_and_its_ground_bare(picture, stock):
    coverage = ink(picture, logo=True, auto_levels=True, **stock)
    assert coverage.shape == (44, 124)
    assert coverage[4:40, 4:48].mean() > 0.97
    assert not coverage[14:30, 54:70].any()


def test_a_paler_colour_keeps_a_paler_tone_even_with_auto_levels():
    coverage = ink(logo(CLEAR, "navy", "gold"), logo=True, auto_levels=True, **ON_SLATE)
    assert 0.5 < coverage[22, 62] < 0.9 < coverage[22, 20]


@pytest.mark.parametrize("orientation", [1, 6])
def test_a_round_clip_holds_the_whole_logo_in_its_middle(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    picture = encode(logo("white", "black"), "PNG", exif=exif)
    coverage = ink(picture, logo=True, clip="circle", **ON_SLATE)
    assert coverage.sum() == pytest.approx(120 * 40 - 20 * 20, rel=0.01)
    np.testing.assert_allclose(coverage, coverage[::-1, ::-1], atol=0.01)
    assert 0.47 < radii(len(coverage))[coverage > 0].max() < 0.5


def test_several_pens_keep_a_logos_colours_and_leave_its_ground():
    pens = [Pen(0.5, colour="red"), Pen(0.5)]
    red, black = (target.coverage for target in targets(logo("gray", "red"), logo=True, pens=pens))
    assert (red[22, 20], red[22, 62], black.max()) == pytest.approx((1, 0, 0), abs=0.02)


def test_what_is_no_logo_is_refused():
    with pytest.raises(InputError, match="Export it as a PNG"):
        ink(b"%PDF-1.7", logo=True)
    with pytest.raises(InputError, match="no plain or transparent ground"):
        ink(data.astronaut()[::8, ::8], logo=True)
    for ground in (CLEAR, "white"):
        with pytest.raises(InputError, match="stands out"):
            ink(logo(ground, ground), logo=True)


@pytest.mark.parametrize(
    ("picture", "options", "is_told"),
    [
        (logo(CLEAR, "black"), ON_SLATE, True),
        (logo("white", "black"), ON_SLATE, True),
        (logo(CLEAR, "white"), {}, True),
        (logo(CLEAR, "white"), ON_SLATE, False),
        (logo("white", "black"), {}, False),
        (logo("white", "black"), ON_SLATE | {"invert": True}, False),
    ],
)
def test_a_logo_that_would_come_out_wrong_gets_advice(picture, options, is_told):
    with progress.listening(notices := Notices()):
        ink(picture, **options)
    assert any("--logo" in notice for notice in notices) == is_told


def test_a_round_clip_takes_the_middle_square_of_a_photo():
    stripes = np.tile(np.repeat([255, 0, 255], 40).astype(np.uint8), (40, 1))
    coverage = ink(stripes, clip="circle")
    assert coverage.shape[0] == coverage.shape[1]
    assert coverage.mean() == pytest.approx(np.pi / 4, abs=0.02)
