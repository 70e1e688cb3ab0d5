"""Offset lanes: curves that run beside a picture's lines, each a lane further out than the last.

After Kim et al., "Feature-guided Image Stippling". Points are in cells from the grid's top left
corner. A *distance* here is counted in lanes, so lanes may be wider in one place than in another.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from plotstipple.util.arrays import Bools, Floats, Floats32, Ints, Ints32
from plotstipple.util.kernels import kernel, parallel_map

_FAR = 1e9
_SWEEP_ROUNDS = 2
_SEEDED_CELLS = 2
_SMOOTHING_LEVELS = (0.0, 0.25, 0.5, 1.0)


class Curves(NamedTuple):
    """Polylines in one array: curve i has the points `xy[starts[i]:starts[i + 1]]`.

    A closed curve repeats its first point at its end.
    """

    xy: Floats
    starts: Ints

    @classmethod
    def of(cls, lines: Sequence[Floats]) -> "Curves":
        return cls(np.concatenate([np.empty((0, 2)), *lines]), np.cumsum([0, *map(len, lines)]))

    def split(self) -> list[Floats]:
        """Return each curve as an array of its own."""
        return np.split(self.xy, self.starts[1:-1]) if len(self.xy) else []


@kernel
def _measure_near(xy: Floats, starts: Ints, reach: float, distance_out: Floats32) -> None:
    rows, columns = distance_out.shape
    for curve in range(len(starts) - 1):
        for point in range(starts[curve], starts[curve + 1]):
            after = min(point + 1, starts[curve + 1] - 1)
            x, y = xy[point, 0] - 0.5, xy[point, 1] - 0.5
            dx, dy = xy[after, 0] - xy[point, 0], xy[after, 1] - xy[point, 1]
            top, bottom = int(y + min(dy, 0.0) - reach), int(y + max(dy, 0.0) + reach) + 1
            left, right = int(x + min(dx, 0.0) - reach), int(x + max(dx, 0.0) + reach) + 1
            for row in range(max(top, 0), min(bottom, rows)):
                for column in range(max(left, 0), min(right, columns)):
                    along = ((column - x) * dx + (row - y) * dy) / (dx * dx + dy * dy + 1e-12)
                    along = min(max(along, 0.0), 1.0)
                    gap = math.sqrt((column - x - along * dx) ** 2 + (row - y - along * dy) ** 2)
                    if gap <= reach and gap < distance_out[row, column]:
                        distance_out[row, column] = gap


def distance_near(curves: Curves, shape: tuple[int, ...], reach: float = _SEEDED_CELLS) -> Floats32:
    """Return the exact distance in cells to the curves, within `reach`; elsewhere it is huge."""
    if not np.isfinite(curves.xy).all() or curves.starts[-1] != len(curves.xy):
        raise ValueError("The curves must have finite points, and starts that end at their number.")
    distance = np.full(shape, _FAR, np.float32)
    _measure_near(np.require(curves.xy, float, ["C", "W"]), curves.starts, float(reach), distance)
    return distance


@kernel
def _sweep(distance: Floats32, cost: Floats32, down: int, right: int) -> None:
    """Make one pass of Zhao's fast sweeping method for the eikonal equation, on a padded grid."""
    rows, columns = cost.shape
    for i in range(rows):
        row = i + 1 if down > 0 else rows - i
        for j in range(columns):
            column = j + 1 if right > 0 else columns - j
            beside = min(distance[row, column - 1], distance[row, column + 1])
            above = min(distance[row - 1, column], distance[row + 1, column])
            step, gap = cost[row - 1, column - 1], abs(beside - above)
            if gap >= step:
                reached = min(beside, above) + step
            else:
                root = np.sqrt(step * (step + step) - gap**2)
                reached = np.float32(0.5) * (beside + above + root)
            if reached < distance[row, column]:
                distance[row, column] = reached


def distance_field(known: Floats32, lanes_per_cell: Floats32) -> Floats32:
    """Spread distances, in lanes, from the cells where they are known; the rest hold a huge one.

    Start from `distance_near(...) * lanes_per_cell`. If nothing is known, lanes run level.
    """
    if known.shape != lanes_per_cell.shape or known.ndim != 2 or not lanes_per_cell.min() > 0:
        raise ValueError("Each cell needs a distance and a number of lanes above 0.")
    cost = np.require(lanes_per_cell, np.float32, ["C", "W"])
    distance = np.pad(known.astype(np.float32), 1, constant_values=_FAR)
    if (known > cost * _FAR / 2).all():
        distance[1, 1:-1] = cost[0] / 2
    for _ in range(_SWEEP_ROUNDS):
        for down, right in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
            _sweep(distance, cost, down, right)
    return distance[1:-1, 1:-1].copy()


def box_blur(grid: Floats32, sigma_cells: float) -> Floats32:
    """Approximate a Gaussian blur by three box filters, which take the same time at any width."""
    if sigma_cells < 3:
        return scipy.ndimage.gaussian_filter(grid, sigma_cells, truncate=3)
    for _ in range(3):
        grid = scipy.ndimage.uniform_filter(grid, 2 * int(sigma_cells) + 1)
    return grid


