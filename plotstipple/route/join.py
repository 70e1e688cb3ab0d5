"""Joining overlapping dots into chains that are drawn without lifting the pen."""

import numpy as np

from plotstipple.model.marks import Marks


def join_dots(marks: Marks, *, max_dots: int | None = None) -> Marks:
    """Chain each dot to the next in plot order, if they are of one size and overlap.

    With `max_dots`, a new chain begins after that many, and the chains that exist stay as they are.
    """
    hops_mm = marks.first_xy_mm[1:] - marks.last_xy_mm[:-1]
    is_dot, diameter_mm = ~marks.is_line, marks.diameter_mm
    opens_mark = np.ones(len(marks), dtype=bool)
    opens_mark[1:] = ~(
        is_dot[1:]
        & is_dot[:-1]
        & (diameter_mm[1:] == diameter_mm[:-1])
        & (np.hypot(hops_mm[:, 0], hops_mm[:, 1]) <= diameter_mm[1:])
    )
    if max_dots is not None:
        is_chain = marks.n_points > 1
        opens_mark[1:] |= is_chain[1:] | is_chain[:-1]
        number = np.arange(len(marks))
        opens_mark |= (number - np.maximum.accumulate(number * opens_mark)) % max_dots == 0
    return Marks(
        marks.xy_mm,
        marks.starts[np.append(opens_mark, True)],
        diameter_mm[opens_mark],
        marks.is_line[opens_mark],
        None if marks.fill_rgb is None else marks.fill_rgb[opens_mark],
    )
