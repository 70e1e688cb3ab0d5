"""A G-code program's coordinate offsets, which the host applies in the machine's stead.

The machine is never sent `G92`, `G10` or `G43.1` for an axis that the plot uses. Its coordinates
thus stay those of the job, so its reports can be trusted after a crash, nothing outlives the plot,
and a resume has no offset to restore.
"""

import math
from collections.abc import Mapping

from plotstipple.stream.commands import Point
from plotstipple.stream.parser import REFRAMED
from plotstipple.util.errors import InputError

SYSTEMS = ("G54", "G55", "G56", "G57", "G58", "G59")
ANCHORED = "anchored"
FRAME_MODES = (
    *("shift", "tool length", "system", "from switches", "adrift", ANCHORED, REFRAMED),
    *(f"offset {system}" for system in SYSTEMS),
)

_ZEROS = "0 0 0"
_NANS = "nan nan nan"


class WorkOffsets:
    """Maps a program's coordinates to the job's. Values are millimetres, by the axis's index."""

    def __init__(
        self, at_mm: Point, modes: Mapping[str, str], parked_mm: Point, n_axes: int
    ) -> None:
        self.at_mm = list(at_mm)  # In the system that the machine has selected; NaN where unknown.
        self.system = modes.get("system", "G54")  # The one that the program has selected.
        # G54, unless the program moves in a system that only the machine knows.
        self.machine_system = (modes[REFRAMED] or self.system) if REFRAMED in modes else "G54"
        self.anchored = modes.get(ANCHORED, "")  # The axes that count from the homing switches.
        self.starts_in_place = False  # The program set its origin before going to any fixed place.
        self._parked_mm, self._n_axes = parked_mm, n_axes
        self._shift_mm = _numbers(modes.get("shift", _ZEROS))
        self._tool_mm = float(modes.get("tool length", 0))
        self._offsets_mm = {
            system: _numbers(modes.get(f"offset {system}", _ZEROS if system == "G54" else _NANS))
            for system in SYSTEMS
        }
        self._from_switches_mm = _numbers(modes.get("from switches", _NANS))
        self._adrift = modes.get("adrift", "")
        self._has_fixed_place = False
        self.is_plain = self._is_plain()

    def modes(self) -> dict[str, str]:
        """What a place must hold to make this frame again. An empty value is left out."""
        self.is_plain = self._is_plain()
        offsets = {
            f"offset {system}": _text(offset_mm, _ZEROS if system == "G54" else _NANS)
            for system, offset_mm in self._offsets_mm.items()
        }
        return offsets | {
            "shift": _text(self._shift_mm, _ZEROS),
            "tool length": _text([self._tool_mm], "0"),
            "system": self.system * (self.system != "G54"),
            "from switches": _text(self._from_switches_mm, _NANS),
            "adrift": self._adrift,
            ANCHORED: self.anchored,
            REFRAMED: self.machine_system * (self.machine_system != "G54"),
        }

    def _is_plain(self) -> bool:
        """Whether a move needs nothing but its own numbers."""
        is_offset = any(self._shift_mm) or any(self._offsets_mm["G54"]) or self._tool_mm
        is_at_switches = not all(map(math.isnan, self._from_switches_mm))
        return self.system == self.machine_system == "G54" and not (is_offset or is_at_switches)

    def move_by(self, steps_mm: Mapping[int, float]) -> None:
        for axis, mm in steps_mm.items():
            self.at_mm[axis] += mm
            self._from_switches_mm[axis] += mm

    def move_to(self, targets_mm: Mapping[int, float]) -> Mapping[int, float]:
        """Follow an absolute move, and return its targets as the machine must be given them."""
        self._has_fixed_place |= 0 in targets_mm or 1 in targets_mm
        if not self.is_plain:
            self.enter(self._needed_system())
            targets_mm = {axis: mm + self._offset_mm(axis) for axis, mm in targets_mm.items()}
        for axis, mm in targets_mm.items():
            is_adrift = self._adrift and "XYZ"[axis] in self._adrift
            self.at_mm[axis] = math.nan if is_adrift else mm
            self._from_switches_mm[axis] = math.nan
        return targets_mm

    def enter(self, system: str) -> None:
        """Note that the machine selects a system. Only it knows where that one lies."""
        if system != self.machine_system:
            self.machine_system = system
            self.lose(range(self._n_axes))

    def lose(self, axes: range | list[int]) -> None:
        """Note a move to a place that only the machine knows."""
        for axis in axes:
            self.at_mm[axis] = self._from_switches_mm[axis] = math.nan
            self._has_fixed_place |= axis < 2

    def home(self, axes: list[int], *, clears_shift: bool) -> None:
        """Follow homing. The switches need not be at the origin."""
        self.lose(axes)
        for axis in axes:
            self._from_switches_mm[axis] = 0.0
            if clears_shift:
                self._shift_mm[axis] = 0.0
                if "XYZ"[axis] in self.anchored:  # The machine counts in its own way again.
                    self._adrift = "".join(sorted({*self._adrift, "XYZ"[axis]}))

    def anchor(self, axes: Mapping[int, float], *, has_drawn: bool) -> dict[int, float]:
        """Count from the switches on those of `axes` that homing has just left.

        Returns the coordinates that the machine must be told that it has.
        """
        declared_mm = {}
        for axis in axes:
            is_new = "XYZ"[axis] not in self.anchored
            is_lost = math.isnan(self._from_switches_mm[axis]) or self.machine_system != "G54"
            if not (is_lost or (is_new and has_drawn)):
                mm = self._parked_mm[axis] + self._from_switches_mm[axis]
                self.at_mm[axis] = declared_mm[axis] = mm
                self._from_switches_mm[axis] = math.nan
                self.anchored += "XYZ"[axis] * is_new
                self._adrift = self._adrift.replace("XYZ"[axis], "")
        return declared_mm

    def set_shift(self, values_mm: Mapping[int, float]) -> None:
        """Follow `G92`."""
        self._check_known(values_mm, self._needed_system())
        for axis, mm in values_mm.items():
            self._shift_mm[axis] += self._offset_mm(axis) + mm - self.at_mm[axis]

    def clear_shift(self) -> None:
        """Follow `G92.1`."""
        self._shift_mm = _numbers(_ZEROS)

    def set_tool_length(self, length_mm: float) -> None:
        """Follow `G43.1` and `G49`."""
        self._tool_mm = length_mm

    def set_system_here(self, system: str, values_mm: Mapping[int, float]) -> None:
        """Follow `G10 L20`."""
        self._check_known(values_mm, "G54")
        for axis, mm in values_mm.items():
            others_mm = self._tool_mm * (axis == 2) - self._shift_mm[axis]
            self._offsets_mm[system][axis] = self.at_mm[axis] - others_mm - mm

    def set_system(self, system: str, values_mm: Mapping[int, float]) -> None:
        """Follow `G10 L2`, with the machine's zero where the simulator has it: at the origin."""
        for axis, mm in values_mm.items():
            self._offsets_mm[system][axis] = self._parked_mm[axis] + mm

    def _offset_mm(self, axis: int) -> float:
        system_mm = self._offsets_mm[self.system][axis] if self.machine_system == "G54" else 0.0
        return system_mm - self._shift_mm[axis] + self._tool_mm * (axis == 2)

    def _needed_system(self) -> str:
        unknown = list(map(math.isnan, self._offsets_mm[self.system][: self._n_axes]))
        if any(unknown) and not all(unknown):
            raise InputError(
                f"{self.system} is set for some axes only, so the plot could not be resumed. "
                f"Give its G10 all of {', '.join('XYZ'[: self._n_axes])}, or use G54."
            )
        return self.system if any(unknown) else "G54"

    def _check_known(self, axes: Mapping[int, float], system: str) -> None:
        if axes and (system != self.machine_system or math.isnan(sum(self.at_mm[a] for a in axes))):
            raise InputError(
                "It sets the origin at a place that it does not name, which cannot be followed. "
                "Put a G0 to a known place first."
            )
        self.starts_in_place |= 0 in axes and 1 in axes and not self._has_fixed_place


def _numbers(text: str) -> list[float]:
    return [float(word) for word in text.split()]


def _text(numbers: list[float], default: str) -> str:
    text = " ".join(f"{round(number, 9) + 0.0:.15g}" for number in numbers)
    return "" if text == default else text
