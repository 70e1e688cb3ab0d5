"""Naming the files that a command writes, and telling the user about them."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from plotstipple.api.drawing.file_types import SVG
from plotstipple.cli import console
from plotstipple.util.errors import InputError

if TYPE_CHECKING:
    from plotstipple.api.drawing.report import DrawingReport

DEFAULT_FOLDER = Path("output")
_NAME = "{name}"


def default_folder() -> Path:
    """Return the folder for results that are given no place, made if need be."""
    try:
        DEFAULT_FOLDER.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {DEFAULT_FOLDER}: {error.strerror}. Name a place with -o."
        ) from None
    return DEFAULT_FOLDER


def output_paths(patterns: Sequence[str] | None, sources: Sequence[Path]) -> list[list[Path]]:
    """Return the files for each source.

    `{name}` stands for the source's name. With several sources, a pattern without it gets it
    before the suffix. A folder gets `{name}.svg`.
    """
    patterns = list(dict.fromkeys(patterns or [str(default_folder())]))
    paths = [
        [_fill_pattern(pattern, source.stem, len(sources) > 1) for pattern in patterns]
        for source in sources
    ]
    taken = {_identity(source): "is also being read" for source in sources}
    for path in (path for group in paths for path in group):
        if _identity(path) in taken:
            raise InputError(
                f"{path} {taken[_identity(path)]}, and would be lost. Use another name."
            )
        taken[_identity(path)] = "would be written twice"
    return paths


def _identity(path: Path) -> str:
    real = os.path.realpath(path)
    return real.casefold() if sys.platform in ("win32", "darwin") else real


def _fill_pattern(pattern: str, name: str, is_one_of_many: bool) -> Path:
    path = Path(pattern.replace(_NAME, name))
    if os.path.isdir(path) or pattern.endswith(("/", os.sep)):  # noqa: PTH112 - never raises
        return path / f"{name}{SVG.suffix}"
    return (
        path.with_stem(f"{path.stem}-{name}") if is_one_of_many and _NAME not in pattern else path
    )


def print_figures(reports: Sequence["DrawingReport"]) -> None:
    """Print one JSON object. For several drawings it has the totals, and each under `drawings`."""
    each = [report.figures for report in reports]
    totals = dict(each[0])
    if len(each) > 1:
        totals = {key: each[0][key] for key in ("page_mm", "device")}
        for key in ("dots", "lifts", "travel_mm", "plot_seconds"):
            totals[key] = sum(figures[key] for figures in each)
        totals |= {
            "files": [name for figures in each for name in figures["files"]],
            "drawings": each,
        }
    console.print_json(totals)
