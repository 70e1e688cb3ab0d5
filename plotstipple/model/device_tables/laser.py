"""The `[laser]` table of a device file."""

import dataclasses

from plotstipple.model.settings import Settings, setting


@dataclasses.dataclass(frozen=True)
class Laser(Settings):
    """A GRBL laser with `$32=1`. A dot is a stroke along X under M4, dark whenever it stands."""

    full_power: float = setting(1000.0, "S for full power ($30).", low=1, high=100_000)
    min_power: float = setting(0.0, "S for the least power ($31).", low=0, high=100_000)
    stroke_mm: float = setting(0.05, "The length of the stroke for a dot.", low=0.001, high=1)
