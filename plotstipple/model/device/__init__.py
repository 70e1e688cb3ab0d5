"""A machine: its dialect, reach, motion, pen lift and link."""

import dataclasses
import math
import re
from typing import Literal

from plotstipple.model.device.bed import Bed
from plotstipple.model.device.commands import check_commands
from plotstipple.model.device.laser import Laser
from plotstipple.model.device.lift import Lift
from plotstipple.model.device.motion import Motion
from plotstipple.model.device.serial_settings import SerialSettings
from plotstipple.model.profiles import prefix_errors, read_profile
from plotstipple.util.errors import InputError, quote
from plotstipple.util.files import PathLike
from plotstipple.util.settings import REQUIRED, Settings, setting

Dialect = Literal["grbl", "marlin", "ebb", "hpgl"]

EBB_MAX_STEPS_PER_S = 25_000
HPGL_SLOWEST_MM_S = 3.8
_HPGL_MAX_UNITS = 32_767
_LEAST_Z_STEPS = 10
# M3 or M4, any $32 but 1, and the commands that restore the factory's $32=0.
_LIGHTS_BEAM = re.compile(r"M\+?0*[34](?!\d)|^\$\+?0*32(?!\d|=1$)|^\$RST=[$*]")
_LIFTS = {
    "grbl": ("spindle", "z", "laser"),
    "marlin": ("servo", "z"),
    "ebb": ("ebb",),
    "hpgl": ("hpgl",),
}
_FLOWS = {
    "grbl": ("count", "reply"),
    "marlin": ("reply",),
    "ebb": ("reply",),
    "hpgl": ("poll", "xonxoff", "rtscts"),
}


@dataclasses.dataclass(frozen=True)
class Device(Settings):
    """A plotter, drawing robot or laser. `device_tables` has the physics of each table.

    A program starts at X0 Y0 with the pen up, and on a `z` lift at Z = `up`. It ends there too, or
    where the pen is parked. Homing, fetching a pen and waiting for a person count as no time.
    """

    dialect: Dialect = setting(REQUIRED, "The firmware's language: grbl, marlin, ebb or hpgl.")
    bed: Bed = setting(REQUIRED, "The table of reach, origin and axes.")
    lift: Lift = setting(REQUIRED, "The table that says how the pen is raised.")
    motion: Motion = setting(Motion(), "The table of speeds.")
    laser: Laser = setting(Laser(), "The table for a lift of kind laser.")
    link: SerialSettings = setting(SerialSettings(), "The table for the serial connection.")
    name: str = setting("device", "What messages call it.")
    description: str = setting("", "A line about it.")
    pens: int = setting(1, "The pens that it can fetch by itself (HP-GL).", low=1, high=16)
    home_command: str = setting("", "The command that homes it; empty if it has no switches.")
    home_first: bool = setting(False, "Home at the start of each program.")
    start_commands: tuple[str, ...] = setting((), "Commands to send before the first move.")
    end_commands: tuple[str, ...] = setting((), "Commands to send after the last move.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_choice("lift: kind", self.lift.kind, _LIFTS[self.dialect])
        if self.link == SerialSettings() and self.dialect == "hpgl":
            object.__setattr__(self, "link", SerialSettings(baud=9600, flow="poll"))
        self._check_choice("link: flow", self.link.flow, _FLOWS[self.dialect])
        for key, commands in (
            ("home_command", (self.home_command,) if self.home_command else ()),
            ("start_commands", self.start_commands),
            ("end_commands", self.end_commands),
        ):
            check_commands(key, commands)
            if self.is_laser:
                self._check_beam_stays_dark(key, commands)
        if self.home_first and not self.home_command:
            raise InputError("home_first: It needs a home_command.")
        if self.pens > 1 and self.dialect != "hpgl":
            raise InputError("pens: Only an HP-GL plotter can fetch pens by itself.")
        self._check_numbers()

    def _check_beam_stays_dark(self, key: str, commands: tuple[str, ...]) -> None:
        for command in commands:
            if _LIGHTS_BEAM.search(command.upper().replace(" ", "")):
                raise InputError(
                    f"{key}: {quote(command)} could light the beam or end laser mode. Take it out."
                )

    def _check_choice(self, key: str, value: str, allowed: tuple[str, ...]) -> None:
        if value not in allowed:
            raise InputError(
                f"{key}: The {self.dialect} dialect has no {value!r}. Use {' or '.join(allowed)}."
            )

    def _check_numbers(self) -> None:
        motion = self.motion
        if motion.draw_speed_mm_s > motion.travel_speed_mm_s and not self.is_laser:
            raise InputError("motion: draw_speed_mm_s: It cannot exceed travel_speed_mm_s.")
        top_mm_s = EBB_MAX_STEPS_PER_S / (motion.steps_per_mm * math.sqrt(2))
        if self.dialect == "ebb" and motion.travel_speed_mm_s > top_mm_s:
            raise InputError(
                f"motion: travel_speed_mm_s: An EBB cannot step faster than {int(top_mm_s)} mm/s."
            )
        if self.dialect == "hpgl" and motion.draw_speed_mm_s < HPGL_SLOWEST_MM_S:
            raise InputError(
                f"motion: draw_speed_mm_s: HP-GL goes no slower than {HPGL_SLOWEST_MM_S} mm/s."
            )
        lift = self.lift
        if lift.kind == "z" and abs(lift.up - lift.down) < _LEAST_Z_STEPS * self.step_mm:
            raise InputError(f"lift: up: It must be at least {_LEAST_Z_STEPS} steps from down.")
        units = max(map(abs, self.bed.reach_mm)) * motion.steps_per_mm
        if self.dialect == "hpgl" and units > _HPGL_MAX_UNITS:
            key = "width_mm" if self.bed.width_mm > self.bed.height_mm else "height_mm"
            raise InputError(f"bed: {key}: HP-GL reaches only {_HPGL_MAX_UNITS:,} units from 0.")

    @property
    def step_mm(self) -> float:
        """The length of one step."""
        return 1 / self.motion.steps_per_mm

    @property
    def is_laser(self) -> bool:
        """Whether it burns."""
        return self.lift.kind == "laser"


def load_device(spec: Device | PathLike) -> Device:
    """Return the device for a name or a TOML file."""
    if isinstance(spec, Device):
        return spec
    path, values = read_profile("device", spec)
    with prefix_errors(path):
        return Device.from_values({"name": path.stem, **values})
