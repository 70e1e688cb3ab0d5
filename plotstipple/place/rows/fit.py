"""From a target to dots on rows. In the darks some come in runs, which burn as one stroke."""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.rows import MAX_RUN_SPACING, RUN_SPACING
from plotstipple.place.common.descent import Descent
from plotstipple.place.common.ray_cells import relax_dots
from plotstipple.place.common.relaxation_grid import CELLS_PER_DOT, RelaxationGrid
from plotstipple.place.common.voronoi_cells import values_at
from plotstipple.place.dot_density import density_for_coverage, expected_dots
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.inkfit import InkfitSettings
from plotstipple.place.rows import descent
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Floats32

# Pairs of coverage and the density of runs. More would be more lines than an Arduino can plan.
_RUN_DENSITY = ((0.0, 0.0), (0.64, 0.64), (0.85, 0.64), (1.0, 0.56))
_MAX_GROWTH = 3  # Runs may grow to this many times their mean length. Longer ones show as lines.
_BLACK = 0.97
_SPARE_DOTS_IN_BLACK = 4
_STEPS_PER_FREE_STEP = 2


class Rows(NamedTuple):
    """Level rows at `first_mm + k * pitch_mm`, for every whole k."""

    first_mm: float
    pitch_mm: float


def place_on_rows(job: PlacementInput, settings: InkfitSettings, rows: Rows) -> Marks:
    """Return lone dots with the target's tone. The job's `n_dots` is not heeded."""
    n_runs = round(expected_dots(job.target, job.dot_mm, _RUN_DENSITY))
    if n_runs == 0:
        return Marks.from_dots([], job.dot_mm)
    n_steps, rng = _STEPS_PER_FREE_STEP * settings.steps, job.rng()
    with progress.task("Placing dots", settings.even_steps + n_steps) as advance:
        grid = RelaxationGrid.of(job.target, job.dot_mm, n_runs, _RUN_DENSITY)
        xy = relax_dots(
            grid.seeds(rng), grid.density, n_steps=settings.even_steps, on_step=lambda: advance(1)
        )
        apron_cells = (len(grid.coverage) - round(job.target.height_mm / grid.cell_mm)) // 2
        runs = _seed_runs(xy, values_at(grid.coverage, xy), rng)
        blur_cells = settings.blur * CELLS_PER_DOT
        descent.fit_runs(
            runs,
            Descent(grid.coverage, blur_cells=blur_cells, sharpness=settings.sharpness),
            first_row=rows.first_mm / grid.cell_mm + apron_cells,
            pitch=rows.pitch_mm / grid.cell_mm,
            n_steps=n_steps,
            on_step=lambda: advance(1),
        )
    x_mm, y_mm = ((runs[:, :2].astype(float) - apron_cells) * grid.cell_mm).T
    half_mm = runs[:, descent.LENGTH] * (grid.cell_mm / 2)
    row = np.rint((y_mm - rows.first_mm) / rows.pitch_mm)
    spans = np.array([x_mm - half_mm, x_mm + half_mm, rows.first_mm + row * rows.pitch_mm])
    return Marks.from_dots(_dots_along(_merge_spans(spans, job), job.dot_mm), job.dot_mm)


def _seed_runs(xy: Floats, coverage: Floats32, rng: np.random.Generator) -> Floats32:
    """Let some dots be runs, long enough to make up the ink that their density lacks."""
    coverage = coverage.clip(1e-6, 1)
    lack = density_for_coverage(coverage) / density_for_coverage(coverage, _RUN_DENSITY) - 1
    mean_length = lack.clip(0) * (math.pi / 2)
    spare_dots = _MAX_GROWTH * mean_length / descent.SPACING_CELLS
    max_spare_dots = (
        np.floor(spare_dots + rng.random(len(xy))) + (coverage > _BLACK) * _SPARE_DOTS_IN_BLACK
    )
    runs = np.zeros((len(xy), descent.N_COLUMNS), np.float32)
    runs[:, :2] = xy
    runs[:, descent.MAX_LENGTH] = descent.SPACING_CELLS * max_spare_dots
    runs[:, descent.LENGTH] = (max_spare_dots > 0) * mean_length / spare_dots.clip(1e-9, 1)
    return runs


def _merge_spans(spans: Floats, job: PlacementInput) -> Floats:
    """Cut spans, (3, n) of left, right and y, to the target, and merge those that are one run."""
    width_mm, height_mm = job.target.width_mm, job.target.height_mm
    left_mm, right_mm, y_mm = spans
    spans = spans[:, (right_mm >= 0) & (left_mm <= width_mm) & (y_mm >= 0) & (y_mm <= height_mm)]
    if not spans.size:
        return spans
    spans = spans[:, np.lexsort(spans[::2])]
    spans[:2] = spans[:2].clip(0, width_mm)
    # Laid end to end, all rows are one line.
    offset_mm = np.cumsum(np.diff(spans[2], prepend=0) > 0) * (width_mm + job.dot_mm)
    reach_mm = np.maximum.accumulate(spans[1] + offset_mm)
    is_apart = (spans[0] + offset_mm)[1:] - reach_mm[:-1] > MAX_RUN_SPACING * job.dot_mm
    firsts = np.flatnonzero(np.append(True, is_apart))
    return np.array([spans[0, firsts], np.maximum.reduceat(spans[1], firsts), spans[2, firsts]])


def _dots_along(spans: Floats, dot_mm: float) -> Floats:
    """Space dots evenly along each span. One that is too short for two gets one in its middle."""
    left_mm, right_mm, y_mm = spans
    length = (right_mm - left_mm) / dot_mm
    n_gaps = np.rint(length / RUN_SPACING).astype(np.int64)
    n_gaps += (n_gaps > 0) & (length > n_gaps * (MAX_RUN_SPACING - 1e-6))
    span = np.repeat(np.arange(len(n_gaps)), n_gaps + 1)
    index = np.arange(len(span)) - (np.cumsum(n_gaps + 1) - n_gaps - 1)[span]
    share = np.where(n_gaps[span] > 0, index / n_gaps.clip(1)[span], 0.5)
    x_mm = np.minimum(left_mm[span] + share * (right_mm - left_mm)[span], right_mm[span])
    return np.column_stack([x_mm, y_mm[span]])
