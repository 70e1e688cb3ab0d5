"""Reading a program line by line, to know where it stands and how to return there."""

from plotstipple.model.device import Device
from plotstipple.stream.following.base import Follower, parked_place
from plotstipple.stream.following.ebb import EbbFollower
from plotstipple.stream.following.grbl import GrblFollower
from plotstipple.stream.following.hpgl import HpglFollower
from plotstipple.stream.following.marlin import MarlinFollower
from plotstipple.stream.steps import Place

__all__ = ["follower_at", "parked_place"]

_FOLLOWERS: dict[str, type[Follower]] = {
    "grbl": GrblFollower,
    "marlin": MarlinFollower,
    "ebb": EbbFollower,
    "hpgl": HpglFollower,
}


def follower_at(device: Device, place: Place) -> Follower:
    """Return a follower that has read a program up to `place`."""
    return _FOLLOWERS[device.dialect](device, place)
