"""A tile's tone as one pen stroke. Lengths are in dots.

A dark tile is its outline and some parallel lines, which are linked along that outline. A tile too
light even for its outline shrinks, down to a single dot.
"""

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.dot_density import dot_area_mm2
from plotstipple.place.methods.mosaic.cutting import TileOutlines
from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.kernels import inlined, kernel, parallel_for

_MIN_PITCH_DOTS = 0.85
_MIN_OUTLINE_DOTS = 0.2  # Plotter software drops a path of no length.


@inlined
def _chord(x: Floats, y: Floats, level: float) -> tuple[float, float]:
    """Return where a closed convex outline crosses a level."""
    left, right = np.inf, -np.inf
    for corner in range(len(x) - 1):
        if (y[corner] <= level) != (y[corner + 1] <= level):
            share = (level - y[corner]) / (y[corner + 1] - y[corner])
            crossing = x[corner] + share * (x[corner + 1] - x[corner])
            left, right = min(left, crossing), max(right, crossing)
    return left, right


@kernel
def _trace(
    start: int, stop: int, x: Floats, y: Floats, counts: Ints, starts: Ints, xy_out: Floats
) -> None:
    """Go round each outline from its top, and then to and fro. `counts` is corners and lines."""
    for tile in range(start, stop):
        n_corners, n_lines, at = counts[tile, 0], counts[tile, 1], starts[tile]
        first, bottom = 0, y[tile, 0]
        for corner in range(n_corners):
            first = corner if y[tile, corner] < y[tile, first] else first
            bottom = max(bottom, y[tile, corner])
        for step in range(n_corners + 1):
            corner = (first + step) % n_corners
            xy_out[at, 0], xy_out[at, 1] = x[tile, corner], y[tile, corner]
            at += 1
        for line in range(n_lines):
            level = y[tile, first] + (line + 1) * (bottom - y[tile, first]) / (n_lines + 1)
            near, far = _chord(x[tile], y[tile], level)
            if abs(far - xy_out[at - 1, 0]) < abs(near - xy_out[at - 1, 0]):
                near, far = far, near
            xy_out[at, 0], xy_out[at, 1] = near, level
            xy_out[at + 1, 0], xy_out[at + 1, 1] = far, level
            at += 2


def _outline_ink(area: Floats, perimeter: Floats) -> tuple[Floats, Floats]:
    """Return the ink of an outline, and the paper within it, taking the tile for a square."""
    hole = area * np.maximum(1 - perimeter / (4 * np.maximum(area, 1e-12)), 0) ** 2
    return area + perimeter / 2 + dot_area_mm2(1) - hole, hole


def _scale_for(ink: Floats, area: Floats, perimeter: Floats) -> Floats:
    """Return the scale, up to 1, at which an outline has this much ink."""
    scale, step = np.ones(len(ink)), 1.0
    for _ in range(10):
        step /= 2
        is_much = _outline_ink(area * scale**2, perimeter * scale)[0] > ink
        scale = np.minimum(scale + np.where(is_much, -step, step), 1)
    return scale


def hatch_tiles(
    outlines: TileOutlines, along: Floats, ink_mm2: Floats, dot_mm: float, rng: np.random.Generator
) -> Marks:
    """Return a mark for each tile with about this much ink, its lines running `along`."""
    areas_mm2, centres_mm = outlines.measure()
    heading = along[:, 0] + 1j * along[:, 1]
    spokes = (outlines.corners - centres_mm[:, None]) @ (1, 1j) / (heading[:, None] * dot_mm)
    area, ink = areas_mm2 / dot_mm**2, ink_mm2 / dot_mm**2
    perimeter = abs(np.diff(spokes, axis=1)).sum(axis=1)
    scale = np.clip(_MIN_OUTLINE_DOTS / perimeter, _scale_for(ink, area, perimeter), 1)
    outline_ink, hole = _outline_ink(area, perimeter)
    # Lines at a pitch p cover 1 / p of the hole, but for the two that the outline stands for.
    height = np.ptp(spokes.imag, axis=1)
    share = np.clip((ink - outline_ink) / np.maximum(hole, 1e-12), 0, 1)
    n_lines = np.floor(share * np.maximum(height - 1, 0) + rng.uniform(0.25, 0.75, len(ink)))
    n_lines = np.where(share == 1, np.ceil(height / _MIN_PITCH_DOTS) - 1, n_lines) * (hole > 0)

    spokes *= scale[:, None]
    counts = np.column_stack([outlines.n_corners, n_lines]).astype(np.int64)
    n_points = counts[:, 0] + 1 + 2 * counts[:, 1]
    starts = np.concatenate([[0], np.cumsum(n_points)])
    xy = np.empty((starts[-1], 2))
    parallel_for(_trace, len(ink), spokes.real.copy(), spokes.imag.copy(), counts, starts, xy)
    turned_mm = xy @ (1, 1j) * np.repeat(heading, n_points) * dot_mm
    xy_mm = np.column_stack([turned_mm.real, turned_mm.imag]) + np.repeat(centres_mm, n_points, 0)
    return Marks(xy_mm, starts, np.full(len(ink), dot_mm), np.ones(len(ink), bool))
