from plotstipple.cli import console, flags, plot_flags

PANEL = plot_flags.SETUP_PANEL


def command(device: flags.DeviceName = None, port: plot_flags.Port = None) -> None:
    """Find the limit switches, or without any, go back to X0 Y0."""
    from plotstipple.api.plotting.manual_control import home

    if home(plot_flags.require_device(device), port):
        console.say("The machine is homed.")
    else:
        console.say("The carriage is at X0 Y0, by the machine's own count.")
