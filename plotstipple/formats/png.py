"""PNG at any resolution. It is written band by band, which Pillow cannot do."""

import struct
import zlib
from typing import BinaryIO

from plotstipple.formats.deflate import png_stream
from plotstipple.model.drawing import Drawing
from plotstipple.model.format_options import FormatOptions
from plotstipple.model.page import Page
from plotstipple.render import looks
from plotstipple.render.raster import Raster, raster_shape
from plotstipple.util.units import MM_PER_INCH

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {1: 0, 3: 2}
_UNIT_IS_METRE = 1


def check(page: Page, options: FormatOptions) -> None:
    """Refuse a picture with too many pixels, or a dot library that cannot be read."""
    raster_shape(page.width_mm, page.height_mm, options.ppi)
    looks.check(options)


def write(drawing: Drawing, file: BinaryIO, options: FormatOptions) -> None:
    write_raster(looks.raster(drawing, options), file)


def write_raster(raster: Raster, file: BinaryIO) -> None:

    def chunk(kind: bytes, data: bytes) -> None:
        checksum = zlib.crc32(data, zlib.crc32(kind))
        file.writelines([struct.pack(">I", len(data)), kind, data, struct.pack(">I", checksum)])

    n_rows, n_columns = raster.shape
    px_per_metre = round(raster.ppi * 1000 / MM_PER_INCH)
    file.write(_SIGNATURE)
    colour_type = _COLOUR_TYPES[raster.n_channels]
    chunk(b"IHDR", struct.pack(">IIBB3x", n_columns, n_rows, raster.bit_depth, colour_type))
    chunk(b"pHYs", struct.pack(">IIB", px_per_metre, px_per_metre, _UNIT_IS_METRE))
    for part in png_stream(raster):
        chunk(b"IDAT", part)
    chunk(b"IEND", b"")
