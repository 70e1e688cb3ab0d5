"""A decoded picture, and resampling one of its planes."""

import dataclasses

import numpy as np
from PIL import Image

from plotstipple.util.arrays import Bytes, Floats32

LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601


@dataclasses.dataclass(frozen=True, eq=False)
class Pixels:
    """A decoded picture. Treat the arrays as read-only."""

    grey: Floats32  # (rows, columns), from 0 to 255.
    rgb: Bytes | None  # (rows, columns, 3), or None if the picture is grey.
    alpha: Floats32 | None  # (rows, columns), from 0 to 1, or None if the picture is opaque.
    scale: float  # These pixels' count across, for each one of the file's.


def resize_plane(values: Floats32, shape: tuple[int, ...]) -> Floats32:
    """Resample a plane to (rows, columns), with no overshoot."""
    if values.shape == shape[:2]:
        return values
    image = Image.fromarray(np.asarray(values, np.float32))
    return np.array(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
