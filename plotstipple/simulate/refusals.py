"""Finding every line that a firmware would refuse, however many there are."""

from collections.abc import Iterable

from plotstipple.model.device import Device
from plotstipple.simulate.faults import FaultKind, FaultLog
from plotstipple.simulate.firmware.registry import create_reader


class _RefusalLog(FaultLog):
    def __init__(self) -> None:
        super().__init__()
        self.lines: set[int] = set()

    def add(self, kind: FaultKind, line: int, message: str) -> None:
        if kind == "refused":
            self.lines.add(int(line))


def refused_lines(chunks: Iterable[bytes], device: Device) -> set[int]:
    """Return their numbers, counted from 1, for a program in ASCII whose last line is ended."""
    reader = create_reader(device, keep_marks=False)
    reader.machine.log = log = _RefusalLog()
    for chunk in chunks:
        reader.read_command(chunk)
        reader.machine.run(0)
    return log.lines
