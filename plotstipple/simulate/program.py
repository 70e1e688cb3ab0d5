"""Runs a whole program, a piece at a time, so that memory does not grow with its length."""

import codecs
import itertools
from collections.abc import Iterable, Iterator

from plotstipple.model.device import Device
from plotstipple.model.pen import Pen
from plotstipple.simulate.faults import FaultKind, FaultLog
from plotstipple.simulate.firmware.registry import create_reader
from plotstipple.simulate.machine import Machine
from plotstipple.simulate.result import DEFAULT_PEN, Simulation
from plotstipple.util.errors import InputError
from plotstipple.util.files import detect_encoding
from plotstipple.util.limits import MAX_DOTS

MAX_POINTS = MAX_DOTS

_HEAD_BYTES = 4096
_BATCH_ACTIONS = 2048


def simulate_chunks(
    chunks: Iterable[bytes], device: Device, *, marks: bool = False, pen: Pen = DEFAULT_PEN
) -> Simulation:
    """Run a program whose bytes come in pieces, which may be cut anywhere.

    Without `marks`, the result's drawing is an empty page.
    """
    reader = create_reader(device, keep_marks=marks)
    machine = reader.machine
    # The planner must see as far ahead as the firmware does, wherever a piece ends.
    held_back = 2 * device.motion.planner_moves + 2
    head, rest = _split_head(_transcode(chunks))
    machine.find_page(head[:_HEAD_BYTES])
    for chunk in itertools.chain([head], rest, [reader.ending]):
        at = 0
        while at < len(chunk):
            at = reader.read(chunk, at)
            if machine.n_queued > held_back + _BATCH_ACTIONS:
                machine.run(held_back)
                _check_size(machine)
    machine.end_program()
    return machine.result(pen)


def _check_size(machine: Machine) -> None:
    """One short arc can be thousands of points, so a file's size does not bound its marks."""
    if len(machine.points) > MAX_POINTS:
        raise InputError(
            f"It draws more than {MAX_POINTS:,} points, which are too many to keep. For its time "
            "and faults alone, leave -o out, or in Python pass marks=False."
        )


def _split_head(chunks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    rest = iter(chunks)
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := next(rest, None)) is not None:
        head += chunk
    return head, rest


def _transcode(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Undo what an editor adds, as a sender would: a byte-order mark, UTF-16 or UTF-32."""
    head, rest = _split_head(chunks)
    encoding = detect_encoding(head)
    if encoding.startswith("utf-8"):
        if head.count(0) > len(head) / 256:
            raise InputError("This is not a program: G-code, HP-GL and EBB commands are text.")
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from map(bytes, rest)
        return
    try:
        for text in codecs.iterdecode(itertools.chain([head], rest), encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"It is damaged or cut off: it is not valid {encoding}.") from None


class _RefusalLog(FaultLog):
    def __init__(self) -> None:
        super().__init__()
        self.lines: set[int] = set()

    def add(self, kind: FaultKind, line: int, message: str) -> None:
        if kind == "refused":
            self.lines.add(int(line))


def refused_lines(chunks: Iterable[bytes], device: Device) -> set[int]:
    """Number every refused line, from 1. The program is ASCII, and its last line is ended."""
    reader = create_reader(device, keep_marks=False)
    reader.machine.log = log = _RefusalLog()
    for chunk in chunks:
        reader.read_command(chunk)
        reader.machine.run(0)
    return log.lines
