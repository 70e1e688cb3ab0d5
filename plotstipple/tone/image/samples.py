"""Scaling samples of any depth, integer or float, from black to white."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from plotstipple.util.arrays import Floats32

_Tag = ExifTags.Base
_BRIGHTEST_UNIT_FLOAT = 4.0  # Float pictures from 0 to 1 may overshoot in their highlights.


def guess_white(highest: float, *, is_float: bool) -> float:
    """Guess the value of white from the highest sample, for types that do not fix it."""
    if is_float and highest <= _BRIGHTEST_UNIT_FLOAT:
        return 1.0
    slack = 1.25 if is_float else 1
    whites = (255, 65535, 2**31 - 1)
    return next((white for white in whites if highest <= white * slack), 2**32 - 1)


def is_unit_float(array: NDArray[Any]) -> bool:
    """Tell floats whose white is 1."""
    return array.dtype.kind == "f" and _highest(array) <= _BRIGHTEST_UNIT_FLOAT


def _highest(array: NDArray[Any]) -> float:
    return float(np.max(array, where=np.isfinite(array), initial=0))


def image_of_array(array: NDArray[Any]) -> Image.Image:
    """Make an image of (rows, columns) or (rows, columns, 1 to 4) numbers. NaN is white."""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.dtype == np.uint8 or (array.dtype == np.uint16 and array.ndim == 2):
        return Image.fromarray(np.ascontiguousarray(array))
    unit = to_unit_range(array)
    return Image.fromarray(unit if unit.ndim == 2 else np.rint(unit * 255).astype(np.uint8))


def to_unit_range(array: NDArray[Any]) -> Floats32:
    """Scale samples of any type to run from 0 to 1. NaN becomes 1."""
    if array.dtype.kind == "b":
        white = 1.0
    elif array.dtype.kind == "u" and array.dtype.itemsize == 2:
        white = 65535.0
    else:
        white = guess_white(_highest(array), is_float=array.dtype.kind == "f")
    return np.nan_to_num(np.clip(array / np.float32(white), 0, 1), nan=1).astype(np.float32)


def is_deep(image: Image.Image) -> bool:
    """Tell greys of more than 8 bits."""
    return image.mode == "F" or image.mode.startswith("I")


def deep_range(image: Image.Image) -> tuple[float, float]:
    """Return the samples that mean black and white in a deep grey image."""
    tags = getattr(image, "tag_v2", {})
    if image.mode.startswith("I;16"):
        white = 4095.0 if tags.get(_Tag.BitsPerSample) == (12,) else 65535.0
        return (white, 0.0) if tags.get(_Tag.PhotometricInterpretation) == 0 else (0.0, white)
    if image.mode == "I" and image.format == "PPM":
        return 0.0, 65535.0
    if image.mode == "I" and tags and tags.get(_Tag.SampleFormat, (1,)) == (1,):
        highest = float(np.asarray(image).view(np.uint32).max())
        return 0.0, 2.0**32 - 1 if highest > 65535 else guess_white(highest, is_float=False)
    return 0.0, guess_white(_highest(np.asarray(image)), is_float=image.mode == "F")


def scale_deep_greys(image: Image.Image, black: float, white: float) -> Image.Image:
    """Scale a deep grey image to floats from 0 to 255. What is transparent or NaN is white."""
    samples = np.asarray(image)
    if samples.dtype == np.int32 and white > 2**31:  # Pillow reads unsigned samples as signed.
        samples = samples.view(np.uint32)
    greys = (samples.astype(np.float32) - np.float32(black)) / np.float32((white - black) / 255)
    return Image.fromarray(np.nan_to_num(np.clip(greys, 0, 255), nan=255, copy=False))
