"""A program that is ready to stream, and what is known of it beforehand."""

import dataclasses
import math
import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

from plotstipple.model import progress
from plotstipple.model.device import Device
from plotstipple.model.errors import InputError, PlotstippleError, quoted
from plotstipple.stream.following import follower_at, parked_place
from plotstipple.stream.following.base import REFRAMED
from plotstipple.stream.record import Record
from plotstipple.stream.steps import Kind, Place, Point, Step
from plotstipple.stream.tidy import tidy_lines

_BLOCK_BYTES = 1 << 16
_NUMBERING_CHARACTERS = len("N99999999 *255")
_HPGL_SPARE_BYTES = 12


@dataclasses.dataclass(frozen=True)
class Survey:
    """What one reading of the whole program found.

    Attributes:
        work_s: The last place's `work_s`.
        ink_ends_at: The offset from which nothing more is drawn.
        box_mm: The least X and Y and the greatest X and Y that are drawn on; None if unknown.
        home_command: The command with which it homes before it draws, if any.
        lights_at_rest: Whether it burns under M3, with which a standing beam stays lit.
    """

    n_marks: int = 0
    n_pauses: int = 0
    work_s: float = 0.0
    ink_ends_at: int = 0
    box_mm: tuple[float, float, float, float] | None = None
    home_command: str = ""
    lights_at_rest: bool = False


class ProgramFile:
    """An open file of tidy lines. It is closed when the last job that uses it is dropped."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()
        weakref.finalize(self, file.close)

    @property
    def n_bytes(self) -> int:
        """The file's size."""
        return os.fstat(self._file.fileno()).st_size

    def blocks(self, offset: int = 0) -> Iterator[bytes]:
        """Yield whole lines, many at a time. Several readers may be at work at once."""
        while True:
            with self._lock:
                self._file.seek(offset)
                block = self._file.read(_BLOCK_BYTES) + self._file.readline()
            if not block:
                return
            offset += len(block)
            yield block


@dataclasses.dataclass(frozen=True)
class Job:
    """A checked program for one device.

    Attributes:
        seconds: How long the simulator says that it takes.
        notes: What the user should know before it starts.
    """

    name: str
    device: Device
    program: ProgramFile = dataclasses.field(repr=False)
    survey: Survey = dataclasses.field(default_factory=Survey)
    seconds: float = 0.0
    notes: tuple[str, ...] = ()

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

    def steps(self, start: Place) -> Iterator[Step]:
        """Yield the steps from a place on."""
        follow, offset = follower_at(self.device, start).follow, start.offset
        for block in self.program.blocks(offset):
            for line in block.decode("ascii").split("\n")[:-1]:
                offset += len(line) + 1
                if line:
                    yield follow(line, offset)

    def rejoin_commands(self, place: Place, from_mm: Point | None) -> list[str]:
        """The commands that restore a place, from a raised pen; None if it is there already."""
        return follower_at(self.device, place).rejoin(from_mm)

    def commands_after_homing(self) -> list[str]:
        """What makes the switches the origin, for a program that counts from them."""
        return []

    def stop_commands(self) -> list[str]:
        """What switches off, after a stop, what the program switched on. None of it moves."""
        return []

    @property
    def park_mm(self) -> Point:
        """Where the raised pen waits, clear of the drawing."""
        return parked_place(self.device).at_mm

    def record_before(self, mark: int) -> Record:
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
                prompt = step.text if step.kind is Kind.PAUSE else prompt
        return Record(found, sent_to=found.offset, n_sent=found.n_begun, prompt=prompt)

    def seconds_after(self, place: Place) -> float:
        """The simulator's time for what follows a place."""
        work_s = self.survey.work_s
        return self.seconds * max(0.0, 1 - place.work_s / work_s) if work_s else 0.0


def read_job(chunks: Iterable[bytes], device: Device, name: str) -> Job:
    """Copy a program into a temporary file, tidied, and survey it."""
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        job = Job(name, device, ProgramFile(file))
        file.writelines(block.encode("ascii") for block in tidy_lines(chunks, device.dialect))
        file.flush()
    except OSError as error:
        raise PlotstippleError(
            f"Cannot copy the job into {tempfile.gettempdir()}: {error.strerror}. Make room there."
        ) from None
    with progress.task("Reading the program", job.program.n_bytes) as advance:
        surveyor = _Surveyor(device)
        for block in job.program.blocks():
            surveyor.read(block)
            advance(len(block))
    return dataclasses.replace(job, survey=surveyor.result())


class _Surveyor:
    def __init__(self, device: Device) -> None:
        self._place = parked_place(device)
        self._follower = follower_at(device, self._place)
        self._longest = _longest_command(device)
        self._is_laser = device.is_laser
        self._offset = self._line_number = self._n_pauses = self._ink_ends_at = 0
        self._xs_mm: list[float] = []
        self._ys_mm: list[float] = []
        self._home_command = ""
        self._lights_at_rest = self._is_reframed = False

    def read(self, block: bytes) -> None:
        for line in block.decode("ascii").split("\n")[:-1]:
            self._offset += len(line) + 1
            self._line_number += 1
            if line:
                try:
                    self._note(self._follower.follow(line, self._offset))
                except InputError as error:
                    raise InputError(f"Line {self._line_number}: {error}") from None
        if self._xs_mm:
            self._xs_mm = [min(self._xs_mm), max(self._xs_mm)]
            self._ys_mm = [min(self._ys_mm), max(self._ys_mm)]

    def _note(self, step: Step) -> None:
        before, place = self._place, step.after
        assert place is not None
        self._place = place
        if step.kind is Kind.PAUSE:
            self._n_pauses += 1
        elif len(step.text) > self._longest and step.text[0] != ";":
            raise InputError(f"{quoted(step.text)} is longer than the machine can take in.")
        elif step.kind is Kind.HOME and not place.n_begun:
            self._home_command = self._home_command or step.text
        if place.down or place.n_begun > before.n_begun:
            self._ink_ends_at = place.offset
            self._is_reframed |= REFRAMED in place.modes and "shift" not in place.modes
            self._lights_at_rest |= self._is_laser and place.modes["spindle"] == "M3"
            for x_mm, y_mm, _ in (place.at_mm,) if before.down else (before.at_mm, place.at_mm):
                if not math.isnan(x_mm + y_mm):
                    self._xs_mm.append(x_mm)
                    self._ys_mm.append(y_mm)

    def result(self) -> Survey:
        box_mm = None
        if self._xs_mm and not self._is_reframed:
            box_mm = (min(self._xs_mm), min(self._ys_mm), max(self._xs_mm), max(self._ys_mm))
        return Survey(
            self._place.n_begun,
            self._n_pauses,
            self._place.work_s,
            self._ink_ends_at,
            box_mm,
            self._home_command,
            self._lights_at_rest,
        )


def _longest_command(device: Device) -> int:
    link = device.link
    if device.dialect == "hpgl":
        return min(link.line_characters, link.buffer_bytes - _HPGL_SPARE_BYTES)
    if device.dialect == "marlin":
        return link.line_characters - _NUMBERING_CHARACTERS
    return min(link.buffer_bytes - 4, 120)
