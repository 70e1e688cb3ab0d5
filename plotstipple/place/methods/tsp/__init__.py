"""One closed line through a stipple, as in Kaplan and Bosch, "TSP Art".

A tour's length per area grows with the square root of its points' density. So the points are as
dense as the square of the tone, and are then moved until the line's real ink is the picture.
"""

import dataclasses

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import apply_budget
from plotstipple.place.common.ray_cells import relax_dots
from plotstipple.place.common.relaxation_grid import RelaxationGrid
from plotstipple.place.dot_density import DensityCurve, dot_area_mm2
from plotstipple.place.method import Method, PlacementInput
from plotstipple.place.methods.tsp.clip import confine_loop, inset_target
from plotstipple.place.methods.tsp.detours import reroute_bridges
from plotstipple.place.methods.tsp.fit import closed_line, fit_loop
from plotstipple.place.methods.tsp.self_avoidance import MIN_SPACING_MM, make_simple
from plotstipple.route.order import closed_tour
from plotstipple.tone.target import Target
from plotstipple.util import progress
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError
from plotstipple.util.limits import check_dot_count
from plotstipple.util.settings import Settings, setting

# By coverage, the points per square of the pen's width, over the square of that coverage.
_CROWDING = ((0.0, 0.6, 0.8, 0.9, 0.96, 1.0), (1.05, 1.06, 1.07, 1.12, 1.25, 1.65))
_DENSITY: DensityCurve = tuple(
    (coverage, dot_area_mm2(1) * coverage**2 * float(np.interp(coverage, *_CROWDING)))
    for coverage in np.linspace(0, 1, 101).tolist()
)


@dataclasses.dataclass(frozen=True)
class TspSettings(Settings):
    rounding: int = setting(
        0,
        "Times that the corners are cut, each doubling the points. 2 gives curves.",
        low=0,
        high=4,
    )
    steps: int = setting(
        24, "Steps that fit the line's ink to the picture. 0 leaves a plain tour.", low=0, high=1000
    )
    even_steps: int = setting(12, "Steps that even out the points first.", low=0, high=200)


def place(job: PlacementInput, settings: TspSettings) -> Marks:
    if job.clip is not None:
        job = dataclasses.replace(job, target=inset_target(job.target, job.clip, job.dot_mm))
    target, n_points = apply_budget(job, _DENSITY)
    if job.n_dots is None and target.coverage.any():
        n_points = max(n_points, 3)
    if n_points == 0:
        return Marks.from_dots([], job.dot_mm)
    check_dot_count(n_points << settings.rounding)
    _check_room(target, n_points << settings.rounding)
    xy_mm = _even_points(job, target, n_points, settings.even_steps)
    if n_points == 1:
        return Marks.from_dots(xy_mm, job.dot_mm)
    xy_mm = xy_mm[closed_tour(xy_mm, seed=job.seed)]
    if n_points > 2:
        xy_mm = reroute_bridges(xy_mm, target, job.dot_mm)
        xy_mm = fit_loop(xy_mm, target, job.dot_mm, settings.steps, settings.rounding)
        size_mm = target.width_mm, target.height_mm
        xy_mm = make_simple(xy_mm, size_mm)
        if job.clip is not None:
            xy_mm = confine_loop(xy_mm, job.clip, job.dot_mm, size_mm)
    return closed_line(xy_mm, job.dot_mm)


def _check_room(target: Target, n_points: int) -> None:
    max_points = max(3, int(target.inked_mm2 / MIN_SPACING_MM**2))
    if n_points > max_points:
        raise InputError(
            f"A line that never meets itself has room for {max_points:,} points in this picture, "
            f"not {n_points:,}. Ask for fewer --dots, or choose a larger paper or a wider pen."
        )


def _even_points(job: PlacementInput, target: Target, n_points: int, n_steps: int) -> Floats:
    grid = RelaxationGrid.of(target, job.dot_mm, n_points, _DENSITY)
    seeds = grid.seeds(job.rng())
    with progress.task("Placing points", n_steps) as advance:
        xy = relax_dots(seeds, grid.density, n_steps=n_steps, on_step=lambda: advance(1))
    return grid.dots_mm(xy)


METHOD = Method("One closed line that never crosses itself.", TspSettings, place)
