"""Interleaving: each mark goes to the pass in which its neighbours are fewest and furthest."""

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.route.neighbours import sort_and_find_nearest
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Ints, Ints32
from plotstipple.util.kernels import kernel

_NEIGHBOURS_PER_PASS = 3
_MAX_SAMPLES_PER_MARK = 8  # With more, a line's nearest points would all be its own.
_ROUNDS = 4
_MARKS_PER_CALL = 1 << 18
_MIN_SQUARED_MM2 = 1e-12


@kernel
def _choose_passes(
    which: Ints,
    starts: Ints,
    samples: Ints,
    xy_mm: Floats,
    nearest: Ints32,
    mark_of: Ints,
    crowding: Floats,
    pass_of: Ints,
) -> None:
    """Move each of these marks to its least crowded pass, but never to its nearest neighbour's."""
    n_passes = len(crowding)
    for mark in which:
        crowding[:] = 0.0
        closest, closest_mm2 = -1, np.inf
        for point in samples[starts[mark] : starts[mark + 1]]:
            for other in nearest[point]:
                taken = pass_of[mark_of[other]]
                if mark_of[other] == mark or taken < 0:
                    continue
                dx, dy = xy_mm[other, 0] - xy_mm[point, 0], xy_mm[other, 1] - xy_mm[point, 1]
                squared_mm2 = max(dx * dx + dy * dy, _MIN_SQUARED_MM2)
                crowding[taken] += 1 / (squared_mm2 * squared_mm2)
                if squared_mm2 < closest_mm2:
                    closest, closest_mm2 = taken, squared_mm2
        if closest >= 0:
            crowding[closest] = np.inf
        best = mark % n_passes  # Ties go to each pass in turn.
        for candidate in range(n_passes):
            if crowding[candidate] < crowding[best]:
                best = candidate
        pass_of[mark] = best


def assign_passes(marks: Marks, n_passes: int) -> Ints:
    """Return each mark's pass, from 0. No dot shares one with its nearest neighbour."""
    if len(marks) <= n_passes:
        return np.arange(len(marks))
    xy_mm, starts = _sample_points(marks)
    with progress.task("Interleaving", 1 + _ROUNDS) as advance:
        source, nearest = sort_and_find_nearest(
            xy_mm, _NEIGHBOURS_PER_PASS * n_passes, lambda _: None
        )
        advance(1)
        mark_of = np.repeat(np.arange(len(marks)), np.diff(starts))[source]
        samples = np.empty(len(source), np.int64)
        samples[source] = np.arange(len(source))
        gaps_mm = np.hypot(*(xy_mm - xy_mm[nearest[:, 0]]).T)[samples]
        # A dot's nearest neighbour has a gap no wider than its own, and so has chosen before it.
        by_gap = np.argsort(np.minimum.reduceat(gaps_mm, starts[:-1]), kind="stable")
        by_place = np.argsort(samples[starts[:-1]])
        pass_of, crowding = np.full(len(marks), -1), np.empty(n_passes)
        for turns in [*[by_place] * (_ROUNDS - 1), by_gap]:
            for which in np.array_split(turns, 1 + len(marks) // _MARKS_PER_CALL):
                _choose_passes(which, starts, samples, xy_mm, nearest, mark_of, crowding, pass_of)
            advance(1)
    return pass_of


def _sample_points(marks: Marks) -> tuple[Floats, Ints]:
    """Return a few points spread along each mark, and where each mark's begin."""
    n_points = marks.n_points
    counts = np.minimum(n_points, _MAX_SAMPLES_PER_MARK)
    starts = np.concatenate([[0], np.cumsum(counts)])
    mark = np.repeat(np.arange(len(marks)), counts)
    nth = np.arange(starts[-1]) - starts[mark]
    within = nth * (n_points[mark] - 1) // np.maximum(counts[mark] - 1, 1)
    return marks.xy_mm[marks.starts[mark] + within], starts
