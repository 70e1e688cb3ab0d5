"""Weighted Voronoi cells and Lloyd's relaxation. Lengths are in cells of the weight grid.

Each cell is clipped against the points in nearby bins, and integrated along scan lines by prefix
sums, as in Secord, "Weighted Voronoi Stippling". No triangulation is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.place.common.bins import sort_into_bins
from plotstipple.util.arrays import Floats, Floats32, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_for

_MAX_CORNERS = 40
_MIN_SCAN_LINES = 6
_MAX_SCAN_LINES = 48
# A cell beside bare paper has no far side, so it is cut off this many spacings from its point.
_REACH_SPACINGS = 2.0


class VoronoiCells(NamedTuple):
    """The weight in each point's cell, and its centre; a cell without weight keeps its point."""

    mass: Floats
    centroid: Floats


@kernel
def _prefix_sums(start: int, stop: int, weight: Floats32, sums_out: Floats) -> None:
    for row in range(start, stop):
        mass, moment = 0.0, 0.0
        for column in range(weight.shape[1]):
            sums_out[row, column, 0], sums_out[row, column, 1] = mass, moment
            mass += weight[row, column]
            moment += weight[row, column] * (column + 0.5)


@inlined
def _sums_to(weight: Floats32, sums: Floats, row: int, x: float) -> tuple[float, float]:
    column = min(max(int(x), 0), weight.shape[1] - 1)
    part = weight[row, column] * (x - column)
    return sums[row, column, 0] + part, sums[row, column, 1] + part * (x + column) / 2


@inlined
def _clip(polygons: Floats, side: int, n_corners: int, vx: float, vy: float) -> int:
    """Clip a polygon to the origin's side of its bisector with v (Sutherland-Hodgman).

    The result goes to the other `side` of the double buffer. Returns its number of corners.
    """
    limit = (vx * vx + vy * vy) / 2
    n_kept = 0
    last_x, last_y = polygons[side, n_corners - 1, 0], polygons[side, n_corners - 1, 1]
    last_over = last_x * vx + last_y * vy - limit
    for corner in range(n_corners):
        x, y = polygons[side, corner, 0], polygons[side, corner, 1]
        over = x * vx + y * vy - limit
        if (over > 0) != (last_over > 0):
            share = last_over / (last_over - over)
            polygons[1 - side, n_kept, 0] = last_x + share * (x - last_x)
            polygons[1 - side, n_kept, 1] = last_y + share * (y - last_y)
            n_kept += 1
        polygons[1 - side, n_kept, 0], polygons[1 - side, n_kept, 1] = x, y
        n_kept += over <= 0
        last_x, last_y, last_over = x, y, over
    return n_kept


@inlined
def _integrate(
    polygon: Floats, x: float, y: float, weight: Floats32, sums: Floats, spans: Floats
) -> tuple[float, float, float]:
    """Return the mass and first moments of a convex polygon, given relative to (x, y)."""
    top, bottom = 0.0, 0.0
    for corner in range(len(polygon)):
        top, bottom = min(top, polygon[corner, 1]), max(bottom, polygon[corner, 1])
    if bottom <= top:
        return 0.0, 0.0, 0.0
    n_lines = min(max(int(bottom - top) + 1, _MIN_SCAN_LINES), _MAX_SCAN_LINES)
    gap = (bottom - top) / n_lines
    for line in range(n_lines):
        spans[line, 0], spans[line, 1] = 0.0, 0.0
    from_x, from_line = polygon[-1, 0], (polygon[-1, 1] - top) / gap
    for corner in range(len(polygon)):
        to_x, to_line = polygon[corner, 0], (polygon[corner, 1] - top) / gap
        end = int(to_line > from_line)
        slope = (to_x - from_x) / (to_line - from_line)
        for line in range(int(min(from_line, to_line) + 0.5), int(max(from_line, to_line) + 0.5)):
            spans[line, end] = from_x + slope * (line + 0.5 - from_line)
        from_x, from_line = to_x, to_line
    mass, moment_x, moment_y = 0.0, 0.0, 0.0
    for line in range(n_lines):
        line_y = y + top + (line + 0.5) * gap
        row = min(max(int(line_y), 0), weight.shape[0] - 1)
        left_mass, left_moment = _sums_to(weight, sums, row, x + spans[line, 0])
        right_mass, right_moment = _sums_to(weight, sums, row, x + spans[line, 1])
        mass += right_mass - left_mass
        moment_x += right_moment - left_moment
        moment_y += (right_mass - left_mass) * line_y
    return mass * gap, moment_x * gap, moment_y * gap


