"""The flags with which `make` and `export` order marks for ink and smoke."""

from typing import Annotated

from plotstipple.cli.flags import text_flag
from plotstipple.model.plot_order import PASSES_HELP, SWEEP_HELP

_PANEL = "Order"

Sweep = Annotated[str | None, text_flag(SWEEP_HELP, "down|up|left|right|none", panel=_PANEL)]
Passes = Annotated[str | None, text_flag(PASSES_HELP, "N", panel=_PANEL)]
