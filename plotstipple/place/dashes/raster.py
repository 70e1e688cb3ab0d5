"""The ink of straight, round-ended strokes, as a bitmap with 8 x 8 bits to a cell.

Lengths are in cells of half a dot, so a stroke's radius is 1. The bitmap has a second plane for
what is covered twice, which tells where moving a stroke's outline would change no ink.
"""

import math

import numpy as np
from numpy.typing import NDArray

from plotstipple.util.arrays import Floats32
from plotstipple.util.kernels import inlined, kernel, parallel_for

# Indexed by row of cells, word of 8 cells, and 2 * scan line + plane.
Bitmap = NDArray[np.uint64]

f32 = np.float32
u32 = np.uint32  # An unsigned index needs no check for counting from the end.
u64 = np.uint64


@inlined
def _bits_per_byte(word: u64) -> u64:
    word -= (word >> u64(1)) & u64(0x5555555555555555)
    word = (word & u64(0x3333333333333333)) + ((word >> u64(2)) & u64(0x3333333333333333))
    return (word + (word >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)


@kernel
def _fill_rows(
    start: int, stop: int, ends: Floats32, bitmap_out: Bitmap, coverage_out: Floats32
) -> None:
    n_words, ones = bitmap_out.shape[1], ~u64(0)
    bitmap_out[start:stop].fill(0)
    for stroke in range(len(ends)):
        x, y = ends[stroke, 0], ends[stroke, 1]
        dx, dy = ends[stroke, 2] - x, ends[stroke, 3] - y
        if dy < 0:
            x, y, dx, dy = x + dx, y + dy, -dx, -dy
        first = max(int(f32(8) * y - f32(7.5)), 8 * start)
        last = min(int(f32(8) * (y + dy) + f32(8.5)), 8 * stop)
        if first >= last:
            continue
        # Each end of a scan line's span lies on the one disc whose tangent there is the side.
        lean = dx / (math.sqrt(dx * dx + dy * dy) + f32(1e-9))
        per_dy = f32(1) / (dy + f32(1e-6))
        for line in range(u32(first), u32(last)):
            down = (f32(line) + f32(0.5)) * f32(0.125) - y
            share = min(max((down - lean) * per_dy, f32(0)), f32(1))
            rise = down - share * dy
            left = x + share * dx - math.sqrt(max(f32(1) - rise * rise, f32(0)))
            share = min(max((down + lean) * per_dy, f32(0)), f32(1))
            rise = down - share * dy
            right = x + share * dx + math.sqrt(max(f32(1) - rise * rise, f32(0)))
            low, high = u64(f32(8) * left + f32(0.5)), u64(f32(8) * right + f32(0.5))
            row, slot = u64(line) >> u64(3), u64(2) * (u64(line) & u64(7))
            word, mask = low >> u64(6), ones << (low & u64(63))
            while word < high >> u64(6):
                bitmap_out[row, word, slot + u64(1)] |= bitmap_out[row, word, slot] & mask
                bitmap_out[row, word, slot] |= mask
                word, mask = word + u64(1), ones
            mask &= ~(ones << (high & u64(63)))
            bitmap_out[row, word, slot + u64(1)] |= bitmap_out[row, word, slot] & mask
            bitmap_out[row, word, slot] |= mask
    for cell_row in range(u32(start), u32(stop)):
        for eight in range(u32(n_words)):
            counts = u64(0)
            for scan_line in range(8):
                counts += _bits_per_byte(bitmap_out[cell_row, eight, 2 * scan_line])
            for cell in range(8):
                count = np.int32((counts >> u64(8 * cell)) & u64(255))
                coverage_out[cell_row, u32(8 * eight + cell)] = f32(count) * f32(1 / 64)


class StrokeRaster:
    """A grid of (rows, columns) cells, whose columns are a multiple of 8."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        rows, columns = shape
        if columns % 8:
            raise ValueError("The raster needs a multiple of 8 columns.")
        self.bitmap: Bitmap = np.empty((rows, columns // 8, 16), np.uint64)
        self.coverage: Floats32 = np.empty(shape, np.float32)

    def draw(self, ends: Floats32) -> None:
        """Replace the ink by that of (n, 4) strokes, each the x and y of one end and the other."""
        rows, columns = self.coverage.shape
        if (
            ends.shape[1:] != (4,)
            or not ((ends >= 2) & (ends <= (columns - 2, rows - 2) * 2)).all()
        ):
            raise ValueError("The raster needs (n, 4) strokes that stay two cells inside it.")
        parallel_for(_fill_rows, rows, ends, self.bitmap, self.coverage, min_slice=128)
