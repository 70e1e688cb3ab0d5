"""TSPLIB (Gerhard Reinelt), for tour solvers. Its y axis points up, as in their viewers."""

import io
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from plotstipple.formats import page_fit, text_tables
from plotstipple.formats.decimal_marks import DecimalMarks
from plotstipple.formats.paths import list_dots
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.model.profiles import prefix_errors
from plotstipple.util.arrays import Floats
from plotstipple.util.bulk_text import format_blocks
from plotstipple.util.errors import InputError, quote
from plotstipple.util.files import read_text
from plotstipple.util.limits import MAX_DOTS
from plotstipple.util.units import parse_count

VERSION = 1
MAX_FILE_BYTES = 1 << 30

# Solvers round each distance to a whole number, so the unit must be small.
_UNITS_PER_MM = 1000
_OUR_COMMENT = re.compile(
    r"plotstipple ([0-9]{1,9})\b(?:; micrometres, y up; page (\S+) x (\S+) mm; dot (\S+) mm)?"
)
_SECTION = re.compile(r"(?:NODE_COORD|DISPLAY_DATA)_SECTION[^\n]*", re.IGNORECASE)
_NEXT_KEYWORD = re.compile(r"\n[^\S\n]*(?:EOF|[A-Z_]{1,40}_SECTION)", re.IGNORECASE)


def write(drawing: Drawing, file: BinaryIO, options: FormatOptions) -> None:
    """List the dots of all pens in plot order. A comment gives the page and the first pen."""
    page = drawing.page
    pen = drawing.layers[0].pen if drawing.layers else page_fit.DEFAULT_PEN
    layers = list_dots(drawing, "TSPLIB")
    xy_mm = np.concatenate([np.empty((0, 2)), *(dots.xy_mm for dots in layers)])
    header = (
        "NAME : stipple",
        f"COMMENT : plotstipple {VERSION}; micrometres, y up; "
        f"page {page.width_mm:.10g} x {page.height_mm:.10g} mm; dot {pen.dot_mm:g} mm",
        "TYPE : TSP",
        f"DIMENSION : {len(xy_mm)}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION\n",
    )
    file.write("\n".join(header).encode())
    places = (xy_mm * (1, -1) + (0, page.height_mm)) * _UNITS_PER_MM
    nodes = np.column_stack([np.arange(1, len(places) + 1), places])
    file.writelines(format_blocks("{0} {1} {2}\n", nodes, decimals=0))
    file.write(b"EOF\n")


def read(path: Path, pen: Pen | None, page: Page | None) -> Drawing:
    """Read the nodes as dots: our own files at true size, and others fitted to the page."""
    head = text_tables.read_head(path, max_bytes=MAX_FILE_BYTES)
    with prefix_errors(path):
        section = _SECTION.search(head)
        header = head[: section.start() if section else None]
        ours = _OUR_COMMENT.search(" ".join(header.lower().split()))
        if ours:
            page_fit.check_version("TSPLIB", int(ours[1]), VERSION)
        n_promised = _dimension(header)
        if not section:
            raise InputError(
                "It has no NODE_COORD_SECTION. Only files with coordinates can be drawn."
            )
    n_titles = sum(map(bool, head[: section.end()].split("\n")))
    # EOF and the name of any later section have an O, and no number has.
    text_tables.check_row_count(path, n_titles=n_titles, end_letter="o")
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    with prefix_errors(path):
        start = _SECTION.search(text)
        assert start is not None
        end = _NEXT_KEYWORD.search(text, start.end())
        body = text[start.end() : end.start() if end else None]
        places = _parse_nodes(body, header.count("\n") + 1, n_promised)
        if ours and ours[2]:
            own_page = Page.from_values({"width_mm": ours[2], "height_mm": ours[3]})
            marks = Marks.from_dots(
                places / _UNITS_PER_MM * (1, -1) + (0, own_page.height_mm),
                Pen.from_values({"dot_mm": ours[4]}).dot_mm,
            )
            drawing = Drawing(own_page, (Layer(page_fit.infer_pen(marks), marks),))
            return page_fit.place_on_own_page(drawing, pen, page)
        if _keyword(header, "EDGE_WEIGHT_TYPE").upper() == "GEO":  # Latitude comes first.
            places = places[:, ::-1]
        pen = pen or page_fit.DEFAULT_PEN
        layers = (Layer(pen, Marks.from_dots(places * (1, -1), pen.dot_mm)),)
        a4 = page_fit.a4_for(layers)
        page = page_fit.orient_page(page or a4, a4)
        return page_fit.fit_to_page(Drawing(page, layers), pen, page)


def _keyword(header: str, name: str) -> str:
    match = re.search(rf"^[^\S\n]*{name}\b[^\w\n]*(\S*)", header, re.IGNORECASE | re.MULTILINE)
    return match[1] if match else ""


def _dimension(header: str) -> int | None:
    with prefix_errors("DIMENSION"):
        dimension = _keyword(header, "DIMENSION")
        n_promised = parse_count(dimension) if dimension else None
    if n_promised and n_promised > MAX_DOTS:
        raise InputError(
            f"DIMENSION is {n_promised:,}, and the limit is {MAX_DOTS:,}. Split the file."
        )
    return n_promised


def _parse_nodes(body: str, first_number: int, n_promised: int | None) -> Floats:
    """Return the (x, y) of the nodes. `body` starts at the end of the section's own line."""
    places = np.empty((0, 2))
    if "," in body:
        body = _with_decimal_points(body, first_number)
    if body.strip():
        try:
            places = _parse(body)
        except ValueError:
            raise _bad_line_error(body, first_number) from None
    page_fit.check_sizes(places)
    if n_promised not in (None, len(places)):
        raise InputError(
            f"DIMENSION is {n_promised:,}, but it lists {len(places):,} nodes. "
            "Copy it again, or correct DIMENSION."
        )
    return places


def _with_decimal_points(body: str, first_number: int) -> str:
    lines = body.split("\n")
    marks = DecimalMarks.of((cell, None) for line in lines for cell in line.split()[1:])
    for index, line in enumerate(lines):
        node, *cells = line.split() or [""]
        with prefix_errors(f"Line {first_number + index}"):
            lines[index] = " ".join([node.replace(",", ""), *map(marks.normalise, cells)])
    return "\n".join(lines)


def _parse(lines: str) -> Floats:
    plain = lines.replace("\N{MINUS SIGN}", "-")
    nodes = np.loadtxt(io.StringIO(plain), ndmin=2, comments=None)
    if nodes.shape[1] not in (3, 4) or not np.isfinite(nodes).all():
        raise ValueError("not a table of nodes")
    return nodes[:, 1:3]


def _bad_line_error(body: str, first_number: int) -> InputError:
    """Find the first line that spoils the table, by halving."""
    lines = [pair for pair in enumerate(body.split("\n"), first_number) if pair[1].strip()]
    good, bad = 0, len(lines)
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            _parse("\n".join(line for _, line in lines[max(good - 1, 0) : middle]))
            good = middle
        except ValueError:
            bad = middle
    number, line = lines[good]
    return InputError(f"Line {number}: {quote(line)} should be a node's number, x and y.")