@kernel
def _measure_cells(
    start: int,
    stop: int,
    points: Floats32,
    spacing: Floats32,
    starts: Ints32,
    n_columns: int,
    bin_side: float,
    weight: Floats32,
    sums: Floats,
    order: Ints32,
    cells_out: Floats,
) -> None:
    polygons = np.empty((2, _MAX_CORNERS + 2, 2))
    spans = np.empty((_MAX_SCAN_LINES + 1, 2))
    n_rows = (len(starts) - 1) // n_columns
    for point in range(start, stop):
        reach = _REACH_SPACINGS * spacing[order[point]]
        if reach <= 0:
            continue
        x, y = np.float64(points[point, 0]), np.float64(points[point, 1])
        left, right = -min(reach, x), min(reach, weight.shape[1] - x)
        top, bottom = -min(reach, y), min(reach, weight.shape[0] - y)
        for corner in range(4):
            polygons[0, corner, 0] = right if 1 <= corner <= 2 else left
            polygons[0, corner, 1] = bottom if corner >= 2 else top
        side, n_corners = 0, 4
        # Rings of neighbours, nearest first, until none further out can touch the cell.
        inner, outer, cutting_sq = 0.0, 0.75 * reach, 8 * reach * reach
        while inner * inner < cutting_sq:
            first = max(int((x - outer) / bin_side), 0)
            last = min(int((x + outer) / bin_side), n_columns - 1)
            last_row = min(int((y + outer) / bin_side), n_rows - 1)
            for row in range(max(int((y - outer) / bin_side), 0), last_row + 1):
                bins = row * n_columns
                for other in range(starts[bins + first], starts[bins + last + 1]):
                    vx, vy = points[other, 0] - x, points[other, 1] - y
                    distance_sq = vx * vx + vy * vy
                    if inner * inner < distance_sq <= outer * outer and n_corners < _MAX_CORNERS:
                        n_corners = _clip(polygons, side, n_corners, vx, vy)
                        side = 1 - side
            cutting_sq = 0.0
            for corner in range(n_corners):
                corner_sq = polygons[side, corner, 0] ** 2 + polygons[side, corner, 1] ** 2
                cutting_sq = max(cutting_sq, 4 * corner_sq)
            inner, outer = outer, min(2 * outer, math.sqrt(cutting_sq) * 1.001)
        mass, moment_x, moment_y = _integrate(polygons[side, :n_corners], x, y, weight, sums, spans)
        if mass > 0:
            cells_out[order[point], 0] = mass
            cells_out[order[point], 1] = moment_x / mass
            cells_out[order[point], 2] = moment_y / mass


def values_at(grid: Floats32, xy: Floats) -> Floats32:
    """Return the value of the grid cell under each point."""
    column = np.clip(xy[:, 0], 0, grid.shape[1] - 1).astype(np.intp)
    row = np.clip(xy[:, 1], 0, grid.shape[0] - 1).astype(np.intp)
    return grid.ravel().take(row * grid.shape[1] + column)


class WeightField:
    """A grid of weights, made ready for measuring the cells of many sets of points."""

    def __init__(self, weight: Floats32) -> None:
        if weight.ndim != 2 or not weight.size or not 0 <= weight.min() <= weight.max() < np.inf:
            raise ValueError("The weights must be a grid of finite values, none below 0.")
        self.weight = np.require(weight, np.float32, ["C", "W"])
        self._sums = np.empty((*weight.shape, 2))
        parallel_for(_prefix_sums, len(weight), self.weight, self._sums, min_slice=64)

    def cells(self, xy: Floats, spacing: Floats32) -> VoronoiCells:
        """Measure the cells of (n, 2) points inside the grid.

        `spacing` is a rough distance from each point to its neighbours: a cell is cut off at
        twice that. A point with a spacing of 0 bounds other cells, but its own is skipped.
        """
        rows, columns = self.weight.shape
        if xy.shape != (len(spacing), 2) or not np.isfinite(spacing).all():
            raise ValueError("Each point needs x, y and a finite spacing.")
        cells = np.column_stack([np.zeros(len(xy)), xy])
        if len(xy):
            if not (xy.min() >= 0 and xy[:, 0].max() <= columns and xy[:, 1].max() <= rows):
                raise ValueError("The points must lie inside the grid.")
            points = xy.astype(np.float32, order="C")
            side = math.sqrt(rows * columns / len(xy)) / 1.5
            bins = sort_into_bins(points, width=columns, height=rows, side=side)
            sites = points.take(bins.order, axis=0), np.require(spacing, np.float32, ["C", "W"])
            grids = bins.starts, bins.n_columns, side, self.weight, self._sums
            parallel_for(_measure_cells, len(xy), *sites, *grids, bins.order, cells)
        return VoronoiCells(cells[:, 0], cells[:, 1:])

    def lloyd_step(self, xy: Floats, spacing: Floats32, step: float) -> Floats:
        """Move each point `step` of the way to its centroid, but never onto zero weight."""
        moved = xy + step * (self.cells(xy, spacing).centroid - xy)
        for axis, size in enumerate(self.weight.shape[::-1]):
            np.clip(moved[:, axis], 0, size, out=moved[:, axis])
        stranded = values_at(self.weight, moved) == 0
        moved[stranded] = xy[stranded]
        return moved
