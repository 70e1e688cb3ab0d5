"""The size of each of a hedcut's dots, from the tone. Lengths are in cells."""

import math

import numpy as np

from plotstipple.place.common.voronoi_cells import WeightField
from plotstipple.place.dot_density import DensityCurve, density_for_coverage
from plotstipple.util.arrays import Floats, Floats32
from plotstipple.util.kernels import kernel, parallel_for

_DENSITY: DensityCurve = ((0, 0), (0.55, 0.55), (0.7, 0.73), (0.85, 0.95), (0.95, 1.22), (1, 1.7))
_CORRECTIONS = 5
_SEEN_LANES = 1.25  # The radius of the patch whose tone a dot answers for.
_MAX_RADIUS_LANES = 0.9


@kernel
def _ink_dots(start: int, stop: int, xy: Floats, radius: Floats, paper_out: Floats32) -> None:
    columns = paper_out.shape[1]
    for dot in range(len(xy)):
        x, y, reach = xy[dot, 0], xy[dot, 1], radius[dot] + 0.5
        for row in range(max(int(y - reach), start), min(int(y + reach) + 1, stop)):
            for column in range(max(int(x - reach), 0), min(int(x + reach) + 1, columns)):
                depth = reach - math.sqrt((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2)
                paper_out[row, column] *= 1 - min(max(depth, 0.0), 1.0)


@kernel
def _mean_around(
    start: int, stop: int, xy: Floats, grid: Floats32, reach: float, mean_out: Floats
) -> None:
    rows, columns = grid.shape
    for dot in range(start, stop):
        x, y = xy[dot, 0], xy[dot, 1]
        total, weights = 0.0, 1e-9
        for row in range(max(int(y - reach), 0), min(int(y + reach) + 1, rows)):
            for column in range(max(int(x - reach), 0), min(int(x + reach) + 1, columns)):
                away = ((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2) / (reach * reach)
                weight = max(1 - away, 0.0) ** 2
                total += weight * grid[row, column]
                weights += weight
        mean_out[dot] = total / weights


def fit_radii(
    xy: Floats,
    spacing: Floats32,
    target: Floats32,
    inked: Floats32,
    *,
    min_radius: float,
    lane_cells: float,
) -> Floats:
    """Size dots so that, with what is `inked` already, they give the target coverage.

    Each starts with the ink that its Voronoi cell asks for. It then grows or shrinks by what the
    real, overlapping ink around it lacks, which closes cracks in the darks.
    """
    ink = WeightField(target * (1 - inked)).cells(xy, spacing).mass
    area = WeightField((target > 0).astype(np.float32)).cells(xy, spacing).mass
    tone = np.clip(ink / np.maximum(area, 1e-9), 0, 1).astype(np.float32)
    max_radius = max(min_radius, _MAX_RADIUS_LANES * lane_cells)
    radius = np.clip(
        np.sqrt(density_for_coverage(tone, _DENSITY) * area / math.pi), min_radius, max_radius
    )
    # A dark dot is mostly hidden by its neighbours, so it must grow more for the same ink.
    gain = np.minimum(area, lane_cells**2) * (0.7 + 2.5 * tone**4) / math.pi
    xy, deficit = np.ascontiguousarray(xy), np.empty(len(xy))
    for _ in range(_CORRECTIONS):
        paper = 1 - inked
        parallel_for(_ink_dots, len(paper), xy, radius, paper, min_slice=64)
        parallel_for(
            _mean_around, len(xy), xy, target + paper - 1, _SEEN_LANES * lane_cells, deficit
        )
        radius = np.sqrt(np.clip(radius**2 + gain * deficit, min_radius**2, max_radius**2))
    return radius
