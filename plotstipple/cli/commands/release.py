from plotstipple.cli import console, flags, plot_flags

PANEL = plot_flags.SETUP_PANEL


def command(device: flags.DeviceName = None, port: plot_flags.Port = None) -> None:
    """Raise the pen and release the motors, to move the carriage by hand."""
    from plotstipple.api.plotting.manual_control import release_motors

    release_motors(plot_flags.require_device(device), port)
    console.say("The motors are released.")
