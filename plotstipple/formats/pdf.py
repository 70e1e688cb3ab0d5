"""PDF at true size: the marks as vectors, with a PDF layer for each pen, or any raster."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
import pydyf

from plotstipple.formats import png
from plotstipple.formats.deflate import Piece, deflate_piece, join_pieces, png_stream
from plotstipple.formats.paths import (
    DECIMALS,
    TAP_MM,
    are_tiles,
    path_ends,
    round_widths,
    split_blocks,
)
from plotstipple.model.colour import rgb_of
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.render import looks
from plotstipple.render.painter import merge_same_ink_layers
from plotstipple.render.raster import Raster
from plotstipple.util import progress
from plotstipple.util.bulk_text import format_rows
from plotstipple.util.kernels import parallel_map
from plotstipple.util.units import MM_PER_INCH

_POINTS_PER_MM = 72 / MM_PER_INCH
_MAX_SIDE_UNITS = 14_400  # A larger page needs a larger unit.

# The columns are x, y, the x at which a tap ends, the width and a tile's colour.
_HEADS = ("{0} {1} l\n", "{0} {1} m ", "{3} w {0} {1} m ", "{4} {5} {6} rg {3} w {0} {1} m ")
_TAPS = ("", "{2} {1} l\n")
_PAINTS = ("", "S\n", "B\n")
_TEMPLATES = tuple(map("".join, itertools.product(_HEADS, _TAPS, _PAINTS)))


def check(page: Page, options: FormatOptions) -> None:
    """Refuse a picture that could not be drawn."""
    if _holds_a_picture(options):
        png.check(page, options)


def _holds_a_picture(options: FormatOptions) -> bool:
    return options.is_drawn or options.palette != "pens"


def write(drawing: Drawing, file: BinaryIO, options: FormatOptions) -> None:
    """Write the marks as round-capped strokes in plot order, or as a picture in another look."""
    if _holds_a_picture(options):
        write_raster(looks.raster(drawing, options), drawing.page, file)
        return
    pdf_page = _PdfPage(drawing.page, pydyf.PDF())
    if drawing.page.colour != "#ffffff":
        _paint_paper(pdf_page, drawing.page.colour)
    layers = merge_same_ink_layers(drawing)
    with progress.task("Writing PDF", len(layers)) as advance:
        for index, layer in enumerate(layers):
            is_on_white = index == 0 and drawing.page.colour == "#ffffff"
            _paint_layer(pdf_page, layer, is_on_white=is_on_white)
            advance(1)
    pdf_page.write(file)


def write_raster(raster: Raster, page: Page, file: BinaryIO) -> None:
    """Write a picture that fills the page. It goes to the file band by band."""
    document = _StreamingDocument(png_stream(raster))
    pdf_page = _PdfPage(page, document)
    n_rows, n_columns = raster.shape
    image = document.stream_object(
        Type="/XObject",
        Subtype="/Image",
        Width=n_columns,
        Height=n_rows,
        BitsPerComponent=raster.bit_depth,
        ColorSpace="/DeviceGray" if raster.n_channels == 1 else "/DeviceRGB",
        DecodeParms=_dictionary(
            Predictor=15,
            Colors=raster.n_channels,
            Columns=n_columns,
            BitsPerComponent=raster.bit_depth,
        ),
    )
    matrix = _numbers(page.width_mm, 0, 0, -page.height_mm, 0, page.height_mm)
    pdf_page.commands.append(f"{matrix} cm {pdf_page.name('XObject', image)} Do")
    pdf_page.write(file)


class _Verbatim(pydyf.Object):  # type: ignore[misc]
    """An object whose bytes can be set until the moment that it is written."""

    data = b""


class _StreamingDocument(pydyf.PDF):  # type: ignore[misc]
    """A document with one stream too large to hold. Its length is an object further on."""

    _PLACEHOLDER = b"% the stream"

    def __init__(self, parts: Iterable[bytes]) -> None:
        super().__init__()
        self._parts = parts
        self._length = _Verbatim()

    def stream_object(self, **entries: object) -> Any:
        """Add the object that the deflated parts belong in, and return it."""
        stream = _Verbatim()
        self.add_object(stream)
        self.add_object(self._length)
        table = _dictionary(**entries, Filter="/FlateDecode", Length=self._length.reference)
        stream.data = b"\n".join([table.data, b"stream", self._PLACEHOLDER, b"endstream"])
        return stream

    def write_line(self, content: bytes, output: BinaryIO) -> None:
        before, placeholder, after = content.partition(self._PLACEHOLDER)
        if placeholder:
            output.write(before)
            length = sum(output.write(part) for part in self._parts)
            self._length.data = str(length).encode()
            self.current_position += len(before) + length
        super().write_line(after if placeholder else content, output)


class _PdfPage:
    """A document of one page, whose commands are in page coordinates."""

    def __init__(self, page: Page, document: Any) -> None:
        self.page = page
        self.commands: list[str] = []
        self._document = document
        self._resources = _dictionary()
        self._layers = pydyf.Array()

    def name(self, kind: str, resource: Any) -> str:
        """Add a resource, and return the name that commands call it by."""
        if resource.number is None:
            self._document.add_object(resource)
        self._resources.setdefault(kind, _dictionary())[f"R{resource.number}"] = resource.reference
        return f"/R{resource.number}"

    def add_layer(self, title: str, commands: str, **more: object) -> None:
        """Add commands that a viewer can switch on and off."""
        text = b"<feff" + title.encode("utf-16-be", errors="replace").hex().encode() + b">"
        layer = _dictionary(Type="/OCG", Name=text, **more)
        self.commands.append(f"/OC {self.name('Properties', layer)} BDC q {commands} Q EMC")
        self._layers.append(layer.reference)

    def write(self, file: BinaryIO) -> None:
        size_pt = self.page.width_mm * _POINTS_PER_MM, self.page.height_mm * _POINTS_PER_MM
        unit_pt = math.ceil(max(size_pt) / _MAX_SIDE_UNITS)
        width, height, per_mm = (value / unit_pt for value in (*size_pt, _POINTS_PER_MM))
        flip = f"{_numbers(per_mm, 0, 0, -per_mm, 0, height)} cm"
        contents = pydyf.Stream([flip, *self.commands])
        document = self._document
        document.add_object(contents)
        document.add_page(
            _dictionary(
                Type="/Page",
                Parent=document.pages.reference,
                MediaBox=f"[{_numbers(0, 0, width, height)}]",
                UserUnit=unit_pt,
                Resources=self._resources,
                Contents=contents.reference,
                Group=_dictionary(S="/Transparency", CS="/DeviceRGB"),
            )
        )
        if self._layers:
            printing = _dictionary(Event="/Print", Category="[/Print]", OCGs=self._layers)
            default = _dictionary(Order=self._layers, AS=pydyf.Array([printing]))
            document.catalog["OCProperties"] = _dictionary(OCGs=self._layers, D=default)
        document.catalog["ViewerPreferences"] = _dictionary(PrintScaling="/None")
        document.info["Producer"] = pydyf.String("plotstipple")
        document.write(file)


def _dictionary(**values: object) -> Any:
    return pydyf.Dictionary(values)


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.8f}".rstrip("0").rstrip(".") for value in values)


def _paint_paper(pdf_page: _PdfPage, colour: str) -> None:
    """Show the paper by a flat shading: it has no outline to plot, and it does not print."""
    rgb = f"[{_numbers(*rgb_of(colour))}]"
    shading = _dictionary(
        ShadingType=2,
        ColorSpace="/DeviceRGB",
        Coords=f"[{_numbers(0, 0, pdf_page.page.width_mm, 0)}]",
        Extend="[true true]",
        Function=_dictionary(FunctionType=2, Domain="[0 1]", C0=rgb, C1=rgb, N=1),
    )
    usage = _dictionary(Print=_dictionary(PrintState="/OFF"))
    pdf_page.add_layer("Paper colour", f"{pdf_page.name('Shading', shading)} sh", Usage=usage)


def _paint_layer(pdf_page: _PdfPage, layer: Layer, *, is_on_white: bool) -> None:
    """Tint what is below by multiplying, and then cover it by the ink's opacity.

    The layer blends as one group, so that its own overlaps add nothing.
    """
    pen = layer.pen
    hides = is_on_white or pen.opacity == 1 or pen.colour == "#000000"
    hides |= layer.marks.fill_rgb is not None
    setup = f"1 J 1 j {_numbers(*rgb_of(pen.colour))} RG\n".encode()
    pieces = [deflate_piece(setup), *parallel_map(_strokes, split_blocks(layer.marks))]
    box = f"[{_numbers(0, 0, pdf_page.page.width_mm, pdf_page.page.height_mm)}]"
    entries = {"Type": "/XObject", "Subtype": "/Form", "BBox": box, "Resources": _dictionary()}
    if not hides:
        entries["Group"] = _dictionary(S="/Transparency", I="true")
    form = pydyf.Stream([b"".join(join_pieces(pieces))], entries | {"Filter": "/FlateDecode"})
    commands = draw = f"{pdf_page.name('XObject', form)} Do"
    if not hides:
        commands = f"{pdf_page.name('ExtGState', _dictionary(BM='/Multiply'))} gs {draw}"
        if pen.opacity:
            alpha = _numbers(pen.opacity)
            cover = pdf_page.name("ExtGState", _dictionary(BM="/Normal", CA=alpha, ca=alpha))
            commands += f" {cover} gs {draw}"
    pdf_page.add_layer(pen.name, commands)


def _strokes(marks: Marks) -> Piece:
    is_tile = are_tiles(marks)
    width_mm = round_widths(marks.diameter_mm)
    opens, closes = path_ends(width_mm, alone=is_tile)
    heads, tails = np.zeros((2, len(marks.xy_mm)), np.int64)
    heads[marks.starts[:-1]] = 1 + opens + is_tile
    tails[marks.starts[1:] - 1] = (marks.n_points == 1) * len(_PAINTS) + closes + is_tile

    numbers = np.zeros((len(marks.xy_mm), 7))
    numbers[:, :2] = marks.xy_mm.round(DECIMALS)
    numbers[:, 2] = numbers[:, 0] + TAP_MM
    numbers[:, 3] = np.repeat(width_mm, marks.n_points)
    if marks.fill_rgb is not None:
        numbers[marks.starts[:-1], 4:] = marks.fill_rgb / 255
    which = heads * len(_TAPS) * len(_PAINTS) + tails
    return deflate_piece(format_rows(_TEMPLATES, numbers, decimals=DECIMALS + 1, which=which))
