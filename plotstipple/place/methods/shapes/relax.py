"""Lloyd's relaxation of whole shapes. Lengths are in dots.

A shape's Voronoi region is the union of the cells of some sites along it. The shape moves to that
region's centroid, and may turn to its main axis of inertia.
"""

from collections.abc import Callable, Iterator

import numpy as np

from plotstipple.place.common.seeding import scatter
from plotstipple.place.common.voronoi_cells import WeightField, values_at
from plotstipple.place.methods.shapes.forms import Complexes, as_complex, as_xy
from plotstipple.place.methods.shapes.variants import N_SIZES, VariantTable, expand_ranges
from plotstipple.util.arrays import Floats, Floats32, Ints

# Shapes start as points and grow, since two that start crossed would never come apart.
_POINT_STEPS = 6
_GROWING_SHARE = 0.3
_OVER_RELAXATION = 1.6
_MAX_SPACING_CELLS = 60
_MIN_ELONGATION = 0.3
_RING_SPACINGS = 0.8


class ShapeRelaxer:
    """Shapes on a grid of cells `cell` wide, which holds their target number and size.

    `heading_at(centres)` gives the way that shapes point, as complex numbers of length 1. With
    None they turn by their regions' second moments.
    """

    def __init__(
        self,
        table: VariantTable,
        density: Floats32,
        size: Floats32,
        *,
        cell: float,
        n_shapes: int,
        heading_at: Callable[[Complexes], Complexes] | None,
        rng: np.random.Generator,
    ) -> None:
        self.table, self._size, self._cell, self._heading_at = table, size, cell, heading_at
        self._density = density * np.float32(n_shapes / density.sum(dtype=np.float64))
        self._field = WeightField((density / density.max()) ** 2)
        self.centres = as_complex(scatter(density, n_shapes, rng)) * cell
        # Neighbours along the scatter's curve take one of each form, so forms mix evenly.
        rounds = np.tile(np.arange(table.n_forms), (n_shapes // table.n_forms + 1, 1))
        self._forms = rng.permuted(rounds, axis=1).ravel()[:n_shapes]
        self._rounding = rng.uniform(0, 0.999, n_shapes)
        self._turns = np.exp(2j * np.pi * rng.random(n_shapes))

    @property
    def headings(self) -> Complexes:
        return self._heading_at(self.centres) if self._heading_at else self._turns

    @property
    def variants(self) -> Ints:
        """Each shape's form and size, as its index in the table."""
        steps = self.table.step_of(self._at(self._size, self.centres).astype(float))
        return self._forms * N_SIZES + (steps + self._rounding).astype(np.int64)

    def relax(self, n_steps: int) -> Iterator[None]:
        """Relax the shapes, and yield after each step."""
        for _ in range(_POINT_STEPS):
            xy, spacing = as_xy(self.centres / self._cell), self._spacing()
            moved = self._field.lloyd_step(self._inside(xy), spacing, _OVER_RELAXATION)
            self.centres = as_complex(moved) * self._cell
        for step in range(n_steps):
            self._step(min(1, (step + 1) / (_GROWING_SHARE * n_steps)))
            yield

    def _step(self, grown: float) -> None:
        owner, site = expand_ranges(self.table.first_sites, self.variants)

        def sum_by_shape(values: Complexes) -> Complexes:
            return np.bincount(owner, values.real) + 1j * np.bincount(owner, values.imag)

        arms = self.headings[owner] * self.table.sites[site] * (grown * self._relax_scale())[owner]
        xy = self._inside(as_xy((self.centres[owner] + arms) / self._cell))
        cells = self._field.cells(xy, self._spacing()[owner])
        parts = as_complex(cells.centroid) * self._cell - self.centres[owner]
        mass = np.maximum(np.bincount(owner, cells.mass), 1e-300)
        shift = sum_by_shape(cells.mass * parts) / mass
        if self._heading_at is None:
            parts -= shift[owner]
            # The argument of the sum of z squared is twice that of the main axis (Eq. 3.8).
            own_axis, region_axis = sum_by_shape(arms**2), sum_by_shape(cells.mass * parts**2)
            turn = np.angle(region_axis * own_axis.conj()) / 2
            # A regular polygon has no main axis, so it goes by the mixed moments of the two.
            is_round = abs(own_axis) <= _MIN_ELONGATION * np.bincount(owner, abs(arms) ** 2)
            turn[is_round] = np.angle(sum_by_shape(cells.mass * parts * arms.conj()))[is_round]
            self._turns = self._turns * np.exp(1j * turn)
        xy = self._inside(as_xy(self.centres + _OVER_RELAXATION * shift) / self._cell)
        moved = as_complex(xy) * self._cell
        self.centres = np.where(self._at(self._density, moved) > 0, moved, self.centres)

    def _relax_scale(self) -> Floats:
        """Return the scale at which to relax each shape.

        Rings that are forced to overlap would slide onto one another, so they count as smaller.
        """
        room = _RING_SPACINGS * self._spacing() * self._cell / self._at(self._size, self.centres)
        return np.where(self.table.is_hollow[self._forms], np.minimum(room, 1.0), 1.0)

    def _at(self, grid: Floats32, points: Complexes) -> Floats32:
        return values_at(grid, as_xy(points) / self._cell)

    def _spacing(self) -> Floats32:
        density = self._at(self._density, self.centres)
        usual = np.maximum(density, _MAX_SPACING_CELLS**-2.0) ** -0.5
        return np.maximum(usual, self._at(self._size, self.centres) / np.float32(4 * self._cell))

    def _inside(self, xy: Floats) -> Floats:
        return np.clip(xy, 0, self._density.shape[::-1])
