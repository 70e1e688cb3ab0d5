"""CSV: a row for each dot. The reader takes tables as spreadsheets save them."""

import array
import csv
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO

import numpy as np

from plotstipple.formats import page_fit, text_tables
from plotstipple.formats.decimal_marks import DecimalMarks
from plotstipple.formats.paths import DECIMALS, list_dots
from plotstipple.model.colour import parse_colour
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.model.profiles import prefix_errors
from plotstipple.util import progress
from plotstipple.util.bulk_text import escape_template, format_blocks
from plotstipple.util.errors import InputError, quote
from plotstipple.util.files import open_text
from plotstipple.util.limits import MAX_PAGE_MM
from plotstipple.util.units import MM_PER_INCH, parse_length_mm

MAX_FILE_BYTES = 1 << 30

_BLACK = "#000000"
_FORMULA_SIGNS = ("=", "+", "-", "@")
_SEPARATORS = ";\t,| "
_MAX_TITLE_LINES = 100
_MAX_LINE_CHARS = 1 << 16
_ROLES = {
    **dict.fromkeys(("x", "cx"), "x"),
    **dict.fromkeys(("y", "cy"), "y"),
    **dict.fromkeys(("diameter", "d", "dot", "size"), "diameter"),
    **dict.fromkeys(("radius", "r"), "radius"),
    **dict.fromkeys(("pen", "layer"), "pen"),
    **dict.fromkeys(("colour", "color"), "colour"),
}
_MM_PER_UNIT = {
    name: mm
    for names, mm in {
        "mm millimetre millimetres millimeter millimeters": 1.0,
        "cm centimetre centimetres centimeter centimeters": 10.0,
        "m metre metres meter meters": 1000.0,
        "um μm micron microns": 0.001,
        "in inch inches": MM_PER_INCH,
        "pt": MM_PER_INCH / 72,
        "px pixel pixels": MM_PER_INCH / 96,
    }.items()
    for name in names.split()
}
_LENGTHS = ("x", "y", "diameter")
_HEADING = re.compile(rf"({'|'.join(_ROLES)})(?:in(?=.))??({'|'.join(_MM_PER_UNIT)})?")


def write(drawing: Drawing, file: BinaryIO, options: FormatOptions) -> None:
    """List the dots in plot order. A last column has the colours, unless all are black."""
    has_colour = any(layer.pen.colour != _BLACK for layer in drawing.layers)
    file.write(b"x_mm,y_mm,diameter_mm,pen" + b",colour" * has_colour + b"\n")
    names: set[str] = set()
    for layer, dots in zip(drawing.layers, list_dots(drawing, "CSV"), strict=True):
        name = "".join(char if char.isprintable() else " " for char in layer.pen.name).strip()
        while name in names:
            name += f" {len(names) + 1}"
        names.add(name)
        labels = escape_template(_quote_cell(name)) + f",{layer.pen.colour}" * has_colour
        numbers = np.column_stack([dots.xy_mm, np.maximum(dots.diameter_mm, 1e-4)])
        decimals = [DECIMALS, DECIMALS, DECIMALS + 1]
        file.writelines(format_blocks("{0},{1},{2}," + labels + "\n", numbers, decimals=decimals))


def _quote_cell(text: str) -> str:
    if text.startswith(_FORMULA_SIGNS):  # A spreadsheet would run it.
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text


class _Column(NamedTuple):
    at: int
    unit_mm: float | None = None  # None unless the table names it.
    is_radius: bool = False

    @property
    def mm_per_unit(self) -> float:
        return self.unit_mm or 1.0


class _TableLayout(NamedTuple):
    """How a table is written. Its rows start after `n_skipped` lines."""

    separator: str
    n_skipped: int
    n_columns: int
    columns: dict[str, _Column]


