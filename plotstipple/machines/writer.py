"""What every dialect's writer offers: whole paths, and single commands for work at the machine."""

import abc
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.machines.bed import reach_steps
from plotstipple.machines.lifts import swings
from plotstipple.machines.lines import CommandTable
from plotstipple.machines.plan import Path
from plotstipple.model.device import Device
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.errors import InputError
from plotstipple.util.limits import MAX_PAGE_MM

PAUSE_COMMENT = "; pause: "
_LONGEST_TEXT = 60


def harmless(text: str) -> str:
    """Reduce text to short ASCII in which no firmware finds a command or a real-time byte."""
    unaccented = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text)
        if not unicodedata.combining(letter)
    )
    words = re.sub(r"[^A-Za-z0-9.,_-]+", " ", unaccented)
    # Marlin's emergency parser obeys M112 and its kin, and senders look for M0 and M6.
    return re.sub(r"([GM])(?=\d)", r"\1-", words, flags=re.I)[:_LONGEST_TEXT].strip()


class Writer(abc.ABC):
    """Writes for one device. Methods that return commands give them without line ends."""

    line_end = "\n"

    def __init__(self, device: Device, options: ProgramOptions) -> None:
        self.device = device
        self.options = options
        self._reach_steps = reach_steps(device)
        self._swings = swings(device.lift)

    @abc.abstractmethod
    def setup(self, *, keep_position: bool = False) -> list[str]:
        """Set all modes and raise the pen, without moving in X or Y. Send this before all else.

        Unless `keep_position`, an EBB takes the place where it stands as X0 Y0.
        """

    @abc.abstractmethod
    def pen_up(self) -> list[str]:
        """Raise the pen fully and wait for it, or put the beam out."""

    @abc.abstractmethod
    def pen_down(self) -> list[str]:
        """Lower the pen and wait for it. A laser refuses."""

    @abc.abstractmethod
    def jog(self, dx_mm: float, dy_mm: float) -> list[str]:
        """Move by a distance in machine coordinates. The reach cannot be checked."""

    @abc.abstractmethod
    def set_origin(self) -> list[str]:
        """Make the place where the pen stands X0 Y0."""

    @abc.abstractmethod
    def release_motors(self) -> list[str]:
        """Let the carriage be moved by hand."""

    @abc.abstractmethod
    def seconds(self, path: Path) -> float:
        """The time that a path takes."""

    @abc.abstractmethod
    def _lines(self, path: Path) -> Iterator[CommandTable]:
        """The commands for a path, in one part or more."""

    def notes(self) -> list[str]:
        """What the user should know about how their options are carried out."""
        return []

    def setup_seconds(self) -> float:
        """The time that `setup` takes."""
        return 0.0

    def begin_run(self, pen_number: int) -> list[str]:
        """Get ready to draw, at the start and after each pause."""
        return []

    def pause(self, message: str) -> list[str]:
        """Wait for a person. The comment is for the host alone; only G-code adds a command."""
        return [PAUSE_COMMENT + harmless(message)]

    def end_run(self) -> list[str]:
        """Make the parked machine safe to touch."""
        return []

    def ending(self) -> list[str]:
        """End a program, with the pen already raised and parked. The user's commands come last."""
        end = ";" * (self.device.dialect == "hpgl")
        return [command + end for command in self.device.end_commands]

    def home(self) -> list[str]:
        """Raise the pen and find the switches."""
        if not self.device.home_command:
            raise InputError(
                f"{self.device.name} has no home_command, so it cannot home itself. Park the "
                "carriage by hand, or give the command in a device file."
            )
        return [*self.pen_up(), self.device.home_command]

    def travel(self, through_mm: ArrayLike, from_mm: ArrayLike = (0, 0)) -> list[str]:
        """Move the raised pen to a place, or through (n, 2) places, in machine coordinates."""
        steps = self._to_steps(through_mm).reshape(-1, 2)
        least, most = self._reach_steps
        if (beyond := ((steps < least) | (steps > most)).any(axis=1)).any():
            x_mm, y_mm = steps[beyond][0] * self.device.step_mm
            x0_mm, y0_mm, x1_mm, y1_mm = self.device.bed.reach_mm
            raise InputError(
                f"X{x_mm:g} Y{y_mm:g} is beyond the reach of {self.device.name}. Keep X within "
                f"{x0_mm:g} to {x1_mm:g} and Y within {y0_mm:g} to {y1_mm:g}."
            )
        return self._commands(Path.raised(self._to_steps(from_mm), steps))

    def texts(self, path: Path) -> Iterator[bytes]:
        """The commands for a path as they stand in a file, in whole lines."""
        return (lines.text(self.device.step_mm, self.line_end) for lines in self._lines(path))

    def encode(self, commands: list[str]) -> bytes:
        """Commands as they stand in a file."""
        return "".join(command + self.line_end for command in commands).encode("ascii")

    def _commands(self, path: Path) -> list[str]:
        return b"".join(self.texts(path)).decode("ascii").splitlines()

    def _to_steps(self, xy_mm: ArrayLike) -> Ints:
        xy_mm = np.asarray(xy_mm, dtype=float)
        if not (np.abs(xy_mm) <= MAX_PAGE_MM).all():
            raise InputError(f"A place or a distance must be within {MAX_PAGE_MM:,.0f} mm.")
        return np.rint(xy_mm * self.device.motion.steps_per_mm).astype(np.int64)

    def _to_mm(self, steps: Ints) -> Floats:
        return np.multiply(steps, self.device.step_mm, order="C")

    def _stroke_ends(self, steps: Ints, n_steps: int) -> Ints:
        """Where short strokes along X end. At the edge of the reach they run inward."""
        fits = steps[:, 0] + n_steps <= self._reach_steps[1, 0]
        return np.column_stack([steps[:, 0] + np.where(fits, n_steps, -n_steps), steps[:, 1]])
