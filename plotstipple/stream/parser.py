"""What the line parsers of all dialects share."""

import abc
import math
from collections.abc import Iterable

from plotstipple.machines.writer import PAUSE_COMMENT, Writer
from plotstipple.model.device import Device
from plotstipple.stream.commands import Command, CommandKind, Point, ProgramState
from plotstipple.stream.program_file import ProgramFile
from plotstipple.util.errors import InputError

# A mode that is present while positions are not counted from the job's origin.
REFRAMED = "reframed"
UNKNOWN: Point = (math.nan, math.nan, math.nan)

_MAX_MODES = 48


def initial_state(device: Device) -> ProgramState:
    """Where every program starts: at the origin, with the pen up."""
    z_mm = device.lift.up if device.lift.kind == "z" else 0.0
    return ProgramState(0, 0, False, (0.0, 0.0, z_mm), 0.0, {})


class LineParser(abc.ABC):
    """Tracks a normalised program's position and modal state, line by line."""

    def __init__(self, writer: Writer, state: ProgramState) -> None:
        self._writer, self._device = writer, writer.device
        self._max_characters = self._max_command_characters()
        _, self._n_begun, self._down, self._at_mm, self._work_s, self._modes = state

    def parse(self, line: str, offset: int) -> Command:
        """Read the next line, which ends at `offset`."""
        if line.startswith(PAUSE_COMMENT):
            text, kind, seconds = line.removeprefix(PAUSE_COMMENT), CommandKind.PAUSE, 0.0
        else:
            text, kind, seconds = self._read(line)
        self._work_s += seconds
        after = ProgramState(
            offset, self._n_begun, self._down, self._at_mm, self._work_s, self._modes
        )
        return Command(text, kind, seconds, after)

    def leave(self) -> list[str]:
        """The commands that raise the pen here, and undo the program's modes."""
        return self._writer.setup(keep_position=True)

    @abc.abstractmethod
    def rejoin(self, from_mm: Point | None) -> list[str]:
        """The commands that restore this state, from a raised pen; None if it is here already."""

    @abc.abstractmethod
    def _read(self, line: str) -> tuple[str, CommandKind, float]:
        """Apply a command. Return the text to send, its kind and its rough seconds."""

    def is_too_long(self, sent: str, as_written: str) -> bool:
        """Tell whether a line would overflow the machine's buffer."""
        return len(sent) > self._max_characters and sent[0] != ";"

    def _max_command_characters(self) -> int:
        return min(self._device.link.buffer_bytes - 4, 120)

    @property
    def starts_in_place(self) -> bool:
        """Whether the program so far took its origin from wherever the carriage stood."""
        return False

    def commands_after_homing(self) -> list[str]:
        """What makes the switches the origin, if the program so far counts from them."""
        return []

    def repeat_start_commands(self, passed: Iterable[str]) -> list[str]:
        """Those of the device's start commands among `passed` that a resume sends again."""
        return []

    def stop_commands(self, ending: Iterable[str], program: ProgramFile) -> list[str]:
        """What switches off the accessories that a program's `ending` does. None of it moves."""
        return []

    def skipped_commands(self) -> tuple[list[str], list[str]]:
        """The device's start commands that a resume skips, and end commands that a stop skips."""
        return [], list(self._device.end_commands)

    def notes(self, program: ProgramFile) -> list[str]:
        """What the user should know about how a ready program is sent."""
        return []

    def _set_down(self, down: bool) -> None:
        self._n_begun += down and not self._down
        self._down = down

    def _set_mode(self, key: str, command: str) -> None:
        """Earlier states share the mapping, so it is never changed."""
        if self._modes.get(key) != command:
            modes = dict(self._modes)
            modes.pop(key, None)
            modes[key] = command
            if len(modes) > _MAX_MODES:
                raise InputError(f"The program sets more than {_MAX_MODES} different modes.")
            self._modes = modes

    def _drop_mode(self, key: str) -> None:
        if key in self._modes:
            self._modes = {other: value for other, value in self._modes.items() if other != key}

    def _move_seconds(self, length_mm: float, speed_mm_s: float) -> float:
        if math.isnan(length_mm):
            length_mm = self._device.bed.width_mm
        ramps_s = math.sqrt(length_mm / self._device.motion.acceleration_mm_s2)
        return length_mm / speed_mm_s + ramps_s
