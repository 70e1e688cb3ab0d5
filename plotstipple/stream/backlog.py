"""Telling what a machine has finished from what it has merely accepted."""

import collections
import math
from collections.abc import Iterable

from plotstipple.stream.commands import (
    Command,
    CommandKind,
    Point,
    ProgramState,
    is_on_segment,
    places_passed,
)


class Detour(Command):
    """A move of the host's own among the program's, from which a plot cannot be resumed."""


class Backlog:
    """The accepted steps that may still be waiting in the machine's queue.

    Three things prove a step finished, and none of them makes the machine wait: the answer to a
    later command that drains the queue, more later moves accepted than the queue can hold, and a
    reported position further along the path.

    Attributes:
        finished: The place up to which all is done.
        checkpoint: The last such place that a machine could be brought back to.
        n_moves: The unfinished moves that take a slot in the queue.
    """

    def __init__(self, start: ProgramState, *, holds_all_moves: bool = False) -> None:
        self.finished = self.checkpoint = self._passed = start
        self.n_moves = 0
        self._holds_all_moves = holds_all_moves
        self._steps: collections.deque[Command] = collections.deque()
        self._n_curves = 0
        self._seconds = self._begun_s = 0.0

    @property
    def knows_path(self) -> bool:
        """Whether the machine must be on the straight moves that are unfinished."""
        return self._holds_all_moves and not self._n_curves and self._passed.is_known

    @property
    def unfinished_s(self) -> float:
        """A rough time for the least that the machine still has to do."""
        return max(self._seconds - self._begun_s, 0.0) if self._steps else 0.0

    def accept(self, step: Command, queue_moves: int) -> None:
        """Note a step that a machine with a queue of this length has answered."""
        steps = self._steps
        if step.after is not None:
            steps.append(step)
            self._count(step, 1)
        if step.kind is CommandKind.DRAIN or step.kind is CommandKind.HOME:
            self.finish_all()
        while steps and (self.n_moves > queue_moves or steps[0].kind < CommandKind.NUDGE):
            self._finish_one()

    def finish_all(self) -> None:
        """Note that motion has ended."""
        while self._steps:
            self._finish_one()

    def seen_at(self, point: Point, tolerance_mm: float) -> bool:
        """Note a reported position, and tell whether it lies on the path."""
        passed = next(places_passed(self._passed, self._steps, point, tolerance_mm), None)
        if passed is None:
            return False
        while self._passed is not passed:
            self._finish_one()
        self._begun_s = self._latest_match_s(point, tolerance_mm)
        return True

    def is_near(self, point: Point, tolerance_mm: float, unanswered: Iterable[Command]) -> bool:
        """Tell whether a position could be on what was sent, without taking that as progress."""
        steps = [*self._steps, *(step for step in unanswered if step.after is not None)]
        is_curved = any(step.kind >= CommandKind.CURVE for step in steps)
        return is_curved or any(places_passed(self._passed, steps, point, tolerance_mm))

    def _latest_match_s(self, point: Point, tolerance_mm: float) -> float:
        """Where the path crosses itself, the machine may have this much more behind it."""
        start_mm, before_s, latest_s = self._passed.at_mm, 0.0, 0.0
        for step in self._steps:
            assert step.after is not None
            end_mm = step.after.at_mm
            if start_mm != end_mm and is_on_segment(point, start_mm, end_mm, tolerance_mm):
                share = min(math.dist(start_mm, point) / math.dist(start_mm, end_mm), 1.0)
                latest_s = before_s + share * step.seconds
            start_mm, before_s = end_mm, before_s + step.seconds
        return latest_s

    def _count(self, step: Command, sign: int) -> None:
        self.n_moves += sign * (step.kind is CommandKind.LINE)
        self._n_curves += sign * (step.kind >= CommandKind.CURVE)
        self._seconds += sign * step.seconds

    def _finish_one(self) -> None:
        step = self._steps.popleft()
        assert step.after is not None
        self._count(step, -1)
        self._passed, self._begun_s = step.after, max(self._begun_s - step.seconds, 0.0)
        if not isinstance(step, Detour):
            self.finished = step.after
            if step.after.is_known:
                self.checkpoint = step.after
