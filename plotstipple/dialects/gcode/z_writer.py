"""G-code for a pen on the Z axis."""

from collections.abc import Iterator

import numpy as np

from plotstipple.dialects.gcode.writer import GcodeWriter, feed, number
from plotstipple.machines.lines import CommandTable
from plotstipple.machines.plan import Path, Rise


class ZWriter(GcodeWriter):
    """The pen's moves go through the planner with all others, so nothing waits.

    In an early hop, Z rises until the nib is clear, and does the rest on the way.
    """

    def pen_up(self) -> list[str]:
        return [self._raise(self.device.lift.up)]

    def pen_down(self) -> list[str]:
        lift = self.device.lift
        return [f"G1 Z{number(lift.down)} {feed(lift.z_speed_mm_s)}"]

    def seconds(self, path: Path) -> float:
        lift, step_mm = self.device.lift, self.device.step_mm
        top_mm = np.array([swing.top for swing in self._swings])
        leave_mm = np.array([swing.leave for swing in self._swings])
        # Each vertex is three moves, of which some have no length: arrive, lower, raise.
        ends_mm = np.empty((3, len(path), 3))
        ends_mm[:2] = path.steps.T[:, :, None] * step_mm
        ends_mm[2, :, 0] = np.where(path.hops, top_mm[path.fall], lift.down)
        ends_mm[2, :, 1] = np.where(path.lands, lift.down, ends_mm[2, :, 0])
        ends_mm[2, :, 2] = np.where(path.lifts, leave_mm[path.rise], ends_mm[2, :, 1])
        speed_mm_s = np.full((len(path), 3), lift.z_speed_mm_s)
        speed_mm_s[:, 0] = self._speeds_mm_s(path)
        origin_mm = np.append(path.origin * step_mm, ends_mm[2, 0, 0])
        return self._unbroken_seconds(path, ends_mm, speed_mm_s, origin_mm)

    def _lines(self, path: Path) -> Iterator[CommandTable]:
        lines = CommandTable()
        for rise, swing in zip(Rise, self._swings, strict=True):
            rest_of_rise = f" Z{number(swing.top)}" if swing.leave != swing.top else ""
            self._add_hops(lines, path, path.hops & (path.fall == rise), rest_of_rise)
        lines.add_fixed(np.flatnonzero(path.lands), self.pen_down())
        self._add_strokes(lines, path)
        for rise, swing in zip(Rise, self._swings, strict=True):
            vertex = np.flatnonzero(path.lifts & (path.rise == rise))
            lines.add(vertex, self._raise(swing.leave))
        yield lines

    def _raise(self, z_mm: float) -> str:
        z_feed = f" {feed(self.device.lift.z_speed_mm_s)}" if self._rapids_use_feed else ""
        return f"G0 Z{number(z_mm)}{z_feed}"
