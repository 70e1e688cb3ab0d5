"""The base of the firmwares' command parsers.

A kernel reads the frequent commands, and returns to Python for the rare ones.
"""

import abc
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from plotstipple.simulate.actions import Actions, Record
from plotstipple.simulate.machine import Machine
from plotstipple.util.errors import quote

# Takes the state, the bytes, where to begin, the queue and its tail. Returns where it stopped, the
# new tail, and a status: 0 if bytes or room ran out, above 0 an error, below 0 a job for Python.
ReaderKernel = Callable[[Record, bytes, int, Actions, int], tuple[int, int, int]]

# The fields of every reader's state.
COMMON_FIELDS: list[Any] = [
    ("tail", "i8"),
    ("line", "i8"),  # Of the current command.
    ("n_line_ends", "i8"),
    ("last_byte", "u1"),
    ("text", "u1", 4096),  # The command as the firmware stores it.
    ("n_stored", "i8"),
    ("length", "i8"),  # Of the last whole command in `text`.
    ("max_characters", "i8"),
]


class Reader(abc.ABC):
    """Reads a dialect into a machine's queue. It keeps its place, so bytes may be cut anywhere."""

    ending: ClassVar[bytes] = b"\n"  # Closes a last command that has no end of its own.
    errors: ClassVar[Mapping[int, str]]
    state: Record
    _kernel: ReaderKernel

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        # The firmware's code for the last command that was refused, until it is cleared.
        self.error = 0

    def read(self, data: bytes, at: int) -> int:
        """Read some of `data[at:]`, and return where to go on."""
        machine = self.machine
        machine.make_room()
        at, machine.tail, status = self._kernel(self.state, data, at, machine.actions, machine.tail)
        if status < 0:
            status = self._handle_in_python(status)
        if status > 0:
            self.refuse(status)
        return at

    def read_command(self, data: bytes) -> int:
        """Read all of `data`, and return its error or 0."""
        self.error = at = 0
        while at < len(data):
            at = self.read(data, at)
        return self.error

    def refuse(self, error: int) -> None:
        self.error = error
        if not self.machine.log.count_only("refused"):
            message = f"The firmware refuses {quote(self.command)}: {self.errors[error]}."
            if self.command == "%":
                message += " Take it out, unless your sender drops it, as 'plotstipple plot' does."
            self.machine.log.add("refused", self.line, message)

    @property
    def line(self) -> int:
        return int(self.state["line"])

    @property
    def command(self) -> str:
        return self.state["text"][: self.state["length"]].tobytes().decode("latin-1")

    @abc.abstractmethod
    def _handle_in_python(self, job: int) -> int:
        """Do what the kernel left to Python, and return an error or 0."""
