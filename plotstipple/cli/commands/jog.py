from typing import Annotated

from plotstipple.cli import console, flags, plot_flags
from plotstipple.cli.flags import text_flag
from plotstipple.util.errors import InputError
from plotstipple.util.units import parse_length_mm

PANEL = plot_flags.SETUP_PANEL


def command(
    x: Annotated[str | None, text_flag("How far along X, as in -10.", "MM", "--x", "-x")] = None,
    y: Annotated[str | None, text_flag("How far along Y, as in 2cm.", "MM", "--y", "-y")] = None,
    device: flags.DeviceName = None,
    port: plot_flags.Port = None,
) -> None:
    """Move the raised pen by a distance. Nothing keeps it from the ends of the rails."""
    from plotstipple.api.plotting.manual_control import jog

    if x is None and y is None:
        raise InputError("Say how far to move, as in --x 10 or --y -5.")
    dx_mm, dy_mm = parse_length_mm(x or 0), parse_length_mm(y or 0)
    x_mm, y_mm = jog(plot_flags.require_device(device), port, dx_mm, dy_mm)
    console.say(f"The pen is at X{round(x_mm, 2):g} Y{round(y_mm, 2):g}.")
