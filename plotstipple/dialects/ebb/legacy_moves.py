"""Moves rewritten as `SM`, for a board that would refuse or misread them as they stand."""

import math

import numpy as np

_TICKS_PER_MS = 25
_ONE_STEP = 2.0**31  # Of an LM's accumulator.
_SLICE_MS = 16
# With a step or more in each, no motor is under firmware 2's floor of 1.31 steps a second.
_MAX_STEADY_MS = 700


def _ticks_of(rate: int, n_steps: int, acceleration: int) -> float:
    if not (n_steps and (rate or acceleration)):
        return 0.0
    distance = n_steps * _ONE_STEP
    return 2 * distance / max(rate + math.sqrt(max(rate**2 + 2 * acceleration * distance, 0)), 1)


def _slice_moves(ends_ms: list[int], motors: list[list[int]]) -> list[str]:
    rows = np.diff([ends_ms, *motors], prepend=0).T.tolist()
    return [f"SM,{ms},{first},{second}" for ms, first, second in rows]


def _cut_time(total_ms: float, slice_ms: int) -> list[int]:
    whole_ms = max(math.ceil(total_ms), 1)
    n_slices = math.ceil(whole_ms / slice_ms)
    return [whole_ms * (index + 1) // n_slices for index in range(n_slices)]


def rewrite_accelerated(numbers: list[int]) -> list[str]:
    """The moves that follow the ramp of an `LM` with these numbers."""
    axes = [numbers[:3], numbers[3:6]]
    ticks = [_ticks_of(rate, abs(steps), change) for rate, steps, change in axes]
    ends_ms = _cut_time(max(ticks) / _TICKS_PER_MS, _SLICE_MS)
    motors = []
    for (rate, steps, change), n_ticks in zip(axes, ticks, strict=True):
        at = np.array(ends_ms, float) * _TICKS_PER_MS
        done = np.where(at < n_ticks, (rate + change * at / 2) * at // _ONE_STEP, abs(steps))
        motors.append((done * np.sign(steps) * bool(n_ticks)).astype(int).tolist())
    return _slice_moves(ends_ms, motors)


def rewrite_homing(steps_per_s: int, counts: tuple[int, int]) -> list[str]:
    """The moves that do the work of an `HM`, from these step counts."""
    ends_ms = _cut_time(max(map(abs, counts)) * 1000 / max(steps_per_s, 1), _MAX_STEADY_MS)
    motors = [[round(-count * ms / ends_ms[-1]) for ms in ends_ms] for count in counts]
    return _slice_moves(ends_ms, motors)


class CoarseSteps:
    """Turns sixteenth steps into a board's larger ones, and carries what is left over."""

    def __init__(self, sixteenths: int) -> None:
        self.sixteenths = sixteenths
        self._left = [0, 0]

    def rewrite(self, command: str) -> str:
        """Scale an `SM`."""
        ms, *turns = map(int, command.split(",")[1:4])
        for motor, turn in enumerate(turns):
            turns[motor] = round((turn + self._left[motor]) / self.sixteenths)
            self._left[motor] += turn - turns[motor] * self.sixteenths
        return ",".join(map(str, ["SM", ms, *turns]))
