import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from plotstipple.model.pen import Pen
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.util.errors import InputError
from tests.tone.helpers import WHITE, greys, ink, quarters, targets

RAMP = np.arange(256, dtype=np.uint8)[None].repeat(256, 0)


@pytest.mark.parametrize(
    ("tone", "grey", "expected"),
    [
        ({"gamma": "2"}, 64, 127.7),
        ({"contrast": "2,0"}, 85, 51),
        ({"levels": "50,150"}, 100, 127.5),
        ({"levels": "50,150"}, 150, 255),
        ({"white_cutoff": "200"}, 200, 255),
        ({"white_cutoff": "200"}, 199, 199),
        ({"white_cutoff": 255}, 254, 254),
        ({"linear_light": "yes"}, 188, 128.2),
        ({"invert": "true"}, 55, 200),
        ({"invert": True}, 3, 255),
        ({"gamma": 0.3}, 252, 255),
    ],
)
def test_an_option_gives_the_grey_that_it_promises(tone, grey, expected):
    assert greys(RAMP, **tone)[0, grey] == pytest.approx(expected, abs=0.1)


@given(gamma=st.floats(0.1, 10), contrast=st.floats(0.1, 10), linear_light=st.booleans())
def test_a_curve_keeps_black_white_and_the_order_of_greys(gamma, contrast, linear_light):
    row = ink(RAMP, gamma=gamma, contrast=contrast, linear_light=linear_light)[0]
    assert (row[0], row[-1]) == (1, 0)
    assert np.diff(row).max() <= 1e-6


def test_auto_levels_stretches_a_dull_picture_but_not_a_flat_one():
    np.testing.assert_allclose(
        np.unique(greys(quarters() // 4 + 100, auto_levels=True)), [0, 85, 170, 255], atol=0.1
    )
    np.testing.assert_allclose(greys(np.full((9, 9), 99, np.uint8), auto_levels=True), 99, atol=0.1)


def test_light_ink_on_dark_stock_draws_the_lights_unless_told_not_to():
    dark = {"pens": [WHITE], "paper": "#141414"}
    np.testing.assert_allclose(ink(quarters(), **dark), quarters() / 255, atol=1e-6)
    np.testing.assert_array_equal(ink(quarters(), invert=False, **dark), ink(quarters()))


def test_a_crop_takes_fractions_or_pixels():
    for crop in ("0.5,0.5,1,1", "48,32,96,64", "0,5;0,5;1;1"):
        np.testing.assert_allclose(greys(quarters(), crop=crop), np.full((32, 48), 240), atol=1e-3)


def test_rotation_is_clockwise_and_uncovers_bare_corners():
    np.testing.assert_array_equal(ink(quarters(), rotate=90), np.rot90(ink(quarters()), -1))
    np.testing.assert_array_equal(ink(quarters(), rotate=-90), ink(quarters(), rotate=270))
    turned = ink(quarters(), rotate=30)
    expected = Image.fromarray(255 - quarters()).rotate(-30, Image.Resampling.BILINEAR, expand=True)
    assert np.abs(turned - np.asarray(expected.resize(turned.shape[::-1])) / 255).mean() < 0.02
    assert turned[0, 0] == turned[-1, -1] == 0


def test_a_calibrated_pen_is_asked_for_what_gives_the_wanted_tone():
    response = ((0.25, 0.35), (0.5, 0.65), (0.8, 0.95), (0.9, 1.0), (1.0, 1.0))
    asked = ink(RAMP, pens=[Pen(0.5, response=response)])[0]
    on_paper = np.interp(asked, *np.array([(0, 0), *response]).T)
    np.testing.assert_allclose(on_paper, ink(RAMP)[0], atol=1e-5)
    assert asked[0] == pytest.approx(0.9)


def test_a_target_carries_the_toned_colours_of_a_colour_picture_alone():
    assert targets(np.dstack([quarters()] * 3))[0].rgb is None
    (target,) = targets(Image.new("RGB", (4, 4), (64, 0, 255)), gamma=2)
    assert target.rgb[0, 0].tolist() == [128, 0, 255]


@pytest.mark.parametrize(
    ("tone", "cause"),
    [
        ({"levels": "200,100"}, "higher white"),
        ({"levels": "0,1"}, "0 to 255"),
        ({"crop": "0.5,0,0.2,1"}, "Nothing is left"),
        ({"crop": "0,0,200,50"}, "96 x 64 pixels"),
        ({"crop": "1,2"}, "4 values"),
        ({"gamma": 0}, "too small"),
    ],
)
def test_a_bad_option_gets_its_cause(tone, cause):
    with pytest.raises(InputError, match=cause):
        ink(quarters(), **tone)


def test_settings_survive_being_stored():
    settings = ToneSettings(
        crop="0,0,1,0.5", edits=["detail 0.8 in a.png", "mask in brush 0,0 1,1"], clip="circle"
    )
    assert ToneSettings.from_values(settings.to_values()) == settings
