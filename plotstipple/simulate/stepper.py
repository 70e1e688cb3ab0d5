"""How GRBL and its kin cut a move into segments, each with one step rate and one power."""

import math

from plotstipple.simulate.actions import Record
from plotstipple.simulate.compiling import part

_SEGMENT_S = 0.01
_MIN_SEGMENT_STEPS = 1.25
_TINY = 1e-12


@part
def follow_trapezoid(
    move: Record, entry: float, exit_squared: float, length: float, most_s: float
) -> tuple[float, float, float]:
    """Return the seconds, the distance and the speed after at most `most_s`."""
    rate = move.acceleration
    exit_speed = math.sqrt(min(exit_squared, entry**2 + 2 * rate * length))
    peak = min(move.speed, math.sqrt(rate * length + (entry**2 + exit_speed**2) / 2))
    peak = max(peak, entry, exit_speed, _TINY)
    rise_s, fall_s = (peak - entry) / rate, (peak - exit_speed) / rate
    rise_mm, fall_mm = (entry + peak) / 2 * rise_s, (peak + exit_speed) / 2 * fall_s
    cruise_s = max(length - rise_mm - fall_mm, 0.0) / peak
    if rise_s + cruise_s + fall_s <= most_s:
        return rise_s + cruise_s + fall_s, length, exit_speed
    if most_s < rise_s:
        return most_s, (entry + rate * most_s / 2) * most_s, entry + rate * most_s
    if most_s < rise_s + cruise_s:
        return most_s, rise_mm + peak * (most_s - rise_s), peak
    braked_s = most_s - rise_s - cruise_s
    distance = rise_mm + peak * cruise_s + (peak - rate * braked_s / 2) * braked_s
    return most_s, min(distance, length), peak - rate * braked_s


@part
def _cut_segment(
    move: Record, entry: float, exit_squared: float, length: float, n_ticks: float
) -> tuple[float, float, float]:
    """Follow a move for `n_ticks` of 10 ms, or as many more as it takes to hold a step."""
    least_mm = min(_MIN_SEGMENT_STEPS * move.length / move.n_steps, length)
    n_ticks = max(n_ticks, least_mm / move.speed // _SEGMENT_S)
    while True:
        most_s = n_ticks * _SEGMENT_S + 1e-9
        seconds, distance, speed = follow_trapezoid(move, entry, exit_squared, length, most_s)
        if distance >= least_mm or seconds < most_s:
            return seconds, distance, speed
        n_ticks += 1 + n_ticks // 1000


@part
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