def smooth_distance(distance: Floats32, *, blur_cells: float, full_at: float) -> Floats32:
    """Blur a distance field, from not at all on the lines to `blur_cells` at `full_at` lanes."""
    # Odd reflection carries slopes on past the border, where lanes would otherwise curl.
    margin = math.ceil(3 * blur_cells) + 1
    padded = np.pad(distance, margin, mode="reflect", reflect_type="odd")
    blurs = parallel_map(lambda level: box_blur(padded, level * blur_cells), _SMOOTHING_LEVELS[1:])
    result = distance.copy()
    for low, high, blur in zip(_SMOOTHING_LEVELS, _SMOOTHING_LEVELS[1:], blurs, strict=False):
        share = np.clip((distance / full_at - low) / (high - low), 0, 1)
        result += share * (blur[margin:-margin, margin:-margin] - result)
    return result


@kernel
def _link_crossings(level: Ints32, next_out: Ints32, is_entered_out: Bools) -> None:
    """Join the grid edges that a contour crosses, by marching squares.

    Edge 2 * cell runs from a cell's centre to the right, and 2 * cell + 1 runs down.
    """
    rows, columns = level.shape
    for row in range(rows - 1):
        for column in range(columns - 1):
            top, bottom = level[row], level[row + 1]
            corners = (top[column], top[column + 1], bottom[column + 1], bottom[column])
            if corners[0] == corners[1] == corners[2] == corners[3]:
                continue
            cell = row * columns + column
            edges = (2 * cell, 2 * cell + 3, 2 * (cell + columns), 2 * cell + 1)
            for side in range(4):
                if corners[side] >= corners[(side + 1) % 4]:
                    continue
                for turn in range(1, 4):
                    out = (side + turn) % 4
                    if corners[out] > corners[(out + 1) % 4]:
                        if not is_entered_out[edges[out]]:
                            next_out[edges[side]] = edges[out]
                            is_entered_out[edges[out]] = True
                        break


@kernel
def _walk_links(firsts: Ints, links: Ints32, edges_out: Ints, starts_out: Ints) -> int:
    n_curves = n_points = 0
    for edge in firsts:
        if links[edge] < 0:
            continue
        while edge >= 0:
            edges_out[n_points] = edge
            n_points += 1
            following = links[edge]
            links[edge] = -1
            edge = following
        n_curves += 1
        starts_out[n_curves] = n_points
    return n_curves


def centre_lines(field: Floats32) -> Curves:
    """Return the curves on which a field is a whole number and a half.

    The field should change by less than 1 from a cell to the next but one.
    """
    if field.ndim != 2 or not np.abs(field).max() < 2**30 or field.size >= 2**30:
        raise ValueError("Contours need a grid of moderate size and values.")
    level = np.floor(field + 0.5).astype(np.int32, order="C")
    links, is_entered = np.full(2 * field.size, -1, np.int32), np.zeros(2 * field.size, bool)
    _link_crossings(level, links, is_entered)
    linked = np.flatnonzero(links >= 0)
    firsts = np.concatenate([linked[~is_entered[linked]], linked])  # Open curves, then loops.
    edges, starts = np.empty(2 * len(linked), np.int64), np.zeros(len(linked) + 1, np.int64)
    n_curves = _walk_links(firsts, links, edges, starts)
    cell, is_down = np.divmod(edges[: starts[n_curves]], 2)
    row, column = np.divmod(cell, field.shape[1])
    here, there = (row, column), (row + is_down, column + 1 - is_down)
    crossed = np.maximum(level[here], level[there]) - 0.5
    share = np.clip((crossed - field[here]) / (field[there] - field[here]), 0, 1)
    xy = np.column_stack([column + share * (1 - is_down), row + share * is_down]) + 0.5
    return Curves(xy, starts[: n_curves + 1].copy())


def points_along(curves: Curves, per_cell: Floats32) -> tuple[Floats, Ints]:
    """Space points along curves, given the number wanted per cell of length at each curve point.

    Returns the points and their curves. Each curve gets a whole number, so loops have no seam.
    """
    if not len(curves.xy):
        return np.empty((0, 2)), np.empty(0, np.int64)
    steps = np.hypot(*np.diff(curves.xy, axis=0).T) * (per_cell[1:] + per_cell[:-1]) / 2
    steps[curves.starts[1:-1] - 1] = 1
    count = np.concatenate([[0], np.cumsum(steps)])
    first, last = count[curves.starts[:-1]], count[curves.starts[1:] - 1]
    n_points = np.rint(last - first).astype(np.int64)
    curve = np.repeat(np.arange(len(n_points)), n_points)
    index = np.arange(len(curve)) - (np.cumsum(n_points) - n_points)[curve]
    at = first[curve] + (index + 0.5) * (last - first)[curve] / n_points[curve]
    return np.column_stack([np.interp(at, count, values) for values in curves.xy.T]), curve
