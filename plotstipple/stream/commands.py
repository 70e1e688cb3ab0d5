"""A program as the host sees it: commands, and the state between each two of them."""

import enum
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

Point = tuple[float, float, float]

MAX_REPEATS = 32


class ProgramState(NamedTuple):
    """The state between two commands: position, pen and modal commands. Enough to resume from.

    Attributes:
        offset: The bytes of the program that lie before it.
        n_begun: The marks begun. A mark is one landing of the pen, or one lighting of the beam.
        down: Whether the last of those is still being drawn.
        at_mm: X, Y and Z from the job's origin; NaN where the program does not say.
        work_s: A rough time for all before it, which shares out the simulator's time.
        modes: The commands whose effect lasts, by what they set, oldest first.
    """

    offset: int
    n_begun: int
    down: bool
    at_mm: Point
    work_s: float
    modes: Mapping[str, str]

    @property
    def n_done(self) -> int:
        """The marks that are complete."""
        return self.n_begun - self.down

    @property
    def is_known(self) -> bool:
        """Whether a machine could be brought back here."""
        return not math.isnan(sum(self.at_mm))


class CommandKind(enum.IntEnum):
    """What a command means for the machine's queue. From `NUDGE` on, it may move the pen."""

    STILL = enum.auto()
    PAUSE = enum.auto()  # For the host alone: it waits for a person.
    DRAIN = enum.auto()  # Answered only once all motion has ended.
    ALONE = enum.auto()  # Needs an idle machine, which cannot listen meanwhile.
    NUDGE = enum.auto()  # Straight, but so short that a planner may drop it.
    LINE = enum.auto()  # Straight, and sure to take a slot in the queue.
    CURVE = enum.auto()  # By a way that the host does not know.
    HOME = enum.auto()


class Command(NamedTuple):
    """One command. `after` is None for those that the host adds to the program's."""

    text: str
    kind: CommandKind = CommandKind.STILL
    seconds: float = 0.0
    after: ProgramState | None = None


def is_on_segment(point: Point, start: Point, end: Point, tolerance_mm: float) -> bool:
    """Tell whether a point lies on a straight move."""
    dx, dy, dz = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    px, py, pz = point[0] - start[0], point[1] - start[1], point[2] - start[2]
    squared = dx * dx + dy * dy + dz * dz
    share = min(1.0, max(0.0, (px * dx + py * dy + pz * dz) / squared)) if squared else 0.0
    return math.hypot(px - share * dx, py - share * dy, pz - share * dz) <= tolerance_mm


def states_passed(
    start: ProgramState, commands: Iterable[Command], point: Point, tolerance_mm: float
) -> Iterator[ProgramState]:
    """Yield the state before each of `commands` that a machine seen at `point` could be working on.

    It has finished at least all before the first of them. The search ends at a move whose way is
    unknown, since the machine could be anywhere on that.
    """
    before = start
    is_there = math.dist(point, start.at_mm) <= tolerance_mm
    for command in commands:
        if command.after is None or command.kind >= CommandKind.CURVE:
            break
        if command.kind >= CommandKind.NUDGE:
            if is_on_segment(point, before.at_mm, command.after.at_mm, tolerance_mm):
                yield before
            is_there = math.dist(point, command.after.at_mm) <= tolerance_mm
        elif is_there:
            yield before
        before = command.after
    if is_there:
        yield before
