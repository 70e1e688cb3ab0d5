"""Scanline filling of a mosaic's coloured tiles."""

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.util.arrays import Bytes, Floats, Floats32, Ints
from plotstipple.util.kernels import kernel


class TileRasteriser:
    """Filled outlines laid over a grid of pixels. A pixel takes the colour at its centre."""

    def __init__(self, marks: Marks, frame: Frame, shape: tuple[int, int]) -> None:
        tiles = marks.take(marks.is_line)
        assert tiles.fill_rgb is not None
        px_per_mm = shape[1] / frame.width_mm, shape[0] / frame.height_mm
        xy_px = (tiles.xy_mm - frame[:2]) * px_per_mm
        self._top_px = np.minimum.reduceat(xy_px[:, 1], tiles.starts[:-1])
        self._bottom_px = np.maximum.reduceat(xy_px[:, 1], tiles.starts[:-1])
        self._tiles = xy_px, tiles.starts, self._top_px, self._bottom_px, tiles.fill_rgb

    def paint(self, start: int, planes: Floats32) -> None:
        """Paint the rows from `start` on into `planes`, (3, rows, columns) from 0 to 1."""
        shown = (self._bottom_px > start) & (self._top_px < start + planes.shape[1])
        turns = np.zeros(planes.shape[2] + 1, np.int64)
        _fill_polygons(start, np.flatnonzero(shown), *self._tiles, turns, planes)


@kernel
def _fill_polygons(
    start: int,
    shown: Ints,
    xy_px: Floats,
    starts: Ints,
    top_px: Floats,
    bottom_px: Floats,
    rgb: Bytes,
    turns: Ints,
    planes: Floats32,
) -> None:
    """Fill by the non-zero winding rule. `turns` is where the winding number changes in a row."""
    n_channels, n_rows, n_columns = planes.shape
    for tile in shown:
        first_row = int(max(top_px[tile] - start, 0.0))
        for row in range(first_row, int(min(bottom_px[tile] - start + 1, float(n_rows)))):
            y = start + row + 0.5
            left, right = n_columns, -1
            before = starts[tile + 1] - 1
            for point in range(starts[tile], starts[tile + 1]):
                y_before, y_after = xy_px[before, 1], xy_px[point, 1]
                if (y_before <= y) != (y_after <= y):
                    along = (y - y_before) / (y_after - y_before)
                    x = xy_px[before, 0] + along * (xy_px[point, 0] - xy_px[before, 0])
                    column = int(min(x + 0.5, float(n_columns))) if x > 0 else 0
                    turns[column] += 1 if y_after > y_before else -1
                    left, right = min(left, column), max(right, column)
                before = point
            winding = 0
            for column in range(left, right + 1):
                winding += turns[column]
                turns[column] = 0
                if winding:
                    for channel in range(n_channels):
                        planes[channel, row, column] = rgb[tile, channel] / 255
