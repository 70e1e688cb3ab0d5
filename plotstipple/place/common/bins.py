"""A uniform grid of bins, filled by counting sort, for finding neighbours without a tree."""

from typing import NamedTuple

import numpy as np

from plotstipple.util.arrays import Floats32, Ints32
from plotstipple.util.kernels import kernel


class Bins(NamedTuple):
    """Bin (row, column) holds the points `order[starts[b]:starts[b + 1]]`.

    Here b is `row * n_columns + column`, so bins side by side hold one run of points.
    """

    order: Ints32
    starts: Ints32
    n_rows: int
    n_columns: int


@kernel
def _count_sort(
    points: Floats32, per_unit: float, n_rows: int, n_columns: int, order: Ints32, starts: Ints32
) -> None:
    keys = np.empty(len(points), np.int32)
    for point in range(len(points)):
        column = min(max(int(points[point, 0] * per_unit), 0), n_columns - 1)
        row = min(max(int(points[point, 1] * per_unit), 0), n_rows - 1)
        keys[point] = row * n_columns + column
        starts[keys[point]] += 1
    total = 0
    for key in range(len(starts)):
        total += starts[key]
        starts[key] = total
    for point in range(len(points) - 1, -1, -1):
        starts[keys[point]] -= 1
        order[starts[keys[point]]] = point


def sort_into_bins(points: Floats32, *, width: float, height: float, side: float) -> Bins:
    """Bin rows that start with x and y. Points outside the rectangle go to its nearest bin."""
    n_rows, n_columns = int(height / side) + 1, int(width / side) + 1
    if points.ndim != 2 or points.shape[1] < 2 or not 0 < n_rows * n_columns < 2**31:
        raise ValueError("Binning needs (n, 2) points and a rectangle of fewer than 2**31 bins.")
    order = np.empty(len(points), np.int32)
    starts = np.zeros(n_rows * n_columns + 1, np.int32)
    points = np.require(points, np.float32, ["C", "W"])
    _count_sort(points, 1 / side, n_rows, n_columns, order, starts)
    return Bins(order, starts, n_rows, n_columns)
