"""A Marlin whose switches and soft limits are its own, and not the device file's."""

from collections.abc import Mapping

import numpy as np

from plotstipple.simulate.firmware.marlin.reader import MarlinReader
from plotstipple.simulate.geometry import travel_limits_mm
from plotstipple.simulate.machine import Machine
from plotstipple.util.arrays import Floats

_MAX_Z_MM = 200.0


class LimitedMarlinReader(MarlinReader):
    """Real places are those that the homed firmware names, with `M206` included.

    Attributes:
        g92_mm: What `G92` has added to each axis.
    """

    def __init__(self, machine: Machine, settings: Mapping[str, float]) -> None:
        super().__init__(machine)

        def pair(name: str) -> Floats:
            return np.array([settings[f"x_{name}"], settings[f"y_{name}"], 0.0])

        self.home_offset_mm = pair("home_offset")
        self.g92_mm = np.zeros(3)
        self.is_homed = np.zeros(3, bool)
        self.has_soft_endstops = True
        self._low_mm = pair("min") + self.home_offset_mm
        self._high_mm = pair("max") + self.home_offset_mm + (0, 0, _MAX_Z_MM)
        self._home_mm = pair("home") + self.home_offset_mm
        self._homing_z_mm = settings["homing_z"] if machine.device.lift.kind == "z" else 0.0
        self.state["position"] = self._home_mm  # Wherever the carriage is.
        self.state["shift"] = machine.position_mm - self._home_mm

    @property
    def limits_mm(self) -> tuple[Floats, Floats]:
        """The least and the greatest position, as `M211` tells them."""
        return self._low_mm + self.g92_mm, self._high_mm + self.g92_mm

    def apply_limits(self) -> None:
        """Have moves cut short on the axes that are homed."""
        applies, (low_mm, high_mm) = self.is_homed & self.has_soft_endstops, self.limits_mm
        self.state["low"] = np.where(applies, low_mm, -np.inf)
        self.state["high"] = np.where(applies, high_mm, np.inf)

    def _home(self, named: list[bool]) -> None:
        state = self.state
        homed = np.array(named) | (not any(named))
        state["position"][2] = max(state["position"][2], self._homing_z_mm + self.g92_mm[2])
        state["position"][homed] = self._home_mm[homed]
        state["shift"][homed] = self.g92_mm[homed] = 0
        self.is_homed |= homed
        self.apply_limits()
        target_mm = state["position"] + state["shift"]
        # A switch beyond the bed is no fault of the program's, so the pen is traced to the edge.
        reach_mm = travel_limits_mm(self.machine.device.bed)
        target_mm[:2] = target_mm[:2].clip(reach_mm[:2], reach_mm[2:])
        self._jump(target_mm)

    def _set_position(self, numbers: dict[str, float]) -> None:
        before_mm = self.state["position"].copy()
        super()._set_position(numbers)
        if not self.state["sweeps"]:  # On a polargraph, G92 leaves the limits where they are.
            self.g92_mm += self.state["position"] - before_mm
        self.apply_limits()
