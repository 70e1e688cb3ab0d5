"""The grid that dots are relaxed on: the picture, and a mirrored apron around it.

Dots that relax against a wall line up along it. With the wall out beyond the apron, the picture's
edge cuts through an undisturbed pattern.
"""

import dataclasses
import math
from typing import Self

import numpy as np

from plotstipple.place.common.seeding import scatter
from plotstipple.place.common.voronoi_cells import values_at
from plotstipple.place.dot_density import DensityCurve, density_for_coverage
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Floats32

CELLS_PER_DOT = 2
_APRON_CELLS = 24
# Dark tones get no apron: their dots merge, and a straight edge looks better than a ragged one.
_APRON_FADES = (0.5, 0.7)
# A faint picture is relaxed with a larger, virtual dot, until its darkest tone is this.
_FAINT_COVERAGE = 0.4
MAX_SPACING_CELLS = 48


@dataclasses.dataclass(frozen=True, eq=False)
class RelaxationGrid:
    """Target coverage and dots per cell, on cells half a dot wide. Positions are in cells."""

    target: Target
    cell_mm: float
    coverage: Floats32
    density: Floats32
    n_dots: int

    @classmethod
    def of(cls, target: Target, dot_mm: float, n_dots: int, curve: DensityCurve) -> Self:
        """Lay out a target that has some ink, to be drawn with `n_dots` dots."""
        gain = max(1.0, _FAINT_COVERAGE / float(target.coverage.max()))
        cell_mm = min(dot_mm * math.sqrt(gain), target.width_mm, target.height_mm) / CELLS_PER_DOT
        cell_mm = max(cell_mm, dot_mm / CELLS_PER_DOT)
        picture = target.grid(cell_mm) * np.float32((cell_mm * CELLS_PER_DOT / dot_mm) ** 2)
        coverage = np.pad(picture, _APRON_CELLS, mode="symmetric")
        start, end = _APRON_FADES
        coverage *= np.clip((end - coverage) / (end - start), 0, 1)
        inside = (slice(_APRON_CELLS, -_APRON_CELLS),) * 2
        coverage[inside] = picture
        density = density_for_coverage(coverage, curve)
        density *= n_dots / max(_sum_within(density[inside], target, cell_mm), 1e-30)
        return cls(target, cell_mm, coverage, density, n_dots)

    def seeds(self, rng: np.random.Generator) -> Floats:
        """Scatter the picture's dots and the apron's."""
        n_seeds = max(self.n_dots, round(float(self.density.sum(dtype=np.float64))))
        return scatter(self.density, n_seeds, rng)

    def spacing(self, xy: Floats) -> Floats32:
        """Return the usual distance between dots at each point."""
        return np.maximum(values_at(self.density, xy), MAX_SPACING_CELLS**-2.0) ** -0.5

    def dots_mm(self, xy: Floats) -> Floats:
        """Return the picture's own dots: the `n_dots` deepest inside it, in millimetres."""
        size_mm = np.array([self.target.width_mm, self.target.height_mm])
        xy_mm = (xy - _APRON_CELLS) * self.cell_mm
        outside_mm = np.maximum(-xy_mm, xy_mm - size_mm)
        outside_mm = np.maximum(outside_mm[:, 0], outside_mm[:, 1])
        # Where there is no apron, a dot just past the edge is still the picture's own.
        outside_mm -= CELLS_PER_DOT * self.cell_mm * (self.target.at(xy_mm) >= _APRON_FADES[1])
        last_mm = np.partition(outside_mm, self.n_dots - 1)[self.n_dots - 1]
        is_kept = outside_mm < last_mm
        is_kept[np.flatnonzero(outside_mm == last_mm)[: self.n_dots - is_kept.sum()]] = True
        xy_mm = xy_mm.compress(is_kept, axis=0)
        nearest_mm = np.clip(xy_mm, 0, size_mm)
        # Where the edge itself is bare, an apron's dot goes back to the ink that it mirrors.
        is_bare = self.target.at(nearest_mm) == 0
        nearest_mm[is_bare] = np.clip(2 * nearest_mm[is_bare] - xy_mm[is_bare], 0, size_mm)
        return nearest_mm


def _sum_within(grid: Floats32, target: Target, cell_mm: float) -> float:
    """Sum a grid over the target's rectangle, which its last row and column may overhang."""
    row_share = np.clip(target.height_mm / cell_mm - np.arange(grid.shape[0]), 0, 1)
    overhang = grid.shape[1] - target.width_mm / cell_mm
    row_sums = grid.sum(axis=1, dtype=np.float64) - overhang * grid[:, -1]
    return float((row_sums * row_share).sum())
