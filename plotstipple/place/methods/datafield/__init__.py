"""Wu, Yang and Qin, "Image Data Field-Based Method for Stippling".

A dot goes where the ink's potential is highest, that centre is eliminated, and so on. The paper's
Eq. 8 leaves open which pixels a centre attracts. Here they are those whose ink the dot stands for:
it takes one dot's mass out of the field, spread as widely as dots lie apart at that tone. That
gives the paper's behaviour: darks come first, small hollows are left, and the field ends flat.
"""

import dataclasses
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.common.potential import potential
from plotstipple.place.common.sizing import SizedGrid, sized_grid
from plotstipple.place.dot_density import density_curve
from plotstipple.place.method import Method, PlacementInput
from plotstipple.place.methods.datafield.peaks import PeakEliminator
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Floats32
from plotstipple.util.settings import Settings, setting

_CELL_DOTS = 0.4
_HOLLOW_SPACINGS = 0.65  # The sigma of what a dot takes out of the field.
_MAX_HOLLOW_CELLS = 200.0
# Peaks are eliminated down to this share of their first potential, and then in finer rounds until
# the ink is spent. One level for all would leave the highlights bare.
_FIRST_LEVEL = 0.5
_LEVEL_STEP = 0.04
_TIE_NOISE = 0.01
_PEAK_PULL = 0.15  # Lifted dots feel this much extra of the first field, which sharpens detail.
# Dots that stay where they first fall overlap more than those that have been set again.
_GREEDY_DENSITY = density_curve(
    coverage=(0, 0.45, 0.6, 0.75, 0.9, 1),
    density=(0, 0.45, 0.62, 0.81, 1.1, 1.7),
)
_SETTLED_DENSITY = density_curve(
    coverage=(0, 0.6, 0.75, 0.9, 0.96, 1),
    density=(0, 0.6, 0.765, 1.0, 1.2, 1.55),
)


@dataclasses.dataclass(frozen=True)
class DatafieldSettings(Settings):
    sigma: float = setting(
        0.4, "How far ink radiates, in dots: the influence factor. More is softer.", low=0.2, high=4
    )
    largest: float = setting(
        2.0, "Dots grow with the potential up to this width, in the pen's dots.", low=1, high=8
    )
    distance: Literal["chebyshev", "euclid"] = setting(
        "chebyshev", "Whether a pixel radiates in squares, as in the paper, or in circles."
    )
    passes: int = setting(
        6,
        "Times that each dot is lifted and set on its peak again. The paper has 0.",
        low=0,
        high=100,
    )


def _diameter(field: Floats32, largest: float) -> Floats32:
    """Eq. 9, with the potential's range taken as from bare paper to full ink."""
    return np.maximum(largest * field, 1)


def place(job: PlacementInput, settings: DatafieldSettings) -> Marks:
    def potential_of(mass: Floats32) -> Floats32:
        return potential(mass, settings.sigma / _CELL_DOTS, square=settings.distance == "chebyshev")

    grid = sized_grid(
        job,
        _diameter,
        largest=settings.largest,
        curve=_SETTLED_DENSITY if settings.passes else _GREEDY_DENSITY,
        cell_dots=_CELL_DOTS,
        soften=potential_of,
    )
    if grid.n_dots == 0:
        return Marks.from_dots([], job.dot_mm)
    first_field = potential_of(grid.density * grid.diameter_dots**2)
    return grid.marks(_eliminate_centres(grid, first_field, settings.passes, job.rng()))


def _eliminate_centres(
    grid: SizedGrid, first_field: Floats32, n_passes: int, rng: np.random.Generator
) -> Floats:
    """Eliminate potential centres until the grid has its dots. Returns their positions in cells."""
    first_field = np.maximum(first_field, np.float32(1e-20))
    mass = grid.diameter_dots**2
    sigma = np.clip(_HOLLOW_SPACINGS * np.sqrt(mass / first_field), 0.7, _MAX_HOLLOW_CELLS)
    # Noise breaks ties, or a flat tone would fill up in rows.
    noise = rng.random(first_field.shape, np.float32) * np.float32(_TIE_NOISE)
    field = first_field * (1 - _FIRST_LEVEL + noise)
    # A dot in the outermost cells would spend half of its ink outside the picture.
    is_open = np.zeros(field.shape, bool)
    is_open[1:-1, 1:-1] = grid.density[1:-1, 1:-1] > 0
    field[~is_open if is_open.any() else grid.density == 0] = -np.inf
    peaks = PeakEliminator(field, sigma, mass, grid.n_dots)
    level, level_step = _FIRST_LEVEL, _LEVEL_STEP
    with progress.task("Placing dots", grid.n_dots * (2 if n_passes else 1)) as advance:
        while (n_before := peaks.n_taken) < grid.n_dots:
            peaks.take_peaks(advance)
            level_step *= 1.05 if peaks.n_taken > n_before else 2
            level -= level_step
            peaks.field += np.float32(level_step) * first_field
        peaks.field += (level + _PEAK_PULL - noise) * first_field
        for _ in range(n_passes):
            peaks.refine()
            advance(grid.n_dots / n_passes)
    return peaks.xy


METHOD = Method(
    "Dots at the peaks of the ink's potential, larger in the darks.", DatafieldSettings, place
)
