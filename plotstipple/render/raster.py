"""An image that is rendered in bands of rows, to bound its memory."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from plotstipple.util import progress
from plotstipple.util.arrays import Bytes
from plotstipple.util.errors import InputError
from plotstipple.util.kernels import N_THREADS, parallel_map
from plotstipple.util.limits import MAX_PIXELS
from plotstipple.util.units import MM_PER_INCH

MAX_RASTER_PIXELS = 4_000_000_000
MAX_RASTER_SIDE = 1_000_000

_PIXELS_PER_BAND = 1 << 19
_BANDS_PER_THREAD = 4
_Result = TypeVar("_Result")


def raster_shape(width_mm: float, height_mm: float, ppi: float) -> tuple[int, int]:
    """Return the rows and columns of a picture, or refuse one past the limits."""
    if not ppi > 0:
        raise InputError("The resolution must be above 0 ppi.")
    max_ppi = MM_PER_INCH * min(
        (MAX_RASTER_PIXELS / (width_mm * height_mm)) ** 0.5,
        MAX_RASTER_SIDE / max(width_mm, height_mm),
    )
    if ppi > max_ppi:
        raise InputError(
            f"At {ppi:g} ppi, {width_mm:g} x {height_mm:g} mm is past the limit of "
            f"{MAX_RASTER_PIXELS:,} pixels, or {MAX_RASTER_SIDE:,} on a side. "
            f"Make --ppi {int(max_ppi)} or less."
        )
    px_per_mm = ppi / MM_PER_INCH
    return max(1, round(height_mm * px_per_mm)), max(1, round(width_mm * px_per_mm))


@dataclasses.dataclass(frozen=True)
class Raster:
    """A source of pixels."""

    shape: tuple[int, int]  # Rows and columns.
    n_channels: int  # 1 for grey, 3 for sRGB.
    ppi: float
    # Returns the rows from `start` to before `stop`, as (rows, columns, n_channels). Several
    # threads call it at once.
    draw: Callable[[int, int], Bytes]
    # Whether it is grey with every pixel 0 or 255, so that files need one bit.
    is_bilevel: bool = False

    @property
    def bit_depth(self) -> int:
        return 1 if self.is_bilevel else 8

    @property
    def rows_per_band(self) -> int:
        """The height of all bands but the last. It depends on the shape alone."""
        return min(self.shape[0], max(1, _PIXELS_PER_BAND // self.shape[1]))

    def map_bands(self, function: Callable[[Bytes], _Result]) -> Iterator[_Result]:
        """Draw the bands and call `function` on each, on all cores; yield the results in order."""
        n_rows = self.shape[0]

        def work(start: int) -> _Result:
            return function(self.draw(start, min(start + self.rows_per_band, n_rows)))

        starts = range(0, n_rows, self.rows_per_band)
        at_once = N_THREADS * _BANDS_PER_THREAD
        with progress.task("Rendering", len(starts)) as advance:
            for first in range(0, len(starts), at_once):
                results = parallel_map(work, starts[first : first + at_once])
                advance(len(results))
                yield from results

    def to_rgb(self) -> Bytes:
        """Return the whole picture, as (rows, columns, 3)."""
        if math.prod(self.shape) > MAX_PIXELS:
            raise InputError(
                f"At {self.ppi:g} ppi the picture has {math.prod(self.shape):,} pixels, and the "
                f"limit in memory is {MAX_PIXELS:,}. Lower the resolution, "
                "or save it as PNG or TIFF."
            )
        pixels = np.empty((*self.shape, 3), np.uint8)
        for index, band in enumerate(self.map_bands(lambda band: band)):
            start = index * self.rows_per_band
            pixels[start : start + len(band)] = band
        return pixels


def apply_colour_map(grey: Raster, ramp: Bytes) -> Raster:
    """Give each level of a grey raster its colour from `ramp`, (256, 3)."""
    is_grey = (ramp == ramp[:, :1]).all()
    if is_grey and (ramp[:, 0] == np.arange(256)).all():
        return grey
    table = np.ascontiguousarray(ramp[:, :1] if is_grey else ramp)

    def draw(start: int, stop: int) -> Bytes:
        return table.take(grey.draw(start, stop)[..., 0], axis=0)

    return Raster(grey.shape, table.shape[1], grey.ppi, draw)
