"""A decoded picture, and resampling one of its planes."""

import dataclasses

import numpy as np
from PIL import Image

from plotstipple.util.arrays import Bytes, Floats32


@dataclasses.dataclass(frozen=True, eq=False)
class Pixels:
    """A decoded picture. Treat the arrays as read-only.

    Attributes:
        grey: (rows, columns), from 0 to 255.
        rgb: (rows, columns, 3), or None if the picture is grey.
        alpha: (rows, columns), from 0 to 1, or None if the picture is opaque.
        scale: These pixels' count across, for each one of the file's.
    """

    grey: Floats32
    rgb: Bytes | None
    alpha: Floats32 | None
    scale: float


def resized(values: Floats32, shape: tuple[int, ...]) -> Floats32:
    """Resample a plane to (rows, columns), with no overshoot."""
    if values.shape == shape[:2]:
        return values
    image = Image.fromarray(np.asarray(values, np.float32))
    return np.array(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
