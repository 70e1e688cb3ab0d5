from typing import Annotated, Any

import typer

from plotstipple.cli import flags, plot_flags
from plotstipple.cli.flags import text_flag
from plotstipple.model.profiles import prefix_errors
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util.units import parse_count

PANEL = "Plot"


@flags.settings_flags("program", ProgramOptions, "Machine")
def command(
    source: plot_flags.JobFile,
    device: flags.DeviceName = None,
    port: plot_flags.Port = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Stream to a virtual plotter, and open no port.")
    ] = False,
    yes: plot_flags.Yes = False,
    first: Annotated[str, text_flag("Start at this mark, counted from 1.", "N", "--from")] = "1",
    only_pens: plot_flags.OnlyPens = None,
    after: plot_flags.After = None,
    parked: plot_flags.Parked = False,
    reconnect: plot_flags.Reconnect = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Leave out refused lines, and pass faults that only spoil the picture."
        ),
    ] = False,
    as_json: flags.AsJson = False,
    *,
    program: dict[str, Any],
) -> None:
    """Check a drawing or a ready program, and send it to a machine.

    A journal records what the machine has finished, so that 'resume' can go on after any stop.
    """
    import math

    from plotstipple.api.plotting.plot import Plot, prepare_plot
    from plotstipple.api.plotting.ports import virtual_port
    from plotstipple.cli.after_command import AfterCommand
    from plotstipple.cli.plotting import run_plot

    with prefix_errors("--from"):
        first_mark = parse_count(first)
    reconnect_s = plot_flags.reconnect_seconds(reconnect)
    after_command = None if after is None else AfterCommand(after)
    job = prepare_plot(
        source,
        plot_flags.require_device(device),
        ProgramOptions.from_values(program),
        force=force,
        only_pens=only_pens or (),
    )
    plot = Plot(
        job,
        virtual_port(job.device, math.inf) if dry_run else port,
        first_mark=first_mark,
        parked=parked,
        reconnect_s=reconnect_s,
    )
    run_plot(plot, yes=yes, as_json=as_json, is_dry_run=dry_run, after=after_command)
