from typing import Annotated

import typer

from plotstipple.cli import console, flags, plot_flags

PANEL = plot_flags.SETUP_PANEL


def command(
    device: flags.DeviceName = None,
    port: plot_flags.Port = None,
    touching: Annotated[
        bool,
        typer.Option("--touching", help="The nib of a pen on Z rests on the paper: set Z too."),
    ] = False,
) -> None:
    """Make the place where the carriage stands X0 Y0."""
    from plotstipple.api.plotting.manual_control import has_fixed_origin, set_origin
    from plotstipple.model.device import load_device

    machine = load_device(plot_flags.require_device(device))
    set_origin(machine, port, touching=touching)
    homes_itself = has_fixed_origin(machine)
    console.say("This is now the paper's height." if homes_itself else "This is now X0 Y0.")
