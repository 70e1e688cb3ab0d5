"""G-code for GRBL and Marlin: what is common to every kind of lift."""

import re

import numpy as np

from plotstipple.machines import kinematics
from plotstipple.machines.lines import CommandTable
from plotstipple.machines.plan import Path
from plotstipple.machines.writer import Writer, harmless
from plotstipple.model.device import Device
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util.arrays import Bools, Floats, Ints

_XY = "X{0} Y{1}"
_OUTPUTS = (("M5", re.compile(r"M ?0*[345](?!\d)")), ("M9", re.compile(r"M ?0*[789](?!\d)")))


def number(value: float) -> str:
    """Write a number with no exponent and no needless zeros."""
    return f"{round(value, 4) + 0.0:.4f}".rstrip("0").removesuffix(".")


def feed(speed_mm_s: float) -> str:
    """The F word for a speed."""
    return f"F{number(speed_mm_s * 60)}"


class GcodeWriter(Writer):
    """Moves, modes and the firmware's planner. A subclass adds the pen."""

    def __init__(self, device: Device, options: ProgramOptions) -> None:
        super().__init__(device, options)
        self._is_marlin = device.dialect == "marlin"
        # Marlin's G0 runs at whatever F came last.
        self._travel_feed = f" {feed(device.motion.travel_speed_mm_s)}" if self._is_marlin else ""
        self._stop_s = 0.0 if self._is_marlin else device.motion.stop_delay_ms / 1000

    def setup(self, *, keep_position: bool = False) -> list[str]:
        # Marlin would release its motors two minutes into a pause.
        modes = ["G21", "G90", "M84 S0"] if self._is_marlin else ["G21", "G90", "G94"]
        return [*modes, *self.pen_up()]

    def ending(self) -> list[str]:
        own = super().ending()
        if self._is_marlin:
            return ["M400", "M84 S120", *own]
        if not own:
            return ["M2"]
        # M2 would undo them, and some senders stop at it. So switch off only what they do not.
        start, end = (" ".join(each).upper() for each in (self.device.start_commands, own))
        offs = [off for off, group in _OUTPUTS if group.search(start) and not group.search(end)]
        return [*offs, *own]

    def pause(self, message: str) -> list[str]:
        return [*super().pause(message), f"M0 {harmless(message)}" if self._is_marlin else "M0"]

    def jog(self, dx_mm: float, dy_mm: float) -> list[str]:
        x_mm, y_mm = self._to_steps([dx_mm, dy_mm]) * self.device.step_mm
        return ["G91", f"G0 X{number(x_mm)} Y{number(y_mm)}{self._travel_feed}", "G90"]

    def set_origin(self) -> list[str]:
        return ["G92 X0 Y0"] if self._is_marlin else ["G10 L20 P0 X0 Y0"]

    def release_motors(self) -> list[str]:
        if not self._is_marlin:
            return ["$SLP"]
        return ["M400", "M84"]

    def _add_hops(self, lines: CommandTable, path: Path, which: Bools, words: str = "") -> None:
        vertex = np.flatnonzero(which)
        xy_mm = self._to_mm(path.steps[vertex])
        lines.add(vertex, f"G0 {_XY}{words}{self._travel_feed}", *xy_mm.T)

    def _add_strokes(self, lines: CommandTable, path: Path, words: str = "") -> None:
        """Add the moves of the lowered pen. The first of each stroke carries F and `words`."""
        is_first = np.append(True, path.hops[:-1])
        modal_words = f"{words} {feed(self._draw_speed_mm_s(path))}"
        for which, tail in ((is_first, modal_words), (~is_first, "")):
            vertex = np.flatnonzero(which & ~path.hops)
            xy_mm = self._to_mm(path.steps[vertex])
            lines.add(vertex, f"G1 {_XY}{tail}", *xy_mm.T)

    def _draw_speed_mm_s(self, path: Path) -> float:
        return self.device.motion.draw_speed_mm_s

    def _speeds_mm_s(self, path: Path) -> Floats:
        """The speed asked for on the way to each vertex."""
        motion = self.device.motion
        rapid_mm_s = motion.travel_speed_mm_s if self._is_marlin else np.inf
        return np.where(path.hops, rapid_mm_s, self._draw_speed_mm_s(path))

    def _planner_seconds(
        self, moves_mm: Floats, speed_mm_s: Floats, from_rest: Bools
    ) -> tuple[float, Ints]:
        """The time of (axes, n) moves, and how many lie between each stop and the next.

        The firmware drops moves of length 0.
        """
        motion, lift = self.device.motion, self.device.lift
        length_mm = kinematics.lengths(moves_mm)
        real = np.flatnonzero(length_mm)
        from_rest = np.diff(np.cumsum(from_rest)[real], prepend=0) > 0
        moves_mm = moves_mm.take(real, axis=1)
        directions = moves_mm / length_mm[real]

        top_speeds = (motion.travel_speed_mm_s,) * 2 + (lift.z_speed_mm_s,)
        accelerations = (motion.acceleration_mm_s2,) * 2 + (lift.z_acceleration_mm_s2,)
        acceleration = kinematics.within_axis_limits(directions, accelerations)
        if self._is_marlin:
            acceleration = acceleration.clip(max=motion.acceleration_mm_s2)
        ramps = kinematics.plan_ramps(
            moves_mm,
            np.minimum(speed_mm_s[real], kinematics.within_axis_limits(directions, top_speeds)),
            acceleration,
            from_rest,
            deviation_mm=motion.junction_deviation_mm,
            lookahead=motion.planner_moves,
            corner_limits_mm_s2=None if self._is_marlin else accelerations,
        )
        run_lengths = np.diff(np.flatnonzero(from_rest), append=len(real))
        return float(ramps.seconds.sum()), run_lengths

    def _unbroken_seconds(
        self, path: Path, ends_mm: Floats, speed_mm_s: Floats, origin_mm: Floats
    ) -> float:
        """The time of a path whose vertices are each k moves, to `ends_mm` (axes, n, k)."""
        moves_mm = np.diff(ends_mm.reshape(len(ends_mm), -1), prepend=origin_mm[:, None])
        never = np.zeros(speed_mm_s.size, bool)
        seconds, _ = self._planner_seconds(moves_mm, speed_mm_s.ravel(), never)
        parks = path.hops[-1] and not path.lands[-1]
        return seconds + (self._stop_s if parks else 0.0)
