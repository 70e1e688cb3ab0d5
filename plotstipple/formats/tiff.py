"""TIFF at any resolution: a deflated strip for each band."""

import math
import zlib
from typing import BinaryIO

import tifffile

from plotstipple.formats.deflate import deflate_piece, delta_encode, join_pieces, pack_bits
from plotstipple.formats.png import check as check
from plotstipple.model.drawing import Drawing
from plotstipple.model.format_options import FormatOptions
from plotstipple.render import looks
from plotstipple.render.raster import Raster
from plotstipple.util.arrays import Bytes

# Classic TIFF ends at 4 GiB, and the compressed size is not known beforehand.
_MAX_CLASSIC_BYTES = 4_000_000_000


def write(drawing: Drawing, file: BinaryIO, options: FormatOptions) -> None:
    write_raster(looks.raster(drawing, options), file)


def write_raster(raster: Raster, file: BinaryIO) -> None:
    is_grey = raster.n_channels == 1
    shape = raster.shape if is_grey else (*raster.shape, raster.n_channels)
    encode = pack_bits if raster.is_bilevel else delta_encode
    tifffile.imwrite(
        file,
        raster.map_bands(lambda band: _strip(encode(band))),
        shape=shape,
        dtype="bool" if raster.is_bilevel else "uint8",
        byteorder="<",
        bigtiff=math.prod(shape) > _MAX_CLASSIC_BYTES,
        photometric="minisblack" if is_grey else "rgb",
        rowsperstrip=raster.rows_per_band,
        compression="adobe_deflate",
        predictor=None if raster.is_bilevel else "horizontal",
        resolution=(raster.ppi, raster.ppi),
        resolutionunit="inch",
        software="plotstipple",
        metadata=None,
    )


def _strip(rows: Bytes) -> bytes:
    piece = deflate_piece(rows.tobytes(), strategy=zlib.Z_RLE)
    return b"".join(join_pieces([piece]))
