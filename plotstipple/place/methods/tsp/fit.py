"""Moving the corners of a closed line until its ink, seen blurred, is the picture."""

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.common.field import clip_to_picture
from plotstipple.place.common.stroke_fit import Adam, StrokeError
from plotstipple.tone.target import Target
from plotstipple.util import progress
from plotstipple.util.arrays import Floats

# A corner's move, as a share of its edges' length, in the first step and the last.
_STEP_SIZES = (0.24, 0.04)
_STIFFNESS = 0.15
# Near black, more line is always better and would only tangle, so there the corners come to rest.
_RESTING_COVERAGE = (0.75, 0.97)


def closed_line(xy_mm: Floats, dot_mm: float) -> Marks:
    """Return the one mark that runs through a loop's corners and back to the first."""
    return Marks.from_lines([np.vstack([xy_mm, xy_mm[:1]])], dot_mm)


def _chaikin(xy_mm: Floats, n_cuts: int) -> Floats:
    """Round a loop by Chaikin's corner cutting."""
    for _ in range(n_cuts):
        quarter_mm = (np.roll(xy_mm, -1, axis=0) - xy_mm) / 4
        xy_mm = np.hstack([xy_mm + quarter_mm, xy_mm + 3 * quarter_mm]).reshape(-1, 2)
    return xy_mm


def fit_loop(xy_mm: Floats, target: Target, dot_mm: float, n_steps: int, n_cuts: int) -> Floats:
    """Move a loop's (n, 2) corners to suit the tone, and round them. Edges may then cross."""
    error, adam = StrokeError(target, dot_mm), Adam(len(xy_mm))
    edge_mm = np.hypot(*(xy_mm - np.roll(xy_mm, 1, axis=0)).T)
    scale_mm = np.minimum(edge_mm, np.roll(edge_mm, -1))
    scale_mm *= np.interp(target.at(xy_mm), _RESTING_COVERAGE, (1, 0))
    with progress.task("Fitting the line", n_steps) as advance:
        for step_size in np.geomspace(*_STEP_SIZES, n_steps):
            line = closed_line(_chaikin(xy_mm, min(n_cuts, 1)), dot_mm)
            first, last = error.gradient(xy_mm, np.roll(xy_mm, -1, axis=0), line)
            slope = first + np.roll(last, 1, axis=0)
            move = _STIFFNESS * _straightening(xy_mm) + adam.step(slope)
            moved_mm = clip_to_picture(target, xy_mm + move * (step_size * scale_mm)[:, None])
            xy_mm = np.where(target.at(moved_mm)[:, None] > 0, moved_mm, xy_mm)
            advance(1)
    return _chaikin(xy_mm, n_cuts)


def _straightening(xy_mm: Floats) -> Floats:
    """Return a pull against zigzags, which leaves an even curve alone."""
    run = np.roll(xy_mm, -1, axis=0) - xy_mm
    run /= np.maximum(np.sqrt(run[:, :1] ** 2 + run[:, 1:] ** 2), 1e-9)
    turn = run - np.roll(run, 1, axis=0)
    return turn - (np.roll(turn, 1, axis=0) + np.roll(turn, -1, axis=0)) / 2
