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
    states_passed,
)


class Detour(Command):
    """A move of the host's own among the program's, from which a plot cannot be resumed."""


class Backlog:
    """The accepted commands that may still be waiting in the machine's queue.

    Three things prove a command finished, and none of them makes the machine wait: the answer to a
    later command that drains the queue, more later moves accepted than the queue can hold, and a
    reported position further along the path.

    Attributes:
        finished: The state up to which all is done.
        resumable: The last such state that a machine could be brought back to.
        n_moves: The unfinished moves that take a slot in the queue.
    """

    def __init__(self, start: ProgramState, *, holds_all_moves: bool = False) -> None:
        self.finished = self.resumable = self._passed = start
        self.n_moves = 0
        self._holds_all_moves = holds_all_moves
        self._commands: collections.deque[Command] = collections.deque()
        self._n_curves = 0
        self._seconds = self._begun_s = 0.0

    @property
    def knows_path(self) -> bool:
        """Whether the machine must be on the straight moves that are unfinished."""
        return self._holds_all_moves and not self._n_curves and self._passed.is_known

    @property
    def unfinished_s(self) -> float:
        """A rough time for the least that the machine still has to do."""
        return max(self._seconds - self._begun_s, 0.0) if self._commands else 0.0

    def accept(self, command: Command, queue_moves: int) -> None:
        """Note a command that a machine with a queue of this length has answered."""
        commands = self._commands
        if command.after is not None:
            commands.append(command)
            self._count(command, 1)
        if command.kind is CommandKind.DRAIN or command.kind is CommandKind.HOME:
            self.finish_all()
        while commands and (self.n_moves > queue_moves or commands[0].kind < CommandKind.NUDGE):
            self._finish_one()

    def finish_all(self) -> None:
        """Note that motion has ended."""
        while self._commands:
            self._finish_one()

    def seen_at(self, point: Point, tolerance_mm: float) -> bool:
        """Note a reported position, and tell whether it lies on the path."""
        passed = next(states_passed(self._passed, self._commands, point, tolerance_mm), None)
        if passed is None:
            return False
        while self._passed is not passed:
            self._finish_one()
        self._begun_s = self._latest_match_s(point, tolerance_mm)
        return True

    def is_near(self, point: Point, tolerance_mm: float, unanswered: Iterable[Command]) -> bool:
        """Tell whether a position could be on what was sent, without taking that as progress."""
        commands = [*self._commands, *(each for each in unanswered if each.after is not None)]
        is_curved = any(command.kind >= CommandKind.CURVE for command in commands)
        return is_curved or any(states_passed(self._passed, commands, point, tolerance_mm))

    def _latest_match_s(self, point: Point, tolerance_mm: float) -> float:
        """Where the path crosses itself, the machine may have this much more behind it."""
        start_mm, before_s, latest_s = self._passed.at_mm, 0.0, 0.0
        for command in self._commands:
            assert command.after is not None
            end_mm = command.after.at_mm
            if start_mm != end_mm and is_on_segment(point, start_mm, end_mm, tolerance_mm):
                share = min(math.dist(start_mm, point) / math.dist(start_mm, end_mm), 1.0)
                latest_s = before_s + share * command.seconds
            start_mm, before_s = end_mm, before_s + command.seconds
        return latest_s

    def _count(self, command: Command, sign: int) -> None:
        self.n_moves += sign * (command.kind is CommandKind.LINE)
        self._n_curves += sign * (command.kind >= CommandKind.CURVE)
        self._seconds += sign * command.seconds

    def _finish_one(self) -> None:
        command = self._commands.popleft()
        assert command.after is not None
        self._count(command, -1)
        self._passed, self._begun_s = command.after, max(self._begun_s - command.seconds, 0.0)
        if not isinstance(command, Detour):
            self.finished = command.after
            if command.after.is_known:
                self.resumable = command.after
