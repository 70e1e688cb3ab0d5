"""Keeping a closed line clear of itself, by so much that it stays so when a file rounds it."""

import math

import numpy as np
import shapely

from plotstipple.place.common.bins import sort_into_bins
from plotstipple.route.crossings import remove_crossings
from plotstipple.util.arrays import Bools, Floats, Ints, Ints32
from plotstipple.util.errors import InputError
from plotstipple.util.kernels import kernel

# Files round to a micrometre, which brings a corner and an edge up to 1.42 micrometres nearer.
CLEARANCE_MM = 0.002
MIN_SPACING_MM = 15 * CLEARANCE_MM

_MAX_ROUNDS = 40


def make_simple(xy_mm: Floats, size_mm: tuple[float, float]) -> Floats:
    """Reorder and nudge a loop's (n, 2) corners until each is clear of all edges but its own.

    They stay in the rectangle from (0, 0) to `size_mm`.
    """
    rng = np.random.default_rng(0)
    xy_mm = xy_mm.copy()
    for attempt in range(_MAX_ROUNDS):
        if not shapely.is_simple(shapely.linearrings(xy_mm)):
            xy_mm = xy_mm[remove_crossings(xy_mm, np.arange(len(xy_mm)))]
        corners, away = _grazing_corners(xy_mm)
        if not len(corners):
            return xy_mm
        # Noise frees a corner that lies right on an edge, or is caught between two.
        nudges = 2 * away + rng.normal(0, 0.2 + attempt / 4, away.shape)
        xy_mm[corners] = np.clip(xy_mm[corners] + CLEARANCE_MM * nudges, 0, size_mm)
    raise InputError(
        "The line has no room to keep clear of itself. "
        "Ask for fewer --dots, or choose a larger paper or a wider pen."
    )


def _grazing_corners(xy_mm: Floats) -> tuple[Ints, Floats]:
    """Return the corners that are too near an edge, and the direction from that edge to each."""
    points = np.ascontiguousarray(xy_mm - xy_mm.min(axis=0) + 2 * CLEARANCE_MM)
    side_mm = points.max() / math.sqrt(len(points))
    width_mm, height_mm = points.max(axis=0) + 2 * CLEARANCE_MM
    # Binned by their cells, since the corners themselves would be rounded to 32 bits.
    cells = np.floor(points / side_mm).astype(np.float32)
    bins = sort_into_bins(cells, width=width_mm / side_mm, height=height_mm / side_mm, side=1.0)
    grazes, normals = np.zeros(len(points), bool), np.zeros_like(points)
    _find_grazes(points, side_mm, bins.order, bins.starts, bins.n_columns, grazes, normals)
    return np.flatnonzero(grazes), normals[grazes]


@kernel
def _find_grazes(
    points: Floats,
    side_mm: float,
    order: Ints32,
    starts: Ints32,
    n_columns: int,
    grazes_out: Bools,
    normals_out: Floats,
) -> None:
    for edge in range(len(points)):
        end = (edge + 1) % len(points)
        x, y = points[edge, 0], points[edge, 1]
        run, rise = points[end, 0] - x, points[end, 1] - y
        first = int((x + min(run, 0.0) - CLEARANCE_MM) / side_mm)
        last = int((x + max(run, 0.0) + CLEARANCE_MM) / side_mm)
        last_row = int((y + max(rise, 0.0) + CLEARANCE_MM) / side_mm)
        for row in range(int((y + min(rise, 0.0) - CLEARANCE_MM) / side_mm), last_row + 1):
            for slot in range(starts[row * n_columns + first], starts[row * n_columns + last + 1]):
                corner = order[slot]
                dx, dy = points[corner, 0] - x, points[corner, 1] - y
                along = (dx * run + dy * rise) / max(run * run + rise * rise, 1e-30)
                along = min(max(along, 0.0), 1.0)
                dx, dy = dx - along * run, dy - along * rise
                gap_mm = max(math.sqrt(dx * dx + dy * dy), 1e-12)
                if gap_mm < CLEARANCE_MM and corner != edge and corner != end:
                    grazes_out[corner] = True
                    normals_out[corner, 0], normals_out[corner, 1] = dx / gap_mm, dy / gap_mm
