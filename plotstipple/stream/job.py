"""A program that is ready to stream, and what is known of it beforehand."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator

from plotstipple.machines.parking import waiting_place_mm
from plotstipple.model.device import Device
from plotstipple.stream.commands import Command, CommandKind, Point, ProgramState
from plotstipple.stream.dialect import Dialect
from plotstipple.stream.journal.checkpoint import Checkpoint
from plotstipple.stream.normalise import split_commands
from plotstipple.stream.parser import REFRAMED, Follower, parked_place
from plotstipple.stream.program_file import ProgramFile
from plotstipple.stream.summary import ProgramSummary
from plotstipple.util import progress
from plotstipple.util.errors import InputError, quote


@dataclasses.dataclass(frozen=True)
class PlotJob:
    """A checked program for one device.

    Attributes:
        seconds: How long the simulator says that it takes.
        notes: What the user should know before it starts.
        refit: Makes the job anew for the settings that a board turns out to have.
    """

    name: str
    device: Device
    dialect: Dialect = dataclasses.field(repr=False)
    program: ProgramFile = dataclasses.field(repr=False)
    survey: ProgramSummary = dataclasses.field(default_factory=ProgramSummary)
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    refit: "Callable[[Device], PlotJob] | None" = dataclasses.field(default=None, repr=False)

    @property
    def n_marks(self) -> int:
        """How often the pen lands, or the beam comes on."""
        return self.survey.n_marks

    @property
    def n_pauses(self) -> int:
        """How often it waits for a person."""
        return self.survey.n_pauses

    @property
    def size_mm(self) -> tuple[float, float] | None:
        """The extent of the marks along X and Y, if the program shows it."""
        if self.survey.box_mm is None:
            return None
        x0, y0, x1, y1 = self.survey.box_mm
        return (x1 - x0, y1 - y0)

    def parser_at(self, place: ProgramState | None = None) -> Follower:
        """Return a parser that has read up to a state: by default, nothing."""
        return self.dialect.make_parser(self.device, place)

    def steps(self, start: ProgramState) -> Iterator[Command]:
        """Yield the steps from a place on."""
        return self._followed(self.parser_at(start), start.offset)

    def _followed(self, follower: Follower, offset: int) -> Iterator[Command]:
        return itertools.starmap(follower.follow, self._commands(offset))

    def _commands(self, offset: int) -> Iterator[tuple[str, int]]:
        for block in self.program.blocks(offset):
            yield from (command for command in split_commands(block, offset) if command[0])
            offset += len(block)

    @functools.cached_property
    def _parser_at_first_mark(self) -> Follower:
        follower = self.parser_at()
        next((step for step in self._followed(follower, 0) if step.after and step.after.n_begun), 0)
        return follower

    @property
    def starts_in_place(self) -> bool:
        """Whether the program takes its origin from wherever the carriage stands."""
        return self._parser_at_first_mark.starts_in_place

    def commands_after_homing(self) -> list[str]:
        """What makes the switches the origin, for a program that counts from them."""
        return self._parser_at_first_mark.commands_after_homing()

    def rejoin_commands(self, place: ProgramState, from_mm: Point | None) -> list[str]:
        """The commands that restore a place, from a raised pen; None if it is there already."""
        follower, again = self.parser_at(place), []
        if from_mm is not None:  # Another program's file lacks the start commands, and gets none.
            head = split_commands(next(self.program.blocks(), b""), 0)
            again = follower.repeat_start_commands(text for text, at in head if at <= place.offset)
        return [*again, *follower.rejoin(from_mm)]

    def stop_commands(self) -> list[str]:
        """What switches off, after a stop, what the program does at its end. None of it moves."""
        ending = (text for text, _ in self._commands(self.survey.ink_ends_at))
        return self.parser_at().stop_commands(ending, self.program)

    @property
    def park_mm(self) -> Point:
        """Where the raised pen waits, clear of the drawing."""
        stows_pen = self.dialect.make_writer(self.device).stows_pen
        x_mm, y_mm = waiting_place_mm(self.device, None if stows_pen else self.survey.box_mm)
        return (x_mm, y_mm, parked_place(self.device).at_mm[2])

    def record_before(self, mark: int) -> Checkpoint:
        """The record from which a mark, counted from 1, is the first to be drawn whole.

        Its prompt is the last that is skipped, which names the pen to use.
        """
        if not 1 <= mark <= self.n_marks:
            raise InputError(
                f"Cannot start from mark {mark:,}: {self.name} has marks 1 to {self.n_marks:,}."
            )
        found, prompt = parked_place(self.device), ""
        for step in self.steps(found) if mark > 1 else ():
            if step.after is None or step.after.n_begun >= mark:
                break
            if step.after.is_known and not step.after.down:
                found = step.after
                prompt = step.text if step.kind is CommandKind.PAUSE else prompt
        if found.n_begun + 1 < mark:
            progress.notice(
                f"The program does not say where the pen is before mark {mark:,}, so the plot "
                f"starts from mark {found.n_begun + 1:,}."
            )
        return Checkpoint(found, sent_to=found.offset, n_sent=found.n_begun, prompt=prompt)

    def seconds_after(self, place: ProgramState) -> float:
        """The simulator's time for what follows a place."""
        work_s = self.survey.work_s
        return self.seconds * max(0.0, 1 - place.work_s / work_s) if work_s else 0.0


