"""G-code for a pen on a servo: GRBL's spindle pin, or Marlin's M280."""

import math
import re
from collections.abc import Iterator

import numpy as np

from plotstipple.dialects.gcode.writer import GcodeWriter, number
from plotstipple.machines.lines import CommandTable
from plotstipple.machines.plan import Path, Rise
from plotstipple.model.device.lift import Lift

_MOVES_THAT_START_AT_ONCE = 3
_DEFAULT_SERVO_DELAY_MS = 300.0
_SWEEP_STEP_MS = 50
_MAX_SWEEP_MS = 10_000


def time_m280_ms(lift: Lift, command: str) -> float:
    """How long Marlin blocks in an `M280`.

    Each step of a polargraph's sweep (`T`) waits the whole servo delay, so we write no `T`. Those
    builds unpower the servo after that delay, so they always have one.
    """
    delay_ms = lift.firmware_delay_ms or _DEFAULT_SERVO_DELAY_MS * lift.sweep
    found = re.search(r"T *(\d{1,9})", command.upper())
    if not (lift.sweep and found and int(found[1])):
        return delay_ms
    step_ms = _SWEEP_STEP_MS + delay_ms
    n_steps = 1 + math.ceil((min(int(found[1]), _MAX_SWEEP_MS) - _SWEEP_STEP_MS) / step_ms)
    return n_steps * step_ms + delay_ms


class ServoWriter(GcodeWriter):
    """The carriage stops for every move of the pen, and the program waits for the servo."""

    def pen_up(self) -> list[str]:
        return [*self._drain(), *self._raise(Rise.SAFE)[0]]

    def pen_down(self) -> list[str]:
        return [*self._drain(), *self._lower(Rise.SAFE)[0]]

    def setup_seconds(self) -> float:
        return self._raise(Rise.SAFE)[1]

    def ending(self) -> list[str]:
        lift = self.device.lift
        if self._is_marlin or (lift.up == 0 and not lift.up_command):
            return super().ending()
        return list(self.device.end_commands)  # M2 would send the servo to 0, maybe the paper.

    def seconds(self, path: Path) -> float:
        moves_mm = self._to_mm(path.moves.T)
        from_rest = path.hops | np.append(False, path.hops[:-1])
        moving_s, run_lengths = self._planner_seconds(moves_mm, self._speeds_mm_s(path), from_rest)
        raise_s = np.array([self._raise(rise)[1] for rise in Rise])
        lower_s = np.array([self._lower(rise)[1] for rise in Rise])
        pen_s = path.lands * lower_s[path.fall] + path.lifts * raise_s[path.rise]
        start_s = self.device.motion.start_delay_ms / 1000 if self._is_marlin else 0.0
        n_held = np.count_nonzero(run_lengths < _MOVES_THAT_START_AT_ONCE)
        return float(moving_s + pen_s.sum() + n_held * start_s + len(run_lengths) * self._stop_s)

    def _lines(self, path: Path) -> Iterator[CommandTable]:
        lines = CommandTable()
        self._add_hops(lines, path, path.hops)
        lines.add_fixed(np.flatnonzero(path.lands), self._drain())
        for rise in Rise:
            vertex = np.flatnonzero(path.lands & (path.fall == rise))
            lines.add_fixed(vertex, self._lower(rise)[0])
        self._add_strokes(lines, path)
        lines.add_fixed(np.flatnonzero(path.lifts & ~path.lands), self._drain())
        for rise in Rise:
            vertex = np.flatnonzero(path.lifts & (path.rise == rise))
            lines.add_fixed(vertex, self._raise(rise)[0])
        yield lines

    def _drain(self) -> list[str]:
        """M280 does not wait for queued moves, as M3 does."""
        return ["M400"] if self._is_marlin else []

    def _raise(self, rise: Rise) -> tuple[list[str], float]:
        swing = self._swings[rise]
        return self._turn(swing.top, self.device.lift.up_command, swing.raise_ms)

    def _lower(self, rise: Rise) -> tuple[list[str], float]:
        lift = self.device.lift
        return self._turn(lift.down, lift.down_command, self._swings[rise].lower_ms)

    def _turn(self, value: float, own_command: str, wait_ms: int) -> tuple[list[str], float]:
        """The commands that turn the servo and wait for it, and the seconds that they take."""
        lift = self.device.lift
        blocked_ms = 0.0
        if own_command:
            command = own_command
            if self._is_marlin and command.upper().startswith("M280"):
                blocked_ms = time_m280_ms(lift, command)
        elif self._is_marlin:
            command = f"M280 P{lift.pin} S{number(value)}"
            blocked_ms = time_m280_ms(lift, command)
        else:
            command = f"M3 S{number(value)}"
        step_ms = self.device.motion.dwell_step_ms
        dwell_ms = math.ceil(max(wait_ms - blocked_ms, 0) / step_ms) * step_ms
        dwell = f"G4 P{number(dwell_ms if self._is_marlin else dwell_ms / 1000)}"
        return [command, dwell] if dwell_ms else [command], (blocked_ms + dwell_ms) / 1000
