"""What a Marlin tells of itself in `M503` and `M211`, and whether a job fits that."""

import dataclasses
import re

from plotstipple.model.device import Device
from plotstipple.stream.summary import ProgramSummary
from plotstipple.util.errors import MachineError

NUMBER = r"(-?\d{1,9}(?:\.\d{1,9})?)"
# Marlin drops a move with fewer steps than this on every axis, and makes it up in the next.
MIN_MOVE_STEPS = 6

_PAIR = rf"X:? ?{NUMBER} +Y:? ?{NUMBER}"
_REACH = re.compile(rf"Min: *{_PAIR}.*Max: *{_PAIR}")
_ENDSTOPS = re.compile(r"(?i)(?:M211 S\d ;|Soft endstops:) *(on|off)")
_ACCELERATION = re.compile(rf"M204 .*T{NUMBER}")
_STEPS = re.compile(rf"M92 {_PAIR}")
_HOME_OFFSET = re.compile(rf"M206 {_PAIR}")

Pair = tuple[float, float]


@dataclasses.dataclass
class MarlinSettings:
    """A build may lack either command, and then tells nothing."""

    acceleration_mm_s2: float | None = None
    steps_per_mm: Pair | None = None
    home_offset_mm: Pair = (0.0, 0.0)
    # The least X and Y and the greatest X and Y, which move with each `G92`.
    reach_mm: tuple[float, ...] | None = None
    has_soft_endstops: bool = True
    is_polargraph: bool = False

    def read(self, line: str) -> None:
        if found := _ENDSTOPS.search(line):
            self.has_soft_endstops = found[1].lower() == "on"
        if found := _REACH.search(line):
            self.reach_mm = tuple(map(float, found.groups()))
        elif found := _ACCELERATION.search(line):
            self.acceleration_mm_s2 = float(found[1])
        elif (found := _STEPS.search(line)) and min(map(float, found.groups())) > 0:
            self.steps_per_mm = (float(found[1]), float(found[2]))
        elif found := _HOME_OFFSET.search(line):
            self.home_offset_mm = (float(found[1]), float(found[2]))
        self.is_polargraph |= "M665 " in line

    def find_shift_mm(self, at_mm: Pair, counted_steps: Pair | None) -> Pair | None:
        """What `G92` has added to X and Y, and homing will take away; None if it does not show."""
        if self.is_polargraph:  # There `G92` moves the position itself, and not the limits.
            return (0.0, 0.0)
        if counted_steps is None or self.steps_per_mm is None:
            return None
        axes = zip(at_mm, counted_steps, self.steps_per_mm, self.home_offset_mm, strict=True)
        x_mm, y_mm = (mm - steps / per_mm - offset_mm for mm, steps, per_mm, offset_mm in axes)
        return (x_mm, y_mm)

    def describe_overreach(
        self, summary: ProgramSummary, shift_mm: Pair, tolerance_mm: float
    ) -> str:
        """Say where a job passes the limits at which Marlin silently cuts moves short."""
        if summary.box_mm is None or self.reach_mm is None or not self.has_soft_endstops:
            return ""
        for index, axis in enumerate("XY"):
            low_mm, high_mm = (mm - shift_mm[index] for mm in self.reach_mm[index::2])
            from_mm, to_mm = summary.box_mm[index::2]
            if from_mm < low_mm - tolerance_mm or to_mm > high_mm + tolerance_mm:
                return (
                    f"The job runs from {axis}{from_mm:.1f} to {axis}{to_mm:.1f}, but once homed "
                    f"the machine goes only from {axis}{low_mm:z.1f} to {axis}{high_mm:z.1f} "
                    "(M211), and cuts longer moves short."
                )
        return ""

    def refuse_overreach(
        self, summary: ProgramSummary, shift_mm: Pair, tolerance_mm: float
    ) -> None:
        """Raise if a homed machine would put any of the job's marks in the wrong place."""
        if text := self.describe_overreach(summary, shift_mm, tolerance_mm):
            raise MachineError(
                f"{text} Make the drawing smaller, or move it with page_offset_mm in a device file."
            )

    def compare_pace(self, device: Device) -> list[str]:
        """Say so if the time estimate rests on another acceleration."""
        ours, theirs = device.motion.acceleration_mm_s2, self.acceleration_mm_s2
        if theirs is None or abs(theirs - ours) <= ours / 10:
            return []
        return [f"The time is a rough guess, since the machine has M204 T{theirs:g}, not {ours:g}."]
