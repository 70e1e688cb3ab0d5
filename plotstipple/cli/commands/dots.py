from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plotstipple.cli import console, flags
from plotstipple.cli.flags import text_flag
from plotstipple.util.errors import InputError
from plotstipple.util.files import shell_quote

if TYPE_CHECKING:
    from plotstipple.api.analysis.dot_library import CutLibrary

PANEL = "Measure"


def command(
    scans: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[SCAN]...", help="Dots that do not touch, best at 1200 ppi."),
    ] = None,
    name: Annotated[
        str | None,
        text_flag("What to call it, or a .png file to write.", "NAME", "--name"),
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Cut your own pen's dots from a scan, for pictures made with --dot-library NAME.

    With no scan, show the libraries that there are.
    """
    if not scans and name is None:
        _list_libraries(as_json)
        return
    if not scans or name is None:
        raise InputError("Give both a scan and a name: plotstipple dots SCAN --name NAME")
    from plotstipple.api.analysis.dot_library import cut_dot_library

    library = cut_dot_library(scans, name)
    _print_summary(library, name)
    if as_json:
        console.print_json(library.figures)


def _list_libraries(as_json: bool) -> None:
    from plotstipple.api.drawing.looks import list_dot_libraries

    entries = list_dot_libraries()
    if as_json:
        console.print_json(entries)
    else:
        console.print_table(list(entries[0]), ([*map(str, entry.values())] for entry in entries))


def _print_summary(library: "CutLibrary", name: str) -> None:
    classes = zip(library.classes, library.sizes, strict=True)
    word = shell_quote(name)
    in_mm = f", or {library.dot_mm:g} mm" if library.dot_mm else ""
    console.print_summary(
        [
            ("Dots", f"{library.dots}, on average {library.dot_px:.1f} pixels wide{in_mm}"),
            ("Sizes", ", ".join(f"{count} at {size:.0%}" for count, size in classes)),
            ("Ink", f"a depth of {library.ink_depth:g}; --ink-depth changes it"),
            ("Wrote", str(library.file)),
            ("Next", f"plotstipple make PHOTO -o drawn.png --dot-library {word}"),
        ]
    )
