"""Split and merge, after Deussen, Spicker and Zheng, "Weighted Linde-Buzo-Gray Stippling".

A Voronoi cell that asks for more ink than its dot holds is split in two, and one that asks for
too little loses its dot. The rest relax. So the number of dots comes from the tone.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.common.seeding import scatter
from plotstipple.place.common.sizing import SizedGrid, sized_grid
from plotstipple.place.common.voronoi_cells import WeightField, values_at
from plotstipple.place.dot_density import EVEN_DENSITY
from plotstipple.place.method import Method, PlacementInput
from plotstipple.util import progress
from plotstipple.util.arrays import Bools, Floats, Floats32
from plotstipple.util.settings import Settings, setting

_CELL_DOTS = 0.5
_START_SHARE = 1 / 16
_SETTLED_SHARE = 0.003
_TONE_TOLERANCE = 0.015
_BAND_FEEDBACK = 1.1
_MAX_BAND = 1.9
_OVER_RELAXATION = 1.5
_MAX_SPACING_CELLS = 200.0


@dataclasses.dataclass(frozen=True)
class LbgSettings(Settings):
    largest: float = setting(
        1.0, "Dots grow with the tone up to this width, in the pen's dots.", low=1, high=12
    )
    hysteresis: float = setting(
        0.6,
        "The band of ink, in dots, in which a cell neither splits nor merges.",
        low=0.1,
        high=_MAX_BAND,
    )
    hysteresis_step: float = setting(
        0.02, "The band widens by this at each step, so that the dots settle.", low=0, high=0.5
    )
    max_steps: int = setting(30, "Stop splitting and merging here at the latest.", low=6, high=1000)
    settling_steps: int = setting(6, "Steps of plain relaxation at the end.", low=0, high=200)


def _diameter(coverage: Floats32, largest: float) -> Floats32:
    return 1 + (largest - 1) * coverage


def place(job: PlacementInput, settings: LbgSettings) -> Marks:
    grid = sized_grid(
        job, _diameter, largest=settings.largest, curve=EVEN_DENSITY, cell_dots=_CELL_DOTS
    )
    if grid.n_dots == 0:
        return Marks.from_dots([], job.dot_mm)
    rng = job.rng()
    field = WeightField(grid.density)  # A cell's mass is the number of dots that it asks for.
    with progress.task("Placing dots", settings.max_steps + settings.settling_steps) as advance:
        xy = _grow(field, grid, settings, rng, advance)
        if job.n_dots is not None:
            xy = _meet_budget(xy, field, grid, rng)
        field = WeightField((grid.density / grid.density.max()) ** 2)
        for _ in range(settings.settling_steps):
            xy = field.lloyd_step(xy, _spacing(xy, grid), _OVER_RELAXATION)
            advance(1)
    return grid.marks(xy)


def _grow(
    field: WeightField,
    grid: SizedGrid,
    settings: LbgSettings,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> Floats:
    """Split and merge from a few dots, until nearly every cell asks for about one dot."""
    xy = scatter(grid.density, math.ceil(grid.n_dots * _START_SHARE), rng)
    middle = 1.0
    for step in range(settings.max_steps):
        band = min(settings.hysteresis + step * settings.hysteresis_step, _MAX_BAND)
        xy, mass = _lloyd_step(xy, field, grid)
        surplus = len(xy) / grid.n_dots - 1
        # Cells may settle to one side of the band and spoil the tone, so it shifts to compensate.
        if _TONE_TOLERANCE < abs(surplus) < band / 4:
            middle += _BAND_FEEDBACK * surplus
        is_split, is_merged = mass > middle + band / 2, mass < middle - band / 2
        if np.mean(is_split | is_merged) < _SETTLED_SHARE and abs(surplus) <= _TONE_TOLERANCE:
            break
        xy = _split_and_merge(xy, mass, is_split, is_merged, grid, rng)
        advance(1)
    return xy


def _spacing(xy: Floats, grid: SizedGrid) -> Floats32:
    density = values_at(grid.density, xy) * np.float32(len(xy) / grid.n_dots)
    return np.maximum(density, _MAX_SPACING_CELLS**-2) ** -0.5


def _lloyd_step(xy: Floats, field: WeightField, grid: SizedGrid) -> tuple[Floats, Floats]:
    cells = field.cells(xy, _spacing(xy, grid))
    return _if_inked(cells.centroid, xy, grid), cells.mass


def _if_inked(xy: Floats, otherwise: Floats, grid: SizedGrid) -> Floats:
    xy = np.clip(xy, 0, grid.density.shape[::-1])
    return np.where(values_at(grid.density, xy)[:, None] > 0, xy, otherwise)


def _split_and_merge(
    xy: Floats,
    mass: Floats,
    is_split: Bools,
    is_merged: Bools,
    grid: SizedGrid,
    rng: np.random.Generator,
) -> Floats:
    """Put two dots half a cell's radius either side of each that splits; drop those that merge."""
    parents = xy[is_split]
    density = np.maximum(values_at(grid.density, parents), _MAX_SPACING_CELLS**-2)
    radius = np.sqrt(mass[is_split] / density / math.pi)
    angle = rng.uniform(0, math.pi, len(parents))
    aside = np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None] / 2
    children = [
        _if_inked(parents + sign * aside, parents + sign * aside / 100, grid) for sign in (1, -1)
    ]
    kept = np.concatenate([xy[~is_split & ~is_merged], *children])
    return np.clip(kept, 0, grid.density.shape[::-1]) if len(kept) else xy[:1]


def _meet_budget(
    xy: Floats, field: WeightField, grid: SizedGrid, rng: np.random.Generator
) -> Floats:
    """Split the fullest cells, or merge the emptiest, until a budget is met exactly."""
    while lacking := grid.n_dots - len(xy):
        xy, mass = _lloyd_step(xy, field, grid)
        rank = np.argsort(np.argsort(mass, kind="stable"))
        xy = _split_and_merge(xy, mass, rank >= len(xy) - lacking, rank < -lacking, grid, rng)
    return xy


METHOD = Method(
    "Even dots that split and merge until their number suits the tone.", LbgSettings, place
)
