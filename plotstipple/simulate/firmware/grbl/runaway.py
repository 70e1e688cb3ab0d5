"""The feed hold that goes wrong, when braking ends exactly at the end of a move.

GRBL then loads the next move with no distance to go. If single precision rounds that move's
steps up, it has -1 of them to make, which its 16-bit counter reads as 65,535. grblHAL's counter
has 32 bits, so it runs on for hours. Both report `Hold:1` meanwhile.
"""

import numpy as np

from plotstipple.simulate.actions import MOVE, NOTHING
from plotstipple.simulate.machine import Machine
from plotstipple.util.arrays import Floats

_MAX_STEPS_PER_S = 30_000
# Longer braking gathers rounding errors that keep it off the move's end. grblHAL ignores them.
_MAX_EXACT_BRAKING_MM = 0.5


def _next_steps(machine: Machine) -> Floats | None:
    """The steps, by axis, from the carriage to the end of the next move."""
    queued = machine.queued[machine.queued["kind"] != NOTHING]
    if not len(queued) or queued[0]["kind"] != MOVE:
        return None
    target_mm = np.array([queued[0][axis] for axis in "xyz"])
    steps = np.rint((target_mm - machine.position_mm) * machine.planner["steps_per_mm"])
    return steps if steps.any() else None


def is_miscounted(machine: Machine, *, is_hal: bool) -> bool:
    """Tell whether a hold that has just come to rest goes wrong."""
    steps = _next_steps(machine)
    if steps is None or machine.planner["done_mm"]:
        return False
    if not is_hal and machine.planner["braked_from_mm"] > _MAX_EXACT_BRAKING_MM:
        return False
    x, y, z = steps.astype(np.float32) / machine.planner["steps_per_mm"].astype(np.float32)
    length_mm = np.sqrt(x * x + y * y + z * z)
    n_steps = np.float32(np.abs(steps).max())
    return bool(n_steps / length_mm * length_mm > n_steps)


def find_stray_move(machine: Machine, counter_bits: int) -> tuple[Floats, float]:
    """Return the millimetres that the carriage then runs, by axis, and the seconds."""
    n_steps = 2**counter_bits - 1
    steps_per_mm = machine.planner["steps_per_mm"]
    steps = _next_steps(machine)
    if steps is None:
        steps = machine.planner["last_direction"] * steps_per_mm
    return np.rint(steps / np.abs(steps).max() * n_steps) / steps_per_mm, n_steps / _MAX_STEPS_PER_S
