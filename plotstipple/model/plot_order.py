"""What a drawing's order must do for ink and smoke, besides being short."""

import dataclasses
from typing import Literal

from plotstipple.util.settings import Settings, setting

Direction = Literal["down", "up", "left", "right"]

MAX_PASSES = 8
SWEEP_HELP = "Advance across the sheet this way, clear of wet ink and finished work."
PASSES_HELP = "Interleave the marks in this many passes, so that neighbours can dry or cool."


@dataclasses.dataclass(frozen=True)
class PlotOrder(Settings):
    """The default is the free order: whatever has the least travel."""

    sweep: Direction | None = setting(None, SWEEP_HELP)
    passes: int = setting(1, PASSES_HELP, low=1, high=MAX_PASSES)
