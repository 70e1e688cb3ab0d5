"""Logos of every usual make get ink on their design, and none beside it."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter
from scipy import ndimage
from skimage import data

from tests.tone.helpers import WHITE, encode, ink, radii

CLEAR = (0, 0, 0, 0)
COASTER = {
    "pens": [WHITE],
    "paper": "#2b2e33",
    "auto_levels": True,
    "gamma": 0.8,
    "edits": ["contrast 0.4", "detail 0.3"],
    "clip": "circle",
}


def drawn(ground, colour, second=None):
    """A ring with a disc in it, and a bar beside it."""
    image = Image.new("RGBA", (240, 100), ground)
    draw = ImageDraw.Draw(image)
    draw.ellipse((10, 10, 89, 89), outline=colour, width=14)
    draw.ellipse((38, 38, 61, 61), second or colour)
    draw.rectangle((110, 35, 229, 64), colour)
    return image


def icon(ground, plate, letter, radius=26):
    image = Image.new("RGBA", (120, 120), ground)
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((0, 0, 119, 119), radius, plate)
    draw.polygon([(40, 90), (60, 45), (80, 90)], letter)
    return image


def with_alpha(image, change):
    image.putalpha(Image.fromarray(np.uint8(change(np.array(image)[..., 3]))))
    return image


def soft_corner(alpha):
    alpha[0, 0] = 110
    return alpha


def clear_margin(alpha):
    return np.pad(alpha[1:-1, 1:-1], 1)


def jpeg(image, quality=60):
    return encode(image.convert("RGB"), "JPEG", quality=quality)


def on_gradient():
    ground = np.linspace((200, 210, 225), (245, 245, 250), 240)[None].repeat(100, 0)
    ground = Image.fromarray(np.uint8(ground)).convert("RGBA")
    return Image.alpha_composite(ground, drawn(CLEAR, "black"))


MAKES = {
    "on white": drawn("white", "black"),
    "on navy": drawn("navy", "white"),
    "white cut-out": drawn(CLEAR, "white"),
    "black with a white part": drawn(CLEAR, "black", "white"),
    "white with a black part": drawn(CLEAR, "white", "black"),
    "soft corner": with_alpha(drawn("white", "black"), soft_corner),
    "soft corner on navy": with_alpha(drawn("navy", "white"), soft_corner),
    "clear margin": with_alpha(drawn("white", "black"), clear_margin),
    "clear margin on red": with_alpha(drawn("red", "white"), clear_margin),
    "haze": with_alpha(drawn(CLEAR, "black"), lambda alpha: np.maximum(alpha, 8)),
    "watermark": with_alpha(drawn(CLEAR, "black"), lambda alpha: alpha // 3),
    "jpeg": jpeg(drawn("white", "red", "blue")),
    "jpeg on red": jpeg(drawn("#c02020", "white")),
    "jpeg of two hues": jpeg(drawn("#209040", "#2040c0")),
    "jpeg saved as png": Image.open(io.BytesIO(jpeg(drawn("white", "black"), 75))),
    "dithered gif": encode(drawn("#e8dcc0", "#301000").convert("RGB").convert("P"), "GIF"),
    "clear gif": encode(drawn(CLEAR, "white"), "GIF"),
    "gradient": on_gradient(),
    "touching every edge": drawn("white", "black").crop((10, 10, 230, 90)),
}


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("stock", [{}, COASTER], ids=["paper", "coaster"])
def test_only_the_design_is_inked(make, stock):
    found, wanted = (
        ink(picture, logo=True, width_mm=40, **stock)
        for picture in (MAKES[make], drawn(CLEAR, "black"))
    )
    zoom = np.divide(found.shape, wanted.shape)
    design = ndimage.zoom(wanted, zoom, order=1, grid_mode=True, mode="nearest") > 0.5
    reach = round(0.02 * found.shape[1])
    assert not found[~ndimage.binary_dilation(design, iterations=reach)].any()
    assert found[ndimage.binary_erosion(design, iterations=reach)].min() > 0.85


def test_twelve_soft_pixels_do_not_invert_the_horse():
    horse = Image.open(f"{data.data_dir}/horse.png")
    assert np.count_nonzero(np.asarray(horse)[..., 3] < 255) == 12
    np.testing.assert_array_equal(ink(horse, logo=True), ink(horse.convert("RGB"), logo=True))


@pytest.mark.parametrize(
    "picture",
    [
        icon(CLEAR, "#1877f2", "white"),
        icon(CLEAR, "yellow", "black"),
        icon(CLEAR, "black", CLEAR, radius=0),
        icon("white", "#0030e0", "#e00000"),
        icon("black", "white", "black"),
        jpeg(icon("white", "#1877f2", "white"), 80),
    ],
    ids=["blue", "yellow", "punched", "red-on-blue", "on-black", "jpeg"],
)
def test_an_icon_is_a_solid_plate_with_its_letter_bare(picture):
    coverage = ink(picture, logo=True)
    assert coverage.shape == (124, 124)
    assert coverage[12:28, 20:100].min() > 0.9
    assert coverage[75:88, 58:66].max() == 0 == coverage[0].max()


@pytest.mark.parametrize("radius", [8, 60])
def test_a_white_card_or_disc_is_ground(radius):
    plain = ink(icon("white", "white", "red"), logo=True)
    np.testing.assert_array_equal(ink(icon(CLEAR, "white", "red", radius), logo=True), plain)


def test_a_frame_or_a_tight_crop_does_not_invert_a_logo_on_white():
    framed = drawn("white", "black")
    ImageDraw.Draw(framed).rectangle((0, 0, 239, 99), outline="black", width=2)
    letter_h = np.kron([[0, 255, 255, 0], [0, 0, 0, 0], [0, 255, 255, 0]], np.ones((30, 20)))
    for picture in (framed.convert("L"), np.uint8(letter_h)):
        assert ink(picture, logo=True, width_mm=80).sum() == np.count_nonzero(
            np.asarray(picture) == 0
        )


@pytest.mark.parametrize("ground", [CLEAR, "white"])
def test_invert_inks_the_whole_disc_but_for_the_logo(ground):
    picture = drawn(ground, "black")
    logo, rest = (ink(picture, logo=True, clip="circle", invert=way) for way in (False, True))
    np.testing.assert_allclose((logo + rest)[radii(len(logo)) < 0.49], 1, atol=0.02)


def test_a_shadow_leaves_the_logo_solid():
    shadow = drawn(CLEAR, (0, 0, 0, 130)).filter(ImageFilter.GaussianBlur(3))
    picture = Image.alpha_composite(shadow.rotate(0, translate=(5, 5)), drawn(CLEAR, "#d03020"))
    solid = np.count_nonzero(np.asarray(picture)[..., 3] == 255)
    assert np.count_nonzero(ink(picture, logo=True, width_mm=80) > 0.99) == pytest.approx(
        solid, rel=0.02
    )


@pytest.mark.parametrize("options", [{}, {"rotate": 20}])
def test_the_colour_under_clear_pixels_draws_no_line_around_an_enlarged_picture(options):
    picture = np.pad(np.full((20, 20, 4), 255, np.uint8), ((3, 3), (3, 3), (0, 0)))
    assert not ink(picture, width_mm=80, **options).any()
