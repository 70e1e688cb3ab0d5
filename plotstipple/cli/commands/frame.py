from typing import Any

from plotstipple.cli import console, flags, plot_flags
from plotstipple.model.program_options import ProgramOptions

PANEL = plot_flags.SETUP_PANEL


@flags.settings_flags("program", ProgramOptions, "Machine")
def command(
    source: plot_flags.JobFile,
    device: flags.DeviceName = None,
    port: plot_flags.Port = None,
    only_pens: plot_flags.OnlyPens = None,
    *,
    program: dict[str, Any],
) -> None:
    """Trace the box round a drawing with the pen up or the beam off, to check the sheet's place."""
    from plotstipple.api.plotting.manual_control import trace_frame
    from plotstipple.api.plotting.plot import prepare_plot

    job = prepare_plot(
        source,
        plot_flags.require_device(device),
        ProgramOptions.from_values(program),
        only_pens=only_pens or (),
    )
    trace_frame(job, port)
    console.say("Traced a frame of {:.1f} x {:.1f} mm.".format(*job.size_mm or ()))
