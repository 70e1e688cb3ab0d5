"""How GRBL and its kin cut a move into segments, each with one step rate and one power."""

import math

import numpy as np

from plotstipple.model.device import Device
from plotstipple.simulate.actions import Record, new_record
from plotstipple.simulate.compiling import subkernel
from plotstipple.simulate.traits import PlannerTraits

_SEGMENT_S = 0.01
_MIN_SEGMENT_STEPS = 1.25
# Further from a move's end, segments are taken several at a time, which bounds the work.
_MAX_SEGMENTS_AHEAD = 256
_MIN_DUTY = 0.004
_SAME_PLACE_MM = 1e-9
_TINY = 1e-12

_STEPPER = np.dtype(
    [
        ("n_segments", "i8"),  # How many it commits ahead of the motors.
        ("max_step_s", "f8"),  # The step timer can go no slower.
        ("has_8_bit_pwm", "?"),
        ("min_power", "f8"),
        ("max_power", "f8"),
        ("is_laser", "?"),
        # The beam.
        ("duty", "f8"),  # At the programmed speed.
        ("fades", "?"),
        # The end of the last segment that was cut from the current move.
        ("cut_mm", "f8"),
        ("speed", "f8"),
        ("steps_left", "f8"),
        ("spare_s", "f8"),
        # That segment, and its seconds at full power.
        ("segment_mm", "f8"),
        ("segment_s", "f8"),
        ("unspent_s", "f8"),
        ("has_fired", "?"),
    ],
    align=True,
)


def new_stepper(device: Device, traits: PlannerTraits) -> Record:
    """Make the state of a stepper at rest, with the beam off."""
    return new_record(
        _STEPPER,
        min_power=device.laser.min_power,
        max_power=device.laser.full_power,
        is_laser=device.is_laser,
        n_segments=traits.n_segments,
        max_step_s=traits.max_step_s,
        has_8_bit_pwm=traits.has_8_bit_pwm,
    )


@subkernel
def follow_trapezoid(
    move: Record, entry: float, exit_squared: float, length: float, max_s: float
) -> tuple[float, float, float]:
    """Return the seconds, the distance and the speed after at most `max_s`."""
    rate = move.acceleration
    exit_speed = math.sqrt(min(exit_squared, entry**2 + 2 * rate * length))
    peak = min(move.speed, math.sqrt(rate * length + (entry**2 + exit_speed**2) / 2))
    peak = max(peak, entry, exit_speed, _TINY)
    rise_s, fall_s = (peak - entry) / rate, (peak - exit_speed) / rate
    rise_mm, fall_mm = (entry + peak) / 2 * rise_s, (peak + exit_speed) / 2 * fall_s
    cruise_s = max(length - rise_mm - fall_mm, 0.0) / peak
    if rise_s + cruise_s + fall_s <= max_s:
        return rise_s + cruise_s + fall_s, length, exit_speed
    if max_s < rise_s:
        return max_s, (entry + rate * max_s / 2) * max_s, entry + rate * max_s
    if max_s < rise_s + cruise_s:
        return max_s, rise_mm + peak * (max_s - rise_s), peak
    braked_s = max_s - rise_s - cruise_s
    distance = rise_mm + peak * cruise_s + (peak - rate * braked_s / 2) * braked_s
    return max_s, min(distance, length), peak - rate * braked_s


