"""Reading a program line by line, to know where it stands and how to return there."""

from plotstipple.dialects.ebb.parser import EbbFollower
from plotstipple.dialects.grbl.parser import GrblFollower
from plotstipple.dialects.hpgl.parser import HpglFollower
from plotstipple.dialects.marlin.parser import MarlinFollower
from plotstipple.model.device import Device
from plotstipple.stream.commands import ProgramState
from plotstipple.stream.parser import Follower, parked_place

__all__ = ["follower_at", "parked_place"]

_FOLLOWERS: dict[str, type[Follower]] = {
    "grbl": GrblFollower,
    "marlin": MarlinFollower,
    "ebb": EbbFollower,
    "hpgl": HpglFollower,
}


def follower_at(device: Device, place: ProgramState) -> Follower:
    """Return a follower that has read a program up to `place`."""
    return _FOLLOWERS[device.dialect](device, place)
