"""Sweeping across the sheet: marks are plotted in bands, each finished before the next begins.

A mark belongs to the band that holds its rear edge, so nothing behind the present band is touched
or passed over again. The pen is never further behind the front of the ink than the depth of a band,
plus that of one line or chain, since those are drawn whole.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.model.plot_order import Direction
from plotstipple.util import progress
from plotstipple.util.arrays import Floats

# Puts marks on a short path from a point. It may join them.
Route = Callable[[Marks, tuple[float, float]], Marks]

MAX_EXTRA_TRAVEL = 0.15
MIN_BANDS = 4
_AIMED_EXTRA_TRAVEL = 0.12
_FIRST_DEPTH_HOPS = 5  # Evenly spread dots need no deeper bands.
_MAX_BANDS = 1000
_AXES = {"down": (1, 1), "up": (1, -1), "right": (0, 1), "left": (0, -1)}


def route_in_turn(parts: Sequence[Marks], route: Route, start_mm: tuple[float, float]) -> Marks:
    """Put each part on a short path from where the one before it ends."""
    if len(parts) == 1:
        return route(parts[0], start_mm)
    routed = []
    with progress.task("Ordering", sum(map(len, parts))) as advance:
        for part in filter(len, parts):
            with progress.listening(progress.Listener()):
                routed.append(route(part, start_mm))
            start_mm = (routed[-1].xy_mm[-1, 0], routed[-1].xy_mm[-1, 1])
            advance(len(part))
    return Marks.concatenate(routed)


def sweep_passes(
    passes: Sequence[Marks], direction: Direction, route: Route, home_mm: tuple[float, float]
) -> Marks:
    """Sweep each pass, in bands just deep enough to add at most `MAX_EXTRA_TRAVEL`.

    If even `MIN_BANDS` add more, the sweep comes first, and a notice says so.
    """
    free = route_in_turn(passes, route, home_mm)
    free_mm, span_mm = free.travel_mm(), float(np.ptp(_advance_mm(free, direction)))
    hop_mm = max(free_mm / len(free), float(free.diameter_mm.min()))
    n_bands = min(max(int(span_mm / (_FIRST_DEPTH_HOPS * hop_mm)), MIN_BANDS), _MAX_BANDS)
    while True:
        swept = _sweep(passes, direction, n_bands, route, home_mm)
        extra = swept.travel_mm() / free_mm - 1 if free_mm else 0.0
        if extra <= MAX_EXTRA_TRAVEL:
            return swept
        if n_bands == MIN_BANDS:
            progress.notice(
                f"The marks lie so that a sweep adds more than {100 * MAX_EXTRA_TRAVEL:g} % to "
                "the travel."
            )
            return swept
        # The extra travel is about in proportion to the number of bands.
        n_bands = max(int(n_bands * _AIMED_EXTRA_TRAVEL / extra), n_bands // 4, MIN_BANDS)


def backtrack_mm(marks: Marks, direction: Direction, n_passes: int = 1) -> float:
    """Measure the furthest that the pen ever is behind the front of its pass's ink."""
    if not len(marks):
        return 0.0
    advance_mm = _advance_mm(marks, direction)
    landings = marks.starts[1:-1]
    returns = np.argsort(advance_mm[landings] - advance_mm[landings - 1])[: n_passes - 1]
    passes = np.split(advance_mm, np.sort(landings[returns]))
    return max(float((np.maximum.accumulate(each) - each).max()) for each in passes)


def deepest_share(marks: Marks, direction: Direction) -> float:
    """Measure the most of the way across all the marks that a single one covers."""
    advance_mm, firsts = _advance_mm(marks, direction), marks.starts[:-1]
    depths_mm = np.maximum.reduceat(advance_mm, firsts) - np.minimum.reduceat(advance_mm, firsts)
    return float(depths_mm.max() / (np.ptp(advance_mm) or 1.0))


def _advance_mm(marks: Marks, direction: Direction) -> Floats:
    axis, sign = _AXES[direction]
    return sign * marks.xy_mm[:, axis]


def _sweep(
    passes: Sequence[Marks],
    direction: Direction,
    n_bands: int,
    route: Route,
    home_mm: tuple[float, float],
) -> Marks:
    bands = [band for marks in passes for band in _cut_into_bands(marks, direction, n_bands)]
    return route_in_turn(bands, route, home_mm)


def _cut_into_bands(marks: Marks, direction: Direction, n_bands: int) -> list[Marks]:
    rear_mm = np.minimum.reduceat(_advance_mm(marks, direction), marks.starts[:-1])
    by_rear = np.argsort(rear_mm, kind="stable")
    edges_mm = np.linspace(rear_mm.min(), rear_mm.max(), n_bands + 1)[:-1]
    cuts = np.unique([*np.searchsorted(rear_mm[by_rear], edges_mm), len(marks)])
    in_order = marks.take(by_rear)
    return [_slice(in_order, first, stop) for first, stop in itertools.pairwise(cuts)]


def _slice(marks: Marks, first: int, stop: int) -> Marks:
    """Unlike `Marks.take`, this costs nothing for the marks that are left out."""
    starts = marks.starts[first : stop + 1]
    return Marks(
        marks.xy_mm[starts[0] : starts[-1]],
        starts - starts[0],
        marks.diameter_mm[first:stop],
        marks.is_line[first:stop],
        None if marks.fill_rgb is None else marks.fill_rgb[first:stop],
    )
