"""Ink fit: move the dots until the ink that they really cover, seen blurred, is the picture."""

import dataclasses

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.place.budget import budgeted
from plotstipple.place.common.descent import descend
from plotstipple.place.common.ray_cells import relaxed
from plotstipple.place.common.relaxation_grid import CELLS_PER_DOT, RelaxationGrid
from plotstipple.place.dot_density import EVEN_LOAD
from plotstipple.place.method import Method, PlacementInput
from plotstipple.util import progress
from plotstipple.util.settings import Settings, setting

# The ink between joined dots moves with them, so it is measured anew after every few steps.
_REFIT_ROUNDS = 3
_REFIT_STEPS = 6
_REFIT_BORDER_CELLS = 4
_REFIT_FADES_IN = (0.35, 0.55)


@dataclasses.dataclass(frozen=True)
class InkfitSettings(Settings):
    steps: int = setting(32, "Steps of the fit. More give a truer tone.", low=1, high=2000)
    blur: float = setting(
        0.85, "The eye's blur, in dots. Less is crisper; more is smoother.", low=0.65, high=1.0
    )
    sharpness: float = setting(
        1.0, "How closely dots follow edges and fine detail, at some cost in tone.", low=0, high=4
    )
    even_steps: int = setting(8, "Steps that even out the spacing first.", low=0, high=200)


def place(job: PlacementInput, settings: InkfitSettings) -> Marks:
    target, n_dots = budgeted(job)
    if n_dots == 0:
        return Marks.from_dots([], job.dot_mm)
    with progress.task("Placing dots", settings.even_steps + settings.steps) as advance:
        canvas = RelaxationGrid.of(target, job.dot_mm, n_dots, EVEN_LOAD)
        # Lloyd's relaxation spaces what the blur cannot: dots far apart, and dots close together.
        seeds = canvas.seeds(job.rng())
        xy = relaxed(seeds, canvas.density, n_steps=settings.even_steps, on_step=lambda: advance(1))
        xy = descend(
            xy,
            canvas.coverage,
            blur_cells=settings.blur * CELLS_PER_DOT,
            n_steps=settings.steps,
            on_step=lambda: advance(1),
            sharpness=settings.sharpness,
        )
    return Marks.from_dots(canvas.dots_mm(xy), job.dot_mm)


def refit(job: PlacementInput, settings: InkfitSettings, marks: Marks) -> Marks:
    """Win back the tone that joining has changed. Tones too light for joins keep their dots."""
    from plotstipple.render.discs import coverage

    cell_mm = job.dot_mm / CELLS_PER_DOT
    wanted = np.pad(job.target.grid(cell_mm), _REFIT_BORDER_CELLS)
    border_mm = _REFIT_BORDER_CELLS * cell_mm
    frame = Frame(-border_mm, -border_mm, wanted.shape[1] * cell_mm, wanted.shape[0] * cell_mm)
    around = job.target.with_coverage(job.target.grid(3 * job.dot_mm)).at(marks.xy_mm)
    freedom = np.interp(around, _REFIT_FADES_IN, (0, 1))[:, None]
    with progress.task("Fitting joined dots", _REFIT_ROUNDS * _REFIT_STEPS) as advance:
        for _ in range(_REFIT_ROUNDS):
            between = coverage(marks, frame=frame, shape=wanted.shape)
            between -= coverage(marks.dots(), frame=frame, shape=wanted.shape)
            xy = descend(
                (marks.xy_mm + border_mm) / cell_mm,
                wanted,
                blur_cells=settings.blur * CELLS_PER_DOT,
                n_steps=_REFIT_STEPS,
                on_step=lambda: advance(1),
                sharpness=settings.sharpness,
                other_ink=between,
            )
            xy_mm = marks.xy_mm + freedom * (xy * cell_mm - border_mm - marks.xy_mm)
            marks = marks.with_points(
                np.clip(xy_mm, 0, (job.target.width_mm, job.target.height_mm))
            )
    return marks


METHOD = Method(
    "The truest tone: fits the dots' real ink to the picture as the eye sees it.",
    InkfitSettings,
    place,
    refit,
)
