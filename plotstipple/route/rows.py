"""Putting dots that lie on rows in the order of a laser's sweeps."""

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.rows import MAX_RUN_SPACING, MIN_ROWS

_MIN_DOTS_OF_A_ROW = 3
_MIN_PITCH_DOTS = 0.25


def order_in_rows(marks: Marks, *, home_mm: tuple[float, float]) -> Marks:
    """Sweep the rows in alternate directions from the corner nearest home, and chain the runs."""
    dots = marks.dots()
    if not len(dots):
        return dots
    x_mm, y_mm = dots.xy_mm.T
    x_sign, y_sign = (
        1 if 2 * home <= along_mm.min() + along_mm.max() else -1
        for home, along_mm in zip(home_mm, (x_mm, y_mm), strict=True)
    )
    row = np.unique(y_sign * y_mm, return_inverse=True)[1]
    dots = dots.take(np.lexsort((x_mm * x_sign * (1 - 2 * (row % 2)), row)))
    along_mm, down_mm = np.diff(dots.xy_mm, axis=0).T
    is_apart = (down_mm != 0) | (np.abs(along_mm) > MAX_RUN_SPACING * dots.diameter_mm[1:])
    starts = np.flatnonzero(np.concatenate([[True], is_apart, [True]]))
    return Marks(dots.xy_mm, starts, dots.diameter_mm[starts[:-1]], dots.is_line[starts[:-1]])


def restore_rows(marks: Marks, *, home_mm: tuple[float, float]) -> Marks | None:
    """Order an edited row drawing, with its stray dots on the nearest row. None if it has none."""
    if not len(marks) or marks.is_line.any() or np.ptp(marks.diameter_mm):
        return None
    dots = marks.dots()
    x_mm, y_mm = dots.xy_mm.T
    levels_mm, counts = np.unique(y_mm, return_counts=True)
    rows_mm = levels_mm[counts >= _MIN_DOTS_OF_A_ROW]
    if len(rows_mm) < MIN_ROWS:
        return None
    # A brush may leave a few dots level by chance, so the pitch is the commonest gap.
    gaps_mm, n_alike = np.unique(np.diff(rows_mm).round(9), return_counts=True)
    pitch_mm, first_mm = gaps_mm[n_alike.argmax()], levels_mm[counts.argmax()]
    if pitch_mm < _MIN_PITCH_DOTS * dots.diameter_mm[0]:
        return None
    low, high = (np.array([y_mm.min(), y_mm.max()]) - first_mm) / pitch_mm
    row = np.rint((y_mm - first_mm) / pitch_mm).clip(np.ceil(low - 1e-3), np.floor(high + 1e-3))
    on_rows = np.column_stack([x_mm, (first_mm + row * pitch_mm).clip(y_mm.min(), y_mm.max())])
    return order_in_rows(dots.with_points(on_rows), home_mm=home_mm)
