"""Decoding a picture: upright, cropped, turned, in sRGB, and no larger than is needed."""

import functools
import math
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np
from PIL import Image

from plotstipple.tone.image import samples
from plotstipple.tone.image.colour_encoding import read_encoding
from plotstipple.tone.image.icc import to_srgb
from plotstipple.tone.image.opening import open_image, stretch_factors
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.pixels import Pixels
from plotstipple.tone.image.svg import SvgImage
from plotstipple.tone.image.transfer import convert_encoding
from plotstipple.tone.image.view import Box, View, rotated_size

_BAND_PX = 1 << 22
# Resampling blurs a little and takes time, so a size this near to the wanted one is kept.
_MIN_KEPT_SCALE = 0.7
_MAX_KEPT_SCALE = 1.15

_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


# An editor asks for the same pixels after every change. They go when their picture does.
_last_decoded: WeakKeyDictionary[Picture, tuple[tuple[View, float], Pixels]] = WeakKeyDictionary()


def decode(picture: Picture, view: View, *, width_px: float) -> Pixels:
    """Decode a view at about `width_px` across, or at its own size if that is smaller."""
    asked = view, min(1.0, width_px / view.size_px(picture)[0])
    last = _last_decoded.get(picture)
    if last is None or last[0] != asked:
        last = _last_decoded[picture] = asked, decode_scaled(picture, *asked)
    return last[1]


def decode_scaled(picture: Picture, view: View, scale: float) -> Pixels:
    """Decode a view at about this share of its own size, with no cache."""
    inner: Box = tuple(np.clip(view.box, 0, 1).tolist())
    with open_image(picture.data, picture.name) as image:
        profile, stretch = image.info.get("icc_profile"), stretch_factors(image)
        box = _stored_box(inner, picture.orientation)
        if isinstance(image, SvgImage):
            stored, alpha = _render_box(image, box, scale)
        else:
            if encoding := read_encoding(image, picture.data):
                image, profile = convert_encoding(image, picture.data, encoding), None
            stored, alpha, scale = _decode_box(image, box, scale, stretch)
        if picture.orientation in _UPRIGHT:
            stored = stored.transpose(_UPRIGHT[picture.orientation])
            alpha = alpha and alpha.transpose(_UPRIGHT[picture.orientation])
        if inner != view.box:
            stored, alpha = _pad(stored, alpha, inner, view.box)
        stored, alpha = _rotate(stored, alpha, view.degrees)
        grey, rgb = to_srgb(stored, profile, picture.name)
    if alpha is None or alpha.getextrema()[0] == 255:
        return Pixels(grey, rgb, None, scale)
    return Pixels(grey, rgb, np.asarray(alpha, np.float32) / np.float32(255), scale)


def _stored_box(box: Box, orientation: int) -> Box:
    """Find a box of the upright picture among the pixels as the file stores them."""
    left, top, right, bottom = box
    if orientation > 4:
        left, top, right, bottom = top, left, bottom, right
    if orientation in (2, 3, 7, 8):
        left, right = 1 - right, 1 - left
    if orientation in (3, 4, 6, 7):
        top, bottom = 1 - bottom, 1 - top
    return left, top, right, bottom


def _render_box(image: SvgImage, box: Box, scale: float) -> tuple[Image.Image, Image.Image | None]:
    left, top, right, bottom = np.multiply(box, image.size * 2)
    both = image.render(box, _scale_size((right - left, bottom - top), scale))
    return both.convert("RGB"), both.getchannel("A")