def read(path: Path, pen: Pen | None, page: Page | None) -> Drawing:
    """Read a table with x and y, and perhaps a diameter or radius, a pen and a colour."""
    head = text_tables.read_head(path, max_bytes=MAX_FILE_BYTES).split("\n")[:_MAX_TITLE_LINES]
    with prefix_errors(path):
        layout = _find_layout(head)
    n_titles = sum(map(bool, head[: layout.n_skipped]))
    text_tables.check_row_count(path, n_titles=n_titles)
    with open_text(path, max_bytes=MAX_FILE_BYTES) as file, prefix_errors(path):
        layers = _read_layers(file, layout, will_be_fitted=page is not None)
        if not layers:
            progress.notice(f"The table in {path} has no rows, so the drawing is blank.")
            layers = [Layer(page_fit.DEFAULT_PEN, Marks.from_dots([], 1.0))]
        if "diameter" not in layout.columns:
            pen = pen or page_fit.DEFAULT_PEN
        return page_fit.place_without_page(layers, pen, page)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip("\n ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_layout(head: list[str]) -> _TableLayout:
    """Find the header, or else the first row of a bare table of x and y."""
    head = [line if len(line) < _MAX_LINE_CHARS else "" for line in head]
    for (index, line), separator in itertools.product(enumerate(head), _SEPARATORS):
        cells = _split(line.lstrip("# "), separator)
        if columns := _parse_header(cells):
            return _apply_units_row(_TableLayout(separator, index + 1, len(cells), columns), head)
    for (index, line), separator in itertools.product(enumerate(head), _SEPARATORS):
        cells = [cell for cell in _split(line, separator) if cell.strip()]
        if len(cells) >= 2 and all(_is_length(cell) for cell in cells[:2]):
            is_titled = any(len(_split(title, separator)) > 1 for title in head[:index])
            if len(cells) > 2 or (is_titled and head[index - 1].strip()[:1].isalpha()):
                break
            return _TableLayout(separator, index, 2, {"x": _Column(0), "y": _Column(1)})
    raise InputError(
        "Cannot tell which columns are x and y. Start the table with a header such as "
        "x_mm,y_mm,diameter_mm."
    )


def _normalise_heading(cell: str) -> str:
    """Drop a heading's spaces and brackets. Case folding also makes the two micro signs one."""
    return "in" if cell.strip(" ([])") in ('"', "″") else re.sub(r"[\W_]", "", cell.casefold())


def _apply_units_row(layout: _TableLayout, head: list[str]) -> _TableLayout:
    """Obey a row of units below the header, as instruments and plotting programs write it."""
    below = enumerate(head[layout.n_skipped :], layout.n_skipped + 1)
    rows = ((number, _split(line.lstrip("#"), layout.separator)) for number, line in below)
    number, cells = next((row for row in rows if "".join(row[1]).strip()), (0, []))
    cells += [""] * layout.n_columns
    lengths = {role: layout.columns[role] for role in _LENGTHS if role in layout.columns}
    words = {role: _normalise_heading(cells[column.at]) for role, column in lengths.items()}
    is_remark = number and head[number - 1].startswith("#") and words["y"] not in _MM_PER_UNIT
    if is_remark or not _MM_PER_UNIT.keys() & words.values():
        return layout
    for role, column in lengths.items():
        unit_mm = _MM_PER_UNIT.get(words[role]) if words[role] else column.unit_mm
        if unit_mm is None:
            raise InputError(
                f"Line {number} gives units, but {quote(cells[column.at])} is none for {role}. "
                "Write mm, cm, in or px there."
            )
        if column.unit_mm not in (None, unit_mm):
            raise InputError(f"Line {number} and the header give {role} other units. Keep one.")
        lengths[role] = column._replace(unit_mm=unit_mm)
    return layout._replace(n_skipped=number, columns=layout.columns | lengths)


def _parse_header(cells: list[str]) -> dict[str, _Column]:
    found = [
        (_ROLES[match[1]], _Column(index, _MM_PER_UNIT.get(match[2])))
        for index, cell in enumerate(cells)
        # With no gap, 'xm' or 'rm' is more likely another quantity than a length in metres.
        if (match := _HEADING.fullmatch(_normalise_heading(cell)))
        and cell.strip().lower() != f"{match[1]}m"
    ]
    columns = dict(found)
    if not {"x", "y"} <= columns.keys():
        return {}
    if len(columns) < len(found):
        raise InputError("The header names a column twice. Keep one.")
    is_red = {"g", "b"} <= {cell.strip().lower() for cell in cells}
    if (radius := columns.pop("radius", None)) and not is_red:
        columns.setdefault("diameter", radius._replace(is_radius=True))
    return columns


def _is_length(cell: str) -> bool:
    try:
        _parse_length(DecimalMarks(comma="decimals").normalise(cell), 1.0)  # Any size will do.
    except InputError:
        return False
    return True


def _parse_length(cell: str, mm_per_unit: float) -> float:
    """Read a cell in its column's unit. It may have a unit of its own."""
    try:
        number = float(cell)
    except ValueError:
        return parse_length_mm(cell) / mm_per_unit
    if not math.isfinite(number):
        raise InputError(f"{quote(cell)} is not a number.")
    return number


def _is_comment(cells: list[str]) -> bool:
    """A colour, or a spreadsheet's #N/A, starts with the same sign."""
    first = cells[0].lstrip()
    is_remark = first.startswith("# ") and not any(map(_is_length, cells[1:]))
    return is_remark or (first.startswith("#") and len(cells) == 1)


def _read_rows(file: TextIO, layout: _TableLayout) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that has data, with its line's number and a cell for every column."""
    file.seek(0)
    # DOS programs end a file with Ctrl-Z.
    lines = (line.removesuffix("\x1a") for line in itertools.islice(file, layout.n_skipped, None))
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line = layout.n_skipped + reader.line_num
            if len(cells) != layout.n_columns or not cells[0] or cells[0][0] in "# \t\xa0":
                if not "".join(cells).strip() or _is_comment(cells):
                    continue
                if "".join(cells[layout.n_columns :]).strip():
                    raise InputError(
                        f"Line {line} has more cells than the {layout.n_columns} columns. "
                        "With decimal commas, separate the cells by semicolons."
                    )
                cells += [""] * (layout.n_columns - len(cells))
            yield line, cells
    except csv.Error as error:
        line = layout.n_skipped + reader.line_num
        raise InputError(f"Line {line} is not proper CSV ({error}). Check its quotes.") from None


def _decimal_marks(file: TextIO, layout: _TableLayout, lengths: list[_Column]) -> DecimalMarks:
    signs = '"' if layout.separator == "," else ","
    file.seek(0)
    if not any(signs in block for block in iter(lambda: file.read(1 << 18), "")):
        return DecimalMarks()
    cells = (
        (row[column.at], column.mm_per_unit)
        for _, row in _read_rows(file, layout)
        for column in lengths
    )
    return DecimalMarks.of(cells, is_continental=layout.separator == ";")


def _read_layers(file: TextIO, layout: _TableLayout, *, will_be_fitted: bool) -> list[Layer]:
    lengths = [layout.columns[role] for role in _LENGTHS if role in layout.columns]
    marks = _decimal_marks(file, layout, lengths)
    to_float = float if marks == DecimalMarks() else lambda cell: float(marks.normalise(cell))
    labels = {role: layout.columns[role].at for role in ("pen", "colour") if role in layout.columns}
    max_x, max_y = (
        math.inf if will_be_fitted else MAX_PAGE_MM / column.mm_per_unit for column in lengths[:2]
    )
    numbers_by_label: dict[tuple[str, ...], array.array[float]] = {}
    for line, cells in _read_rows(file, layout):
        try:
            numbers = [to_float(cells[column.at]) for column in lengths]
        except ValueError:
            numbers = [math.nan]
        if not math.isfinite(sum(numbers)):
            with prefix_errors(f"Line {line}"):
                numbers = [
                    _parse_length(marks.normalise(cells[column.at]), column.mm_per_unit)
                    for column in lengths
                ]
        if numbers[0] > max_x or numbers[1] > max_y:
            page_fit.check_sizes(np.array(numbers))
            page_fit.check_reach(MAX_PAGE_MM * max(numbers[0] / max_x, numbers[1] / max_y))
        if len(numbers) == 3 and numbers[2] <= 0:
            raise InputError(f"Line {line}: The dot's size must be above 0.")
        label = tuple([" ".join(cells[index].split()) for index in labels.values()])
        if label not in numbers_by_label:
            if len(numbers_by_label) == page_fit.MAX_LAYERS:
                raise InputError(
                    f"It has more than {page_fit.MAX_LAYERS} pens. "
                    "Remove the pen or colour column, or use fewer."
                )
            numbers_by_label[label] = array.array("d")
        numbers_by_label[label].extend(numbers)
    units_mm = [column.mm_per_unit * (2 if column.is_radius else 1) for column in lengths]
    return [
        _build_layer(dict(zip(labels, label, strict=True)), numbers, units_mm)
        for label, numbers in numbers_by_label.items()
    ]


def _build_layer(
    label: dict[str, str], numbers: "array.array[float]", units_mm: list[float]
) -> Layer:
    table = np.reshape(numbers, (-1, len(units_mm)))
    page_fit.check_sizes(table)
    table = table * units_mm
    has_sizes = len(units_mm) == 3
    marks = Marks.from_dots(table[:, :2], table[:, 2] if has_sizes else page_fit.DEFAULT_PEN.dot_mm)
    name = label.get("pen", "")
    if name.startswith("'") and name[1:].startswith(_FORMULA_SIGNS):
        name = name[1:]
    colour = parse_colour(label.get("colour") or _BLACK)
    return Layer(page_fit.infer_pen(marks, name=name, colour=colour), marks)
