from pathlib import Path
from typing import Annotated, Any

import typer

from plotstipple.cli import console, flags
from plotstipple.cli.flags import text_flag
from plotstipple.cli.outputs import output_paths, print_figures
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.program_options import ProgramOptions
from plotstipple.model.tone_settings import ToneSettings

PANEL = "Draw"


@flags.settings_flags("program", ProgramOptions, "Machine")
@flags.settings_flags("file_options", FormatOptions, "Files")
@flags.settings_flags("tone", ToneSettings, "Tone")
def command(
    images: Annotated[
        list[Path],
        typer.Argument(metavar="IMAGE", help="JPEG, PNG, WebP, TIFF, BMP, GIF, HEIC or SVG."),
    ],
    outputs: flags.Outputs = None,
    paper: flags.Paper = None,
    paper_colour: flags.PaperColour = None,
    margin: flags.Margin = None,
    pens: flags.Pens = None,
    method: Annotated[
        str | None, text_flag("How to place marks: see 'list methods'.", "NAME")
    ] = None,
    pairs: Annotated[
        list[str] | None, text_flag("A setting of the method.", "KEY=VALUE", "--set")
    ] = None,
    style: Annotated[str | None, text_flag("A stored look: see 'list styles'.", "NAME")] = None,
    save_style: Annotated[str | None, text_flag("Keep this look as a style.", "NAME")] = None,
    dots: Annotated[str | None, text_flag("Bend the tone to exactly this many dots.", "N")] = None,
    time: Annotated[
        str | None, text_flag("The longest plot you will wait for, as 2h.", "TIME")
    ] = None,
    join: flags.Join = None,
    device: flags.DeviceName = None,
    seed: flags.Seed = None,
    effort: flags.Effort = None,
    per_pen: flags.PerPen = False,
    as_json: flags.AsJson = False,
    *,
    tone: dict[str, Any],
    file_options: dict[str, Any],
    program: dict[str, Any],
) -> None:
    """Turn pictures into ordered stipple drawings.

    Without -o, each goes to output/NAME.svg. In -o, {name} stands for the picture's name.
    """
    from plotstipple.api.drawing import batch, recipe, save

    options = {
        "paper": paper,
        "paper_colour": paper_colour,
        "margin_mm": margin,
        "pens": pens or None,
        "method": method,
        "settings": flags.parse_key_values(pairs),
        "tone": tone,
        "dots": dots,
        "time_s": time,
        "join": join,
        "device": device,
        "seed": seed,
        "effort": effort,
    }
    chosen = recipe.Recipe.from_options(options, style)
    saver = save.Saver.of(chosen.device, file_options | program, per_pen=per_pen)
    results = batch.make_files(images, output_paths(outputs, images), chosen, saver, save_style)
    reports = []
    for image, report in zip(images, results, strict=True):
        console.print_summary([("Picture", str(image)), *report.rows])
        reports.append(report)
    if as_json:
        print_figures(reports)
