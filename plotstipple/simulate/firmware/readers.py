"""One reader per dialect. Each takes bytes by its firmware's rules and queues actions.

The commands that fill a program are read in a kernel, which returns to Python for the rare ones.
"""

from plotstipple.simulate.firmware.ebb.reader import EbbReader
from plotstipple.simulate.firmware.grbl.reader import GrblReader
from plotstipple.simulate.firmware.hpgl.reader import HpglReader
from plotstipple.simulate.firmware.marlin.reader import MarlinReader
from plotstipple.simulate.firmware.reader import Reader
from plotstipple.simulate.machine import Machine

_READERS: dict[str, type[Reader]] = {
    "grbl": GrblReader,
    "marlin": MarlinReader,
    "ebb": EbbReader,
    "hpgl": HpglReader,
}


def reader_for(machine: Machine) -> Reader:
    """Return a reader of the machine's dialect, as after power-up."""
    return _READERS[machine.device.dialect](machine)
