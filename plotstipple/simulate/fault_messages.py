"""The messages for the faults that the tracer finds."""

import math

from plotstipple.model.device import Device
from plotstipple.simulate import tracer
from plotstipple.simulate.faults import Fault, FaultKind
from plotstipple.simulate.geometry import travel_limits_mm
from plotstipple.simulate.traits import PlannerTraits

_PEN_FAULTS: dict[int, tuple[FaultKind, str]] = {
    tracer.OUT_OF_REACH: (
        "out-of-reach",
        "The move to {place} is beyond the reach of {reach}. Make the drawing smaller or move it.",
    ),
    tracer.DRAGGED: (
        "dragged",
        "The pen is dragged at {place}. Raise it before travel, and keep it up until the end.",
    ),
    tracer.NOT_CLEAR: (
        "unsettled",
        "The carriage leaves {place} before the pen has cleared the paper. "
        "Wait longer after raising it.",
    ),
    tracer.NOT_LANDED: (
        "unsettled",
        "The carriage leaves {place} before the pen has landed. "
        "Let motion end before lowering it, and wait longer afterwards.",
    ),
    tracer.NO_MARK: (
        "no-mark",
        "No pen reaches the paper at {place}. Check the pen command and the wait after it.",
    ),
    tracer.DOWN_AT_PAUSE: ("left-down", "The pen rests on the paper during a pause. Raise it."),
}
_LASER_FAULTS: dict[int, tuple[FaultKind, str]] = {
    **_PEN_FAULTS,
    tracer.DRAGGED: (
        "dragged",
        "The beam is lit on travel from {place}. Switch it off first, or set laser mode ($32=1).",
    ),
    tracer.NO_MARK: (
        "no-mark",
        "The beam does not fire at {place}. In laser mode it needs a G1 move of a step or more "
        "under M3 or M4, or a dwell under M3 with G1 in force. Under M4, a short move that ends "
        "at rest stays dark: follow it with a dark move in the same direction.",
    ),
    tracer.UNEVEN_BURN: (
        "uneven-burn",
        "The mark at {place} gets {dose:.0%} of the energy that its S and F ask for. Cross it at "
        "a steady speed, between dark moves in the same direction, and at {min_steps_per_s:.0f} "
        "steps a second or more.",
    ),
    tracer.DOWN_AT_PAUSE: ("left-lit", "The beam stays lit during a pause. Send M5 first."),
}
_M280_HINT = " M280 acts at once, even in motion, so send M400 before it."


def describe_fault(
    device: Device,
    traits: PlannerTraits,
    code: int,
    line: float,
    x_mm: float,
    y_mm: float,
    dose: float = 1.0,
) -> Fault:
    """Turn one of the tracer's codes, and the place in machine coordinates, into a fault."""
    kind, message = (_LASER_FAULTS if device.is_laser else _PEN_FAULTS)[code]
    if code == tracer.DRAGGED and device.lift.kind == "servo" and not device.lift.sweep:
        message += _M280_HINT
    left, bottom, right, top = travel_limits_mm(device.bed)
    reach = f"X {left:g} to {right:g} and Y {bottom:g} to {top:g} mm"
    place = f"X{round(x_mm, 3) + 0.0:g} Y{round(y_mm, 3) + 0.0:g}"
    min_steps_per_s = math.ceil(1 / traits.max_step_s)
    message = message.format(place=place, reach=reach, dose=dose, min_steps_per_s=min_steps_per_s)
    return Fault(kind, int(line), message)
