"""Dots in rows, which a laser burns in flight. Their places and order are the only record of it."""

import numpy as np

from plotstipple.model.marks import Marks

# In dot diameters: the spacing of a run's dots, and the widest that still makes a run.
RUN_SPACING = 0.8
MAX_RUN_SPACING = 0.87
ROW_PITCH_DOTS = 2 / 3  # From one row to the next.
MIN_ROWS = 16  # A short path through a small grid can be a serpentine by chance.

_MIN_DOTS_PER_ROW = 2


def is_in_rows(marks: Marks) -> bool:
    """Tell whether the marks are equal dots on level rows, in turn and in alternate directions."""
    if len(marks) < MIN_ROWS or np.ptp(marks.diameter_mm):
        return False
    if marks.is_line.any() or not (len(marks.xy_mm) == len(marks) or has_level_runs(marks)):
        return False
    x_mm, y_mm = marks.xy_mm.T
    down_mm = np.diff(y_mm)
    is_along = down_mm == 0
    n_rows = len(y_mm) - int(is_along.sum())
    if not MIN_ROWS <= n_rows <= len(y_mm) / _MIN_DOTS_PER_ROW or down_mm.min() < 0 < down_mm.max():
        return False
    ahead_mm = (np.diff(x_mm) * (1 - 2 * (np.cumsum(~is_along) % 2)))[is_along]
    return not ahead_mm.min() < 0 < ahead_mm.max()


def has_level_runs(marks: Marks) -> bool:
    """Tell whether there are chains of dots, and all lie level as the runs of rows do."""
    if len(marks.xy_mm) == len(marks) or marks.is_line.any():
        return False
    y_mm = marks.xy_mm[:, 1]
    return bool((y_mm == np.repeat(y_mm[marks.starts[:-1]], marks.n_points)).all())
