"""Which module reads and writes which suffix. A module is imported when it is first needed.

A writer has `write(drawing, file, options)`, and may have `check(page, options)`.
A reader has `read(path, pen, page)`.
"""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO

from plotstipple.model.format_options import FormatOptions
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.util.errors import unknown_choice
from plotstipple.util.files import PathLike

if TYPE_CHECKING:
    from plotstipple.model.drawing import Drawing

_WRITERS = {
    ".svg": "svg.writer",
    ".pdf": "pdf",
    ".png": "png",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".csv": "csv",
    ".tsp": "tsplib",
    ".stipple": "stipple",
}
_READERS = {".stipple": "stipple", ".svg": "svg.reader", ".csv": "csv", ".tsp": "tsplib"}
_OTHER_TABLE_SUFFIXES = (".tsv", ".txt")  # As spreadsheets name a table with tabs.

WRITE_SUFFIXES = tuple(_WRITERS)
READ_SUFFIXES = tuple(_READERS)


def check_options(page: Page, suffix: str, options: FormatOptions) -> None:
    """Refuse now a file that `write` would refuse after the work."""
    writer = _module(_WRITERS, suffix)
    if hasattr(writer, "check"):
        writer.check(page, options)


def write(drawing: "Drawing", file: BinaryIO, suffix: str, options: FormatOptions) -> None:
    """Write a drawing, in the order that it has, to a seekable file."""
    check_options(drawing.page, suffix, options)
    _module(_WRITERS, suffix).write(drawing, file, options)


def read(path: PathLike, *, pen: Pen | None = None, page: Page | None = None) -> "Drawing":
    """Read a drawing, with its marks in the file's order.

    Args:
        pen: Replaces the file's pens and diameters.
        page: Replaces the file's page. Marks that were not made for a page of its size are
            fitted inside its margins.
    """
    suffix = Path(path).suffix
    reader = _module(_READERS, ".csv" if suffix.lower() in _OTHER_TABLE_SUFFIXES else suffix)
    drawing: Drawing = reader.read(Path(path), pen, page)
    return drawing


def _module(modules: Mapping[str, str], suffix: str) -> ModuleType:
    if suffix.lower() not in modules:
        raise unknown_choice("file type", suffix, modules)
    return importlib.import_module(f"{__package__}.{modules[suffix.lower()]}")
