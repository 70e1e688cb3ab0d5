"""One state machine per firmware. None of them touches a port or a clock."""

from plotstipple.dialects.ebb.protocol import Ebb
from plotstipple.dialects.grbl.protocol import Grbl
from plotstipple.dialects.hpgl.protocol import Hpgl
from plotstipple.dialects.marlin.protocol import Marlin
from plotstipple.model.device import Device
from plotstipple.stream.protocol import Protocol

_PROTOCOLS: dict[str, type[Protocol]] = {"grbl": Grbl, "marlin": Marlin, "ebb": Ebb, "hpgl": Hpgl}


def protocol_for(device: Device) -> Protocol:
    """Return the state machine for a device that has just been connected."""
    return _PROTOCOLS[device.dialect](device)