def survey_program(program: ProgramFile, device: Device, dialect: Dialect, name: str) -> PlotJob:
    """Follow a tidy program to its end, and make it a job."""
    with progress.task("Reading the program", program.n_bytes) as advance:
        surveyor = _Surveyor(device, dialect)
        for block in program.blocks():
            surveyor.read(block)
            advance(len(block))
    return PlotJob(name, device, dialect, program, surveyor.result())


class _Surveyor:
    def __init__(self, device: Device, dialect: Dialect) -> None:
        self._place = parked_place(device)
        self._follower = dialect.make_parser(device)
        self._is_laser = device.is_laser
        self._offset = self._n_lines = self._n_pauses = self._ink_ends_at = 0
        self._xs_mm: list[float] = []
        self._ys_mm: list[float] = []
        self._home_command = ""
        self._lights_at_rest = self._is_reframed = False

    def read(self, block: bytes) -> None:
        for text, offset in split_commands(block, self._offset):
            try:
                if text:
                    self._note(self._follower.follow(text, offset), text)
            except InputError as error:
                line = self._n_lines + block.count(b"\n", 0, offset - self._offset - 1) + 1
                raise InputError(f"Line {line}: {error}") from None
        self._offset += len(block)
        self._n_lines += block.count(b"\n")
        if self._xs_mm:
            self._xs_mm = [min(self._xs_mm), max(self._xs_mm)]
            self._ys_mm = [min(self._ys_mm), max(self._ys_mm)]

    def _note(self, step: Command, as_written: str) -> None:
        before, place = self._place, step.after
        assert place is not None
        self._place = place
        if step.kind is CommandKind.PAUSE:
            self._n_pauses += 1
        elif self._follower.is_too_long(step.text, as_written):
            raise InputError(f"{quote(step.text)} is longer than the machine can take in.")
        elif step.kind is CommandKind.HOME and not place.n_begun:
            self._home_command = self._home_command or step.text
        if self._is_laser and before.down and step.kind >= CommandKind.NUDGE:
            self._ink_ends_at = place.offset  # A stop before the dark lead-out would dim the mark.
        if place.down or place.n_begun > before.n_begun:
            self._ink_ends_at = place.offset
            self._is_reframed |= REFRAMED in place.modes
            self._lights_at_rest |= self._is_laser and place.modes["spindle"] == "M3"
            for x_mm, y_mm, _ in (place.at_mm,) if before.down else (before.at_mm, place.at_mm):
                if not math.isnan(x_mm + y_mm):
                    self._xs_mm.append(x_mm)
                    self._ys_mm.append(y_mm)

    def result(self) -> ProgramSummary:
        box_mm = None
        if self._xs_mm and not self._is_reframed:
            box_mm = (min(self._xs_mm), min(self._ys_mm), max(self._xs_mm), max(self._ys_mm))
        return ProgramSummary(
            self._place.n_begun,
            self._n_pauses,
            self._place.work_s,
            self._ink_ends_at,
            box_mm,
            self._home_command,
            self._lights_at_rest,
        )
