from pathlib import Path
from typing import Annotated, Any

import typer

from plotstipple.api.drawing.file_types import READABLE, STIPPLE, find_format
from plotstipple.cli import console, flags
from plotstipple.cli.flags import text_flag
from plotstipple.cli.outputs import output_paths, print_figures
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.program_options import ProgramOptions

PANEL = "Draw"


@flags.settings_flags("program", ProgramOptions, "Machine")
@flags.settings_flags("file_options", FormatOptions, "Files")
def command(
    source: Annotated[
        Path,
        typer.Argument(metavar="FILE", help=f"A {READABLE} file."),
    ],
    outputs: flags.Outputs = None,
    paper: flags.Paper = None,
    paper_colour: flags.PaperColour = None,
    margin: flags.Margin = None,
    pen: Annotated[str | None, text_flag("Use this pen for all the marks.", "MM|NAME")] = None,
    device: flags.DeviceName = None,
    keep_order: Annotated[
        bool, typer.Option("--keep-order", help="Plot the marks in the file's order.")
    ] = False,
    seed: flags.Seed = None,
    effort: flags.Effort = None,
    per_pen: flags.PerPen = False,
    as_json: flags.AsJson = False,
    *,
    file_options: dict[str, Any],
    program: dict[str, Any],
) -> None:
    """Write a saved drawing, or another program's dots and lines, in other formats.

    The marks are put in order, unless they come from a .stipple file and no --effort is given.
    """
    from plotstipple.api.drawing import batch, save

    ordering = {key: value for key, value in {"effort": effort, "seed": seed}.items() if value}
    is_ordered = keep_order or (find_format(source.suffix) is STIPPLE and effort is None)
    report = batch.export_files(
        source,
        output_paths(outputs, [source])[0],
        save.Saver.of(device, file_options | program, per_pen=per_pen),
        pen=pen,
        paper=paper,
        paper_colour=paper_colour,
        margin_mm=margin,
        ordering=None if is_ordered else ordering,
    )
    console.print_summary(report.rows)
    if as_json:
        print_figures([report])
