"""An encoded picture: its bytes and its header's metadata."""

import dataclasses
import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from plotstipple.tone.image.errors import check_size, translate_errors
from plotstipple.tone.image.metadata import estimate_ripple, read_orientation
from plotstipple.tone.image.opening import check_header, open_image, stretch_factors
from plotstipple.tone.image.samples import image_of_array
from plotstipple.tone.image.svg import SvgImage, announce_omissions
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from plotstipple.util.files import PathLike, open_input

MAX_PICTURE_BYTES = 2 << 30

_MAX_UNCHECKED_BYTES = 32 << 20  # A larger file has its header checked before it is read.
_PNG_MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")
_TIFF_MODES = ("CMYK", "F", "I", "I;16B", "I;16L", "LAB")


@dataclasses.dataclass(frozen=True, eq=False)
class Picture:
    """An encoded picture. It is decoded only once the size that is needed is known."""

    name: str  # The file's name, without its folder.
    # The file's bytes. `load_picture(data)` gives the same picture again.
    data: bytes = dataclasses.field(repr=False)
    # Width and height as a viewer shows it: upright, and in square pixels.
    size_px: tuple[int, int]
    orientation: int = 1  # The EXIF code, 1 to 8, that turns the decoded pixels upright.
    # How many grey levels its compression may ring by, beside an edge. 0 if lossless.
    ripple: float = 0.0


PictureSource = Picture | PathLike | bytes | Image.Image | NDArray[Any]


def load_picture(source: PictureSource, *, name: str = "picture") -> Picture:
    """Take a file, a file's bytes, a Pillow image or an array. `name` serves all but a file.

    An array has the shape (rows, columns) or (rows, columns, 1 to 4). Damage past the header
    shows when the picture is decoded.
    """
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike):
        name, data = Path(source).name, read_picture_file(source)
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    elif isinstance(source, Image.Image):
        check_size(source.size, name)
        with translate_errors(name):
            data = _encode(source)
    else:
        data = _encode(_array_to_image(np.asarray(source), name))
    if not data:
        raise InputError(f"{name} is empty. Save or copy it again.")
    with open_image(data, name) as image:
        orientation = read_orientation(image, data)
        across, down = stretch_factors(image)
        width, height = round(image.width * across), round(image.height * down)
        if across != down:
            way = "wide" if (across > down) != (orientation > 4) else "tall"
            progress.notice(
                f"The pixels of {name} are not square, so it is drawn "
                f"{max(across, down):.3g} times as {way}."
            )
        if isinstance(image, SvgImage):
            announce_omissions(image, name)
        size_px = (height, width) if orientation > 4 else (width, height)
        return Picture(name, data, size_px, orientation, estimate_ripple(image, data))


def read_picture_file(path: PathLike) -> bytes:
    """Read a picture's bytes, unless its header shows that it is past the limit."""
    with open_input(path, max_bytes=MAX_PICTURE_BYTES) as file:
        if Path(path).stat().st_size > _MAX_UNCHECKED_BYTES:
            check_header(file, Path(path).name)
        return file.read()


def _array_to_image(array: NDArray[Any], name: str) -> Image.Image:
    has_channels = array.ndim == 3 and 1 <= array.shape[2] <= 4
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or has_channels):
        raise InputError(
            f"{name} should be a file, a Pillow image, or numbers in the shape (rows, columns) or "
            f"(rows, columns, 1 to 4), not {array.dtype} in the shape {array.shape}."
        )
    check_size((array.shape[1], array.shape[0]), name)
    return image_of_array(array)


def _encode(image: Image.Image) -> bytes:
    image.load()
    kept = {"exif": image.getexif().tobytes(), "icc_profile": image.info.get("icc_profile")}
    file = io.BytesIO()
    if image.mode in _TIFF_MODES:
        exif = Image.Exif()
        exif[ExifTags.Base.Orientation] = image.getexif().get(ExifTags.Base.Orientation, 1)
        image.copy().save(file, "TIFF", compression="raw", **(kept | {"exif": exif}))
        return file.getvalue()
    if image.mode not in _PNG_MODES:
        image = image.convert({"La": "LA", "PA": "RGBA", "RGBa": "RGBA"}.get(image.mode, "RGB"))
    image.save(file, "PNG", compress_level=1, **kept)
    return file.getvalue()
