import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from plotstipple.api.drawing.file_types import READABLE
from plotstipple.cli import console, flags
from plotstipple.cli.flags import text_flag
from plotstipple.cli.outputs import output_paths
from plotstipple.model.tone_settings import ToneSettings

PANEL = "Measure"


@flags.settings_flags("tone", ToneSettings, "Tone that the picture was drawn with")
def command(
    source: Annotated[
        Path,
        typer.Argument(metavar="FILE", help=f"A {READABLE} file of dots."),
    ],
    outputs: Annotated[
        list[str] | None,
        text_flag("Plots, as .png .jpg .pdf or .svg.", "FILE", "-o", "--output"),
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option(metavar="IMAGE", help="What it should look like. A .stipple holds its own."),
    ] = None,
    paper: Annotated[str | None, text_flag("The page, for a file that names none.", "SIZE")] = None,
    margin: Annotated[
        str | None, text_flag("The margin that the picture fits inside.", "MM")
    ] = None,
    pen: Annotated[str | None, text_flag("Use this pen for all the dots.", "MM|NAME")] = None,
    as_json: flags.AsJson = False,
    *,
    tone: dict[str, Any],
) -> None:
    """Score a drawing's tone, structure, texture and spectrum."""
    from plotstipple.api.analysis.measure import measure_file

    paths = figure_paths(outputs or [], "measures", source, *([picture] if picture else []))
    scores = measure_file(
        source, paths, picture=picture, pen=pen, paper=paper, margin_mm=margin, tone=tone
    )
    if as_json:
        console.print_json(scores.to_values() | {"files": [str(path) for path in paths]})
    else:
        console.print_table(("measure", "value", ""), scores.rows())
    for note in scores.notes:
        console.say(note)
    console.print_summary(("Wrote", str(path)) for path in paths)


def figure_paths(patterns: Sequence[str], ending: str, *inputs: Path) -> list[Path]:
    """Name pictures after the first input. A folder gets NAME-ENDING.png. No input is lost."""
    if not patterns:
        return []
    named = [
        str(Path(pattern, f"{{name}}-{ending}.png"))
        if os.path.isdir(pattern) or pattern.endswith(("/", os.sep))  # noqa: PTH112 - never raises
        else pattern
        for pattern in patterns
    ]
    paths = output_paths(named, inputs[:1])[0]
    for other in inputs[1:]:
        output_paths([str(path) for path in paths], [other])
    return paths
