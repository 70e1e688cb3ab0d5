"""Lloyd's relaxation of dots that another method has placed."""

from collections.abc import Callable

import numpy as np

from plotstipple.place.common.field import Field
from plotstipple.place.common.voronoi_cells import WeightField
from plotstipple.util.arrays import Floats

_MAX_SPACING_CELLS = 48


def even_out(xy_mm: Floats, mobility: Floats, density: Field, n_steps: int) -> Floats:
    """Relax dots of this density. Each takes its `mobility`, from 0 to 1, of every step."""
    share = mobility[:, None]
    return relax_constrained(xy_mm, density, n_steps, lambda old, new: old + share * (new - old))


def relax_constrained(
    xy_mm: Floats, density: Field, n_steps: int, move: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Relax dots of this density. `move(xy_mm, centroids_mm)` returns their next positions."""
    values = density.values
    if not len(xy_mm) or not values.any():
        return xy_mm
    per_cell = density.at(xy_mm) * len(xy_mm) / values.sum(dtype=float)
    spacing = np.maximum(per_cell, _MAX_SPACING_CELLS**-2.0).astype(np.float32) ** -0.5
    field = WeightField((values / values.max()) ** 2)
    for _ in range(n_steps):
        xy = np.clip(xy_mm / density.cell_mm, 0, values.shape[::-1])
        xy_mm = move(xy_mm, field.lloyd_step(xy, spacing, 1.0) * density.cell_mm)
    return xy_mm
