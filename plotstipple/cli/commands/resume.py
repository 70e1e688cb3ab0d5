from typing import Annotated

import typer

from plotstipple.cli import console, flags, plot_flags
from plotstipple.util.errors import InputError

PANEL = "Plot"


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[PLOT]", help="A name from --list; else the latest.")
    ] = None,
    port: plot_flags.Port = None,
    yes: plot_flags.Yes = False,
    back: Annotated[
        str | None,
        flags.text_flag(
            "Draw this much again first: marks, as 200, or line, as 50mm. A dot counts as 0.5 mm.",
            "N|LENGTH",
        ),
    ] = None,
    after: plot_flags.After = None,
    parked: plot_flags.Parked = False,
    reconnect: plot_flags.Reconnect = None,
    show_list: Annotated[bool, typer.Option("--list", help="Show the unfinished plots.")] = False,
    discard: Annotated[
        bool, typer.Option("--discard", help="Delete the plot's journal instead.")
    ] = False,
    as_json: flags.AsJson = False,
) -> None:
    """Go on with a plot that was stopped, or that a crash or a power cut ended."""
    from plotstipple.api.plotting.plot import AlreadyFinishedError, Plot, discard_plot
    from plotstipple.cli.after_command import AfterCommand
    from plotstipple.cli.plotting import run_plot

    if (show_list or discard) and (back, after) != (None, None):
        raise InputError("--list and --discard plot nothing. Leave --back and --after out.")
    if show_list:
        _list(as_json)
    elif discard:
        console.say(f"Discarded {discard_plot(name)}.")
    else:
        reconnect_s = plot_flags.reconnect_seconds(reconnect)
        after_command = None if after is None else AfterCommand(after)
        try:
            plot = Plot.resumed(name, port, parked=parked, reconnect_s=reconnect_s, back=back)
        except AlreadyFinishedError as finished_already:
            console.say(str(finished_already))
            if as_json:
                console.print_json({"finished": True, "repeated": 0})
        else:
            run_plot(plot, yes=yes, as_json=as_json, after=after_command)


def _list(as_json: bool) -> None:
    from plotstipple.api.plotting.plot import unfinished_plots

    plots = unfinished_plots()
    if as_json:
        console.print_json(plots)
    elif not plots:
        console.say("There is no unfinished plot.")
    else:
        rows = (
            [plot["name"], plot["device"], f"{plot['finished_marks']:,} of {plot['marks']:,}"]
            for plot in plots
        )
        console.print_table(["name", "device", "finished marks"], rows)
