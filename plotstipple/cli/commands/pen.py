from typing import Annotated

import typer

from plotstipple.cli import console, flags, plot_flags
from plotstipple.util.errors import unknown_choice

PANEL = plot_flags.SETUP_PANEL


def command(
    way: Annotated[str, typer.Argument(metavar="up|down", help="Where the pen goes.")],
    device: flags.DeviceName = None,
    port: plot_flags.Port = None,
) -> None:
    """Raise or lower the pen, to set its height. 'up' puts a laser's beam out."""
    from plotstipple.api.plotting.manual_control import move_pen

    if way.lower() not in ("up", "down"):
        raise unknown_choice("pen position", way, ("up", "down"))
    move_pen(plot_flags.require_device(device), port, down=way.lower() == "down")
    console.say(f"The pen is {way.lower()}.")
