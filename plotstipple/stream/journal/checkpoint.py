"""How far a plot has come, and its stored form: one line of JSON behind a checksum."""

import json
import math
import zlib
from typing import Any, NamedTuple

from plotstipple.stream.commands import Point, ProgramState

SLOT_BYTES = 8192


class Checkpoint(NamedTuple):
    """All that a resume needs besides the job.

    Attributes:
        state: The machine has finished all before it.
        sent_to: The offset up to which commands may have reached the machine.
        n_sent: The marks that may have been begun.
        origin_mm: The job's origin in the machine's own frame; None until that is settled.
        is_homed: Whether the origin was found by homing, so that homing finds it again.
        via_mm: A point off the program's path. The raised pen is between there and `state`.
        is_standing: It stands at `via_mm`, and nothing is under way.
        is_lost: Whatever position the machine reports is not to be trusted.
        prompt: What the user was asked to do here, and has not confirmed.
    """

    state: ProgramState
    sent_to: int = 0
    n_sent: int = 0
    origin_mm: Point | None = None
    is_homed: bool = False
    via_mm: Point | None = None
    is_standing: bool = False
    is_lost: bool = False
    prompt: str = ""
    is_finished: bool = False

    @property
    def n_repeats(self) -> int:
        """The most marks that going on from here draws a second time."""
        return max(self.n_sent - self.state.n_done, 0)

    def standing_at(self, at_mm: Point) -> "Checkpoint":
        """The checkpoint once the carriage is known to be at rest somewhere."""
        return self._replace(
            via_mm=at_mm, is_standing=True, is_lost=False, sent_to=self.state.offset
        )


class Slot(NamedTuple):
    """A stored checkpoint. `booted_s` tells whether the computer has restarted since."""

    sequence: int
    booted_s: float
    checkpoint: Checkpoint


def encode_slot(slot: Slot) -> bytes:
    """The bytes to put at the start of a slot. Whatever follows them does not matter."""
    values = slot.checkpoint._asdict()
    values = {"place": values.pop("state")._asdict(), **values}
    values |= {"sequence": slot.sequence, "booted_s": slot.booted_s}
    text = json.dumps(values).encode("ascii")
    return b"%08x %s\n" % (zlib.crc32(text), text)


def decode_slot(data: bytes) -> Slot | None:
    """Read a slot; None if it is blank, torn or damaged."""
    checksum, _, text = data.partition(b"\n")[0].partition(b" ")
    if checksum != b"%08x" % zlib.crc32(text):
        return None
    try:
        values = json.loads(text)
        return Slot(int(values["sequence"]), float(values["booted_s"]), _read_checkpoint(values))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None


def _read_checkpoint(values: dict[str, Any]) -> Checkpoint:
    stored = values["place"]
    state = ProgramState(
        _count(stored["offset"]),
        _count(stored["n_begun"]),
        bool(stored["down"]),
        read_point(stored["at_mm"]),
        float(stored["work_s"]),
        {str(key): str(command) for key, command in stored["modes"].items()},
    )
    return Checkpoint(
        state,
        _count(values["sent_to"]),
        _count(values["n_sent"]),
        None if values["origin_mm"] is None else read_point(values["origin_mm"]),
        bool(values["is_homed"]),
        None if values["via_mm"] is None else read_point(values["via_mm"]),
        bool(values["is_standing"]),
        bool(values["is_lost"]),
        str(values["prompt"]),
        bool(values["is_finished"]),
    )


def _count(value: Any) -> int:
    if int(value) < 0:
        raise ValueError("A count is below 0.")
    return int(value)


def read_point(values: Any) -> Point:
    """A stored position. Raises ValueError or TypeError if it is none."""
    x_mm, y_mm, z_mm = map(float, values)
    if not math.isfinite(x_mm + y_mm + z_mm):
        raise ValueError("A position is not finite.")
    return (x_mm, y_mm, z_mm)