@subkernel
def _cut_segment(
    move: Record, entry: float, exit_squared: float, length: float, n_ticks: float
) -> tuple[float, float, float]:
    """Follow a move for `n_ticks` of 10 ms, or as many more as it takes to hold a step."""
    min_mm = min(_MIN_SEGMENT_STEPS * move.length / move.n_steps, length)
    n_ticks = max(n_ticks, min_mm / move.speed // _SEGMENT_S)
    while True:
        max_s = n_ticks * _SEGMENT_S + 1e-9
        seconds, distance, speed = follow_trapezoid(move, entry, exit_squared, length, max_s)
        if distance >= min_mm or seconds < max_s:
            return seconds, distance, speed
        n_ticks += 1 + n_ticks // 1000


@subkernel
def time_segments(
    move: Record, speed: float, exit_squared: float, length: float, max_segments: int
) -> tuple[float, int]:
    """Return the duration and the number of the next segments, as far as the move reaches."""
    total_s, n_segments = 0.0, 0
    while n_segments < max_segments and (length > 0 or n_segments == 0):
        seconds, distance, speed = _cut_segment(move, speed, exit_squared, length, 1.0)
        total_s += seconds
        length -= distance
        n_segments += 1
    return total_s, n_segments


@subkernel
def find_duty(stepper: Record, power: float) -> float:
    """Return the share of full power that an S gives while the spindle is on."""
    low, high = stepper.min_power, stepper.max_power
    if low >= high or power >= high:
        return 1.0
    if power <= 0:
        return 0.0
    share = max(power - low, 0.0) / (high - low)
    if stepper.has_8_bit_pwm:
        return (math.floor(share * 254) + 2) / 256
    return share + (1 - share) * _MIN_DUTY * (low > 0)


@subkernel
def begin_move(stepper: Record, move: Record, speed: float) -> None:
    """Start to cut up a move that is entered at `speed`."""
    stepper.speed, stepper.steps_left = speed, move.n_steps
    stepper.cut_mm = stepper.spare_s = stepper.unspent_s = 0.0
    stepper.has_fired = False


@subkernel
def _burn_segment(stepper: Record, move: Record, exit_squared: float, end_mm: float) -> None:
    entry, left_mm = stepper.speed, end_mm - stepper.cut_mm
    left_s = follow_trapezoid(move, entry, exit_squared, left_mm, math.inf)[0]
    n_ticks = max(left_s // (_SEGMENT_S * _MAX_SEGMENTS_AHEAD), 1.0)
    seconds, distance, speed = _cut_segment(move, entry, exit_squared, left_mm, n_ticks)
    if distance >= left_mm - _SAME_PLACE_MM:
        stepper.cut_mm, speed = end_mm, min(speed, math.sqrt(exit_squared))
    else:
        stepper.cut_mm += distance
    stepper.speed, stepper.segment_mm = speed, distance

    # A segment holds whole steps, and hands the time for a part of one to the next.
    exact_left = (move.length - stepper.cut_mm) / move.length * move.n_steps
    whole_left = np.ceil(exact_left - 1e-6)
    step_s = (seconds + stepper.spare_s) / max(stepper.steps_left - exact_left, _TINY)
    lasts_s = (stepper.steps_left - whole_left) * min(step_s, stepper.max_step_s)
    stepper.steps_left, stepper.spare_s = whole_left, (whole_left - exact_left) * step_s

    speed = speed if n_ticks == 1 else distance / seconds
    power = move.power * np.rint(1e6 * speed / move.feed) / 1e6  # F has single precision.
    stepper.segment_s = lasts_s * find_duty(stepper, power)
    stepper.has_fired |= stepper.segment_s > 0


@subkernel
def burn(
    stepper: Record, move: Record, exit_squared: float, end_mm: float, reached_mm: float
) -> float:
    """Return the full-power seconds under M4 since the last call, up to `reached_mm` of a move.

    A segment's power is S times its last speed over F, so one that ends at rest is dark.
    """
    burn_s = stepper.unspent_s
    while stepper.cut_mm < min(reached_mm, end_mm) - _SAME_PLACE_MM * (stepper.cut_mm > 0):
        _burn_segment(stepper, move, exit_squared, end_mm)
        burn_s += stepper.segment_s
    ahead = (stepper.cut_mm - reached_mm) / max(stepper.segment_mm, _TINY)
    stepper.unspent_s = stepper.segment_s * min(max(ahead, 0.0), 1.0)
    return max(burn_s - stepper.unspent_s, 0.0)
