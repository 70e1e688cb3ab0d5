"""Finding every line that a firmware would refuse, however many there are."""

from collections.abc import Iterable

from plotstipple.model.device import Device
from plotstipple.simulate.faults import FaultKind, FaultLog
from plotstipple.simulate.firmware.readers import reader_for
from plotstipple.simulate.machine import Machine


class _RefusalLog(FaultLog):
    def __init__(self) -> None:
        super().__init__()
        self.lines: set[int] = set()

    def add(self, kind: FaultKind, line: int, message: str) -> None:
        if kind == "refused":
            self.lines.add(int(line))


def refused_lines(chunks: Iterable[bytes], device: Device) -> set[int]:
    """Return their numbers, counted from 1, for a program in ASCII whose last line is ended."""
    machine = Machine(device, keep_marks=False)
    machine.log = log = _RefusalLog()
    reader = reader_for(machine)
    for chunk in chunks:
        reader.read_command(chunk)
        machine.run(0)
    return log.lines
