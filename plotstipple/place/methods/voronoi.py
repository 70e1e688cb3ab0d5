"""Weighted Voronoi stippling, as in Deussen and Isenberg, "Halftoning and Stippling".

Relaxation with weight w settles at a point density of the square root of w. So the weight here
is the target density squared; the chapter's own weight, the darkness, flattens the tones.
"""

import dataclasses
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import apply_budget
from plotstipple.place.common.relaxation_grid import RelaxationGrid
from plotstipple.place.common.voronoi_cells import WeightField
from plotstipple.place.dot_density import EVEN_DENSITY
from plotstipple.place.method import Method, PlacementInput
from plotstipple.util import progress
from plotstipple.util.settings import Settings, setting


@dataclasses.dataclass(frozen=True)
class VoronoiSettings(Settings):
    weighting: Literal["true", "classic"] = setting(
        "true", "'true' keeps the tone; 'classic' weights by darkness, and is softer."
    )
    step: float = setting(
        1.0, "The part of the way to its centroid that a dot moves.", low=0.01, high=1
    )
    tolerance: float = setting(
        0.005, "Stop once the mean move is below this share of the dots' spacing.", low=0, high=1
    )
    max_steps: int = setting(60, "Stop here at the latest, before crystals form.", low=0, high=5000)


def place(job: PlacementInput, settings: VoronoiSettings) -> Marks:
    target, n_dots = apply_budget(job)
    if n_dots == 0:
        return Marks.from_dots([], job.dot_mm)
    with progress.task("Placing dots", settings.max_steps) as advance:
        grid = RelaxationGrid.of(target, job.dot_mm, n_dots, EVEN_DENSITY)
        field = WeightField(grid.density**2 if settings.weighting == "true" else grid.coverage)
        xy = grid.seeds(job.rng())
        for _ in range(settings.max_steps):
            spacing = grid.spacing(xy)
            before, xy = xy, field.lloyd_step(xy, spacing, settings.step)
            advance(1)
            if np.mean(np.hypot(*(xy - before).T) / spacing) < settings.tolerance:
                break
    return Marks.from_dots(grid.dots_mm(xy), job.dot_mm)


METHOD = Method("The classic even stipple, by weighted Lloyd relaxation.", VoronoiSettings, place)
