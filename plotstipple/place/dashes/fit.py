"""From a field to marks: seeded, evened out, fitted, and written as chains of dots."""

import math

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.common.ray_cells import relax_dots
from plotstipple.place.common.relaxation_grid import CELLS_PER_DOT
from plotstipple.place.common.seeding import scatter
from plotstipple.place.dashes.descent import descend_strokes
from plotstipple.place.dashes.field import BORDER_CELLS, DashField, Dashing
from plotstipple.place.methods.inkfit import InkfitSettings
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Floats32

_STEPS_PER_INKFIT_STEP = 1.5
_DRAFT_STEPS = 6
# A shorter dash looks like a smudged dot. Sizes below this are met by mixing it with dots.
_MIN_DASH_SIZE = 1.8
_MIN_LENGTH_DOTS = 0.1  # What the fit leaves shorter than this becomes a dot.
# A chain's dots are spaced for the machine, if the pen is so fine that touching dots would slow
# it: an EBB takes 4 ms for any move, and a serial line about as long for a G-code command.
_MIN_SPACING_MM = 0.4
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def place_dashes(
    field: DashField,
    dashing: Dashing,
    settings: InkfitSettings,
    rng: np.random.Generator,
    *,
    is_draft: bool = False,
) -> Marks:
    """Return dots and dashes in no order. A draft is hardly fitted, and only good for timing."""
    density = field.marks_per_cell(dashing)
    centres = scatter(density, round(float(density.sum(dtype=np.float64))), rng)
    if not len(centres):
        return Marks.from_dots([], field.dot_mm)
    n_even_steps = min(settings.even_steps, 2) if is_draft else settings.even_steps
    n_steps = _DRAFT_STEPS if is_draft else math.ceil(_STEPS_PER_INKFIT_STEP * settings.steps)
    cell_mm = field.dot_mm / CELLS_PER_DOT
    right, bottom = (BORDER_CELLS + side_mm / cell_mm for side_mm in field.size_mm)
    with progress.task("Placing dashes", n_even_steps + n_steps) as advance:
        centres = relax_dots(centres, density, n_steps=n_even_steps, on_step=lambda: advance(1))
        columns, rows = centres.astype(np.intp).T
        ends = descend_strokes(
            centres,
            field.angles[rows // 2, columns // 2],
            _half_lengths(field.sizes_for(dashing)[rows, columns]),
            field.coverage_for(dashing),
            box=(BORDER_CELLS, BORDER_CELLS, right, bottom),
            blur_cells=settings.blur * CELLS_PER_DOT,
            sharpness=settings.sharpness,
            n_steps=n_steps,
            on_step=lambda: advance(1),
        )
    ends_mm = (ends.reshape(-1, 2, 2).astype(float) - BORDER_CELLS) * cell_mm
    return chain_dots(np.clip(ends_mm, 0, field.size_mm), field.dot_mm)


def _half_lengths(sizes: Floats32) -> Floats32:
    """Return half the length, in cells, of marks whose mean ink is these numbers of dots."""
    is_dash = np.arange(len(sizes)) * _GOLDEN_RATIO % 1 < (sizes - 1) / (_MIN_DASH_SIZE - 1)
    return is_dash * (np.maximum(sizes, _MIN_DASH_SIZE) - 1) * np.float32(math.pi / 4)


def chain_dots(ends_mm: Floats, dot_mm: float) -> Marks:
    """Turn the (n, 2, 2) ends of strokes into chains, of as few dots as still overlap."""
    spans_mm = ends_mm[:, 1] - ends_mm[:, 0]
    lengths_mm = np.hypot(*spans_mm.T)
    n_links = np.ceil(lengths_mm / max(dot_mm, _MIN_SPACING_MM)).astype(np.int64)
    n_links[lengths_mm < _MIN_LENGTH_DOTS * dot_mm] = 0
    starts = np.append(0, np.cumsum(n_links + 1))
    mark = np.repeat(np.arange(len(ends_mm)), n_links + 1)
    number = np.arange(len(mark)) - starts[mark]
    share = np.where(n_links[mark] > 0, number / np.maximum(n_links[mark], 1), 0.5)
    xy_mm = ends_mm[mark, 0] + share[:, None] * spans_mm[mark]
    return Marks(xy_mm, starts, np.full(len(ends_mm), dot_mm), np.zeros(len(ends_mm), bool))
