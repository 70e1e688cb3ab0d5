"""Where the last command left a carriage, kept for boards that restart when their port is opened.

A position is deleted as a command connects, and stored again only if that command ends in good
order. So a kill, a lost link, an alarm or `release` leaves none.
"""

import contextlib
import dataclasses
import hashlib
import json
import os
import time

from plotstipple.stream.commands import Point
from plotstipple.stream.journal.checkpoint import read_point
from plotstipple.util.errors import PlotstippleError
from plotstipple.util.files import atomic_write, user_folder

POSITION_VERSION = 1
MAX_AGE_S = 3600.0  # Time enough to set a sheet up. After it, a hand may well have been there.

_MAX_FILE_BYTES = 4096


@dataclasses.dataclass(frozen=True)
class LastPosition:
    """A carriage at rest.

    Attributes:
        device: The name of the device that the command was given.
        at_mm: From X0 Y0 Z0.
        machine_mm: In the machine's own frame, which a restart zeroes.
        is_homed: Whether homing finds the same X0 Y0 again.
    """

    device: str
    at_mm: Point
    machine_mm: Point
    is_homed: bool
    saved_s: float = dataclasses.field(default_factory=time.time)


class PositionStore:
    """One machine's last position, in memory alone."""

    def __init__(self) -> None:
        self._position: LastPosition | None = None

    def take(self, device: str) -> LastPosition | None:
        """Delete the position, and return it if it is recent and this device's."""
        position = self._pop()
        if position is None or position.device != device:
            return None
        return position if 0 <= time.time() - position.saved_s <= MAX_AGE_S else None

    def put(self, position: LastPosition) -> None:
        """Keep a position for the next command."""
        self._position = position

    def _pop(self) -> LastPosition | None:
        position, self._position = self._position, None
        return position


class PositionFile(PositionStore):
    """The last position on a port. Use it only while the port is open, which locks others out.

    Args:
        identity: What tells this board from another on the same port, or from itself replugged.
    """

    def __init__(self, port: str, identity: str) -> None:
        name = hashlib.sha256(os.fsencode(port)).hexdigest()[:16]
        self._path = user_folder() / "positions" / f"{name}.json"
        self._identity = identity

    def put(self, position: LastPosition) -> None:
        values = {
            "version": POSITION_VERSION,
            "identity": self._identity,
            "device": position.device,
            "at_mm": position.at_mm,
            "counted_mm": position.machine_mm,
            "is_homed": position.is_homed,
            "saved_s": position.saved_s,
        }
        with contextlib.suppress(OSError, PlotstippleError):  # The user is then asked to park.
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path) as file:
                file.write(json.dumps(values).encode())

    def _pop(self) -> LastPosition | None:
        try:
            with self._path.open("rb") as file:
                data = file.read(_MAX_FILE_BYTES)
            self._path.unlink()
            values = json.loads(data)
            if (values["version"], values["identity"]) != (POSITION_VERSION, self._identity):
                return None
            return LastPosition(
                str(values["device"]),
                read_point(values["at_mm"]),
                read_point(values["counted_mm"]),
                values["is_homed"] is True,
                float(values["saved_s"]),
            )
        except (OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None


@dataclasses.dataclass
class Tracking:
    """What the host knows of a machine's position, beyond what the machine says.

    Attributes:
        is_trusted: The machine's X0 Y0 Z0 is the user's, even if its count reads as zero.
        is_homed: Homing found that origin, and would find it again.
        is_restored: The machine restarted as it was opened, and was told its last position.
        return_to: The last position of a machine that has lost its homing in such a restart.
    """

    is_trusted: bool = False
    is_homed: bool = False
    is_restored: bool = False
    return_to: LastPosition | None = None