def _decode_box(
    image: Image.Image, box: Box, scale: float, stretch: tuple[float, float]
) -> tuple[Image.Image, Image.Image | None, float]:
    """Return the colours (L, F, RGB or CMYK) and the alpha of a box, and the scale reached."""
    full_width = image.width
    # A JPEG can be decoded at a half, a quarter or an eighth of its size.
    draft = image.draft(None, _scale_size(image.size, scale * max(stretch) * _MIN_KEPT_SCALE))
    image.load()
    width, height = draft[1][2:] if draft else image.size
    decoded_scale = width / full_width if draft else 1.0
    left, top, right, bottom = (
        round(part * side, 6) for part, side in zip(box, (width, height) * 2, strict=True)
    )
    if scale * _MAX_KEPT_SCALE >= decoded_scale:
        scale = decoded_scale
    square_size = (right - left) * stretch[0], (bottom - top) * stretch[1]
    size = _scale_size(square_size, scale / decoded_scale)
    shrink = functools.partial(_shrink, image, (left, top, right, bottom), size)
    if samples.is_deep(image):
        black, white = samples.deep_range(image)
        greys = shrink(lambda band: samples.scale_deep_greys(band, black, white))
        clear = image.info.get("transparency")
        if clear is None:
            return greys, None, scale
        alpha = shrink(lambda band: Image.fromarray(np.asarray(band) != clear).convert("L"))
        return greys, alpha, scale
    mode = "L" if image.mode in ("1", "L", "LA") else "CMYK" if image.mode == "CMYK" else "RGB"
    if not image.has_transparency_data:
        return shrink(lambda band: band if band.mode == mode else band.convert(mode)), None, scale
    both = shrink(lambda band: band.convert(f"{mode}A"))
    return both.convert(mode), both.getchannel("A"), scale


def _scale_size(size: tuple[float, float], scale: float) -> tuple[int, int]:
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _shrink(
    image: Image.Image,
    box: Box,
    size: tuple[int, int],
    convert: Callable[[Image.Image], Image.Image],
) -> Image.Image:
    """Convert and resample a box. A large one goes in bands, so that it is never copied whole."""
    if box == (0, 0, *size) and size == image.size and math.prod(size) <= 4 * _BAND_PX:
        return convert(image)
    left, top = math.floor(box[0]), math.floor(box[1])
    right, bottom = math.ceil(box[2]), math.ceil(box[3])
    factor = max(1, min((right - left) // size[0], (bottom - top) // size[1]))
    band_rows = factor * max(1, _BAND_PX // (factor * (right - left)))
    bands = [
        convert(image.crop((left, row, right, min(row + band_rows, bottom)))).reduce(factor)
        for row in range(top, bottom, band_rows)
    ]
    whole = bands[0]
    if len(bands) > 1:
        whole = Image.new(whole.mode, (whole.width, sum(band.height for band in bands)))
        for index, band in enumerate(bands):
            whole.paste(band, (0, index * band_rows // factor))
    inner: Box = tuple((np.subtract(box, (left, top) * 2) / factor).tolist())
    return whole.resize(size, Image.Resampling.HAMMING, box=inner)


def _pad(
    colour: Image.Image, alpha: Image.Image | None, box: Box, wider: Box
) -> tuple[Image.Image, Image.Image]:
    """Extend the pixels of a box to a wider one, with transparent ones."""
    pixels_per_side = np.divide(colour.size, np.subtract(box[2:], box[:2]))
    edges = (np.reshape(wider, (2, 2)) - box[:2]) * pixels_per_side
    edges_px = tuple(np.rint(edges).astype(int).ravel().tolist())
    return colour.crop(edges_px), (alpha or Image.new("L", colour.size, 255)).crop(edges_px)


def _rotate(
    colour: Image.Image, alpha: Image.Image | None, degrees: float
) -> tuple[Image.Image, Image.Image | None]:
    """Turn clockwise. The corners that this uncovers are transparent."""
    if degrees == 0:
        return colour, alpha
    if degrees % 90 == 0:
        return colour.rotate(-degrees, expand=True), alpha and alpha.rotate(-degrees, expand=True)
    size = _scale_size(rotated_size(*colour.size, degrees), 1)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    shift_x = (colour.width - cos * size[0] - sin * size[1]) / 2
    shift_y = (colour.height + sin * size[0] - cos * size[1]) / 2

    def turn(image: Image.Image) -> Image.Image:
        matrix = (cos, sin, shift_x, -sin, cos, shift_y)
        return image.transform(size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)

    if alpha is not None and colour.mode in ("L", "RGB"):
        # Together, Pillow weights them by alpha, so that hidden colours leave no fringe.
        both = turn(Image.merge(f"{colour.mode}A", (*colour.split(), alpha)))
        return both.convert(colour.mode), both.getchannel("A")
    return turn(colour), turn(alpha or Image.new("L", colour.size, 255))
