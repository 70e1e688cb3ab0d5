"""Colour separation through a 3-D lookup table, solved only at the nodes that a picture uses."""

import numpy as np

from plotstipple.tone.overprint import Overprint
from plotstipple.util.arrays import Bools, Bytes, Floats32
from plotstipple.util.kernels import kernel, parallel_for

_STEPS = 34  # Cells along each side of the table.


def separate_colours(rgb: Bytes, overprint: Overprint) -> Floats32:
    """Return the (pens, rows, columns) coverages nearest to (rows, columns, 3) colours."""
    colours = np.array(rgb, np.uint8, order="C").reshape(-1, 3)
    needed = np.zeros((_STEPS + 1,) * 3, bool)
    _mark_cells(colours, needed)
    for axis in range(3):  # A cell needs all its eight corners.
        needed |= np.roll(needed, 1, axis)
    table = np.zeros((needed.size, len(overprint.own)), np.float32)
    table[needed.ravel()] = overprint.coverages_for(np.argwhere(needed) / _STEPS)
    coverages = np.empty((table.shape[1], len(colours)), np.float32)
    parallel_for(_look_up, len(colours), colours, table, coverages, min_slice=1 << 16)
    return coverages.reshape(-1, *rgb.shape[:2])


@kernel
def _mark_cells(colours: Bytes, needed: Bools) -> None:
    for pixel in range(len(colours)):
        red = min(colours[pixel, 0] * _STEPS // 255, _STEPS - 1)
        green = min(colours[pixel, 1] * _STEPS // 255, _STEPS - 1)
        blue = min(colours[pixel, 2] * _STEPS // 255, _STEPS - 1)
        needed[red, green, blue] = True


@kernel
def _look_up(start: int, stop: int, colours: Bytes, table: Floats32, coverages: Floats32) -> None:
    """Interpolate in tetrahedra, so that a grey reads only grey nodes and gets no coloured ink."""
    red_stride, green_stride = (_STEPS + 1) ** 2, _STEPS + 1
    diagonal = red_stride + green_stride + 1
    for pixel in range(start, stop):
        red = min(colours[pixel, 0] * _STEPS // 255, _STEPS - 1)
        green = min(colours[pixel, 1] * _STEPS // 255, _STEPS - 1)
        blue = min(colours[pixel, 2] * _STEPS // 255, _STEPS - 1)
        node = red * red_stride + green * green_stride + blue
        red_part = colours[pixel, 0] * _STEPS - red * 255
        green_part = colours[pixel, 1] * _STEPS - green * 255
        blue_part = colours[pixel, 2] * _STEPS - blue * 255
        most = max(red_part, green_part, blue_part)
        least = min(red_part, green_part, blue_part)
        middle = red_part + green_part + blue_part - most - least
        first = red_stride if red_part == most else green_stride if green_part == most else 1
        last = 1 if blue_part == least else green_stride if green_part == least else red_stride
        for pen in range(table.shape[1]):
            coverages[pen, pixel] = (
                (255 - most) * table[node, pen]
                + (most - middle) * table[node + first, pen]
                + (middle - least) * table[node + diagonal - last, pen]
                + least * table[node + diagonal, pen]
            ) / 255
