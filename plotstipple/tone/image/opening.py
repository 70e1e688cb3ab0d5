"""Detecting a picture's format from its content, and opening it with that format's decoder."""

import contextlib
import io
from collections.abc import Iterator
from typing import BinaryIO

from PIL import Image, UnidentifiedImageError

from plotstipple.tone.image import heif, raw, svg, tiff
from plotstipple.tone.image.errors import check_size, damaged_error, translate_errors
from plotstipple.tone.image.metadata import read_pixel_aspect
from plotstipple.tone.image.svg_links import check_svg_bytes
from plotstipple.util.errors import InputError

# Pillow reads more, but some of the rest start other programs or hide their true size.
_FORMATS_WITH_HEADER = ("JPEG", "PNG", "BMP", "GIF", "PPM", "JPEG2000")
_FORMATS = (*_FORMATS_WITH_HEADER, "WEBP", "AVIF")  # Pillow reads these two whole.
_HEAD_BYTES = 1 << 20
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG", b"GIF8")


@contextlib.contextmanager
def open_image(data: bytes, name: str) -> Iterator[Image.Image]:
    """Yield the picture, not yet decoded. Any failure to decode it becomes an InputError.

    Its `info` has "pixel_aspect", a pixel's width over its height. Its "dpi" is the resolution
    once the pixels are stretched square.
    """
    with translate_errors(name):
        image = _open(data, name)
        check_size(image.size, name)
        image.info["pixel_aspect"] = read_pixel_aspect(image, data)
        if image.info["pixel_aspect"] != 1 and "dpi" in image.info:
            image.info["dpi"] = (max(image.info["dpi"]),) * 2
        yield image


def stretch_factors(image: Image.Image) -> tuple[float, float]:
    """Return the factors across and down that make an opened image's pixels square."""
    aspect = image.info["pixel_aspect"]
    return max(aspect, 1.0), max(1 / aspect, 1.0)


def check_header(file: BinaryIO, name: str) -> None:
    """Refuse a picture past the limit from its header alone, before the file is read whole."""
    with translate_errors(name):
        head, n_bytes = file.read(_HEAD_BYTES), file.seek(0, io.SEEK_END)
        file.seek(0)
        if head.startswith(tiff.SIGNATURES):
            check_size(tiff.read_size(file), name)
        elif head[4:8] == b"ftyp":
            heif.check_stated_size(head, name)
        elif svg.is_svg(head):
            check_svg_bytes(n_bytes, name)
        else:
            with contextlib.suppress(UnidentifiedImageError):
                check_size(Image.open(file, formats=_FORMATS_WITH_HEADER).size, name)
    file.seek(0)


def _open(data: bytes, name: str) -> Image.Image:
    if raw.is_raw(data, name):
        return raw.open_raw(data, name)
    if data.startswith(tiff.SIGNATURES):
        return tiff.open_tiff(data, name)
    if data[4:8] == b"ftyp":
        heif.check_stated_size(data, name)
    if heif.is_heic(data):
        return heif.open_heic(data, name)
    if svg.is_svg(data):
        return svg.open_svg(data, name)
    for format_name in _FORMATS:
        # A KeyError means that this Pillow lacks the format.
        with contextlib.suppress(UnidentifiedImageError, KeyError):
            return Image.open(io.BytesIO(data), formats=[format_name])
    if data.startswith(_SIGNATURES) or data[8:12] in (b"WEBP", b"avif", b"avis"):
        raise damaged_error(name)
    if data.startswith((b"%PDF", b"%!PS", b"\xc5\xd0\xd3\xc6")):
        raise InputError(
            f"{name} is not a picture of pixels. "
            "Export it as a PNG, about 2,000 pixels wide, or as an SVG."
        )
    raise InputError(
        f"{name} is not a picture that can be read. "
        "Save it as JPEG, PNG, WebP, TIFF, BMP, GIF, HEIC or SVG."
    )
