"""Draft dashes for a preview, about as long as a plot time would make them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from plotstipple.model.marks import Marks
from plotstipple.place.dashes.field import MIN_STRETCH, DashField, Dashing, LiftCounter
from plotstipple.place.dashes.fit import place_dashes
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.inkfit import InkfitSettings

_MAX_DOTS_ACROSS = 220  # A larger picture is previewed with a wider pen.
_GUESSES = 3


class DraftDashes(NamedTuple):
    """Each pen's marks, and the tone strength that is left: 1 unless the ink had to be thinned."""

    marks: list[Marks]
    tone_strength: float


class DashPreviewer:
    """Keeps the pens' flow fields, which do not depend on the time."""

    def __init__(self, tasks: Sequence[PlacementInput], side_mm: float) -> None:
        finest_mm = min(task.dot_mm for task in tasks)
        self._tasks = tasks
        self._widening = max(side_mm / _MAX_DOTS_ACROSS / finest_mm, 1.0)
        self._fields = [DashField.of(task.target, task.dot_mm * self._widening) for task in tasks]
        self._counter = LiftCounter(self._fields)

    def draft(self, limit_s: float, seconds_of: Callable[[float, float], float]) -> DraftDashes:
        """`seconds_of` times a number of marks of a length in dot diameters."""
        dashing = Dashing(MIN_STRETCH)
        for _ in range(_GUESSES):
            if (n_lifts := self._counter.count(dashing)) == 0:
                break
            ink_dots = self._counter.count(dashing._replace(stretch=MIN_STRETCH)) / n_lifts
            seconds = seconds_of(n_lifts * self._widening**2, (ink_dots - 1) * math.pi / 4)
            dashing = self._counter.solve(n_lifts * limit_s / seconds)
        marks = [
            place_dashes(field, dashing, InkfitSettings(), task.rng(), is_draft=True)
            for task, field in zip(self._tasks, self._fields, strict=True)
        ]
        return DraftDashes(marks, dashing.tone_strength)
