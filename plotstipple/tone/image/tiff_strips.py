"""Decompressing a TIFF's strips and tiles.

tifffile needs the large imagecodecs for LZW and for the predictor of floats. The libtiff in Pillow
has every usual codec, and decompresses any strip that is offered to it as a row of 8-bit greys.
"""

import io
import itertools
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from plotstipple.tone.image.errors import check_size, damaged_error
from plotstipple.util.errors import InputError

_BYTE_CODECS = (5, 8, 32773, 32946, 34925, 50000)  # LZW, Deflate, PackBits, LZMA and Zstandard.
_HORIZONTAL_PREDICTOR, _FLOAT_PREDICTOR = 2, 3


def read_samples(page: Any, data: bytes, name: str) -> NDArray[Any]:
    """Return a tifffile page's samples, as (rows, columns, samples)."""
    if max(np.add(page.dataoffsets, page.databytecounts)) > len(data):
        raise damaged_error(name)
    if page.bitspersample not in (8, 16, 32, 64) or page.compression not in (1, *_BYTE_CODECS):
        raise InputError(
            f"{name} is a TIFF whose depth or compression cannot be read. "
            "Save it with 8 or 16 bits, or as PNG."
        )
    n_planes, _, rows, columns, n_samples = page.shaped
    if page.compression == 1:
        planes = page.asarray(squeeze=False)[:, 0]
    else:
        planes = np.zeros((n_planes, rows, columns, n_samples), page.dtype)
        height, width = (page.tilelength, page.tilewidth) if page.is_tiled else (0, columns)
        height = height or min(page.rowsperstrip or rows, rows)
        check_size((width, height), name)
        tops, lefts = range(0, rows, height), range(0, columns, width)
        places = itertools.product(range(n_planes), tops, lefts)
        strips = zip(places, page.dataoffsets, page.databytecounts, strict=True)
        for (plane, top, left), start, n_bytes in strips:
            part = planes[plane, top : top + height, left : left + width]
            shape = len(part), width, n_samples
            part[:] = _decode_strip(data[start : start + n_bytes], page, shape)[:, : part.shape[1]]
    return np.moveaxis(planes, 0, 2).reshape(rows, columns, -1)


def _decode_strip(strip: bytes, page: Any, shape: tuple[int, int, int]) -> NDArray[Any]:
    rows, columns, n_samples = shape
    dtype = np.dtype(page.dtype)
    raw = _decompress(strip, page.compression, rows, columns * n_samples * dtype.itemsize)
    if page.predictor == _FLOAT_PREDICTOR:
        # Each row holds the differences of its first bytes, then of its second, and so on.
        raw = np.cumsum(raw.reshape(rows, -1, n_samples), axis=1, dtype=np.uint8)
        raw = raw.reshape(rows, dtype.itemsize, -1).transpose(0, 2, 1).copy()
        return raw.view(dtype.newbyteorder(">")).reshape(shape)
    samples = raw.view(f"{page.parent.byteorder}u{dtype.itemsize}").reshape(shape)
    unsigned = np.dtype(f"u{dtype.itemsize}")
    if page.predictor == _HORIZONTAL_PREDICTOR:
        samples = np.cumsum(samples, axis=1, dtype=unsigned)
    return samples.astype(unsigned).view(dtype)


def _decompress(strip: bytes, compression: int, rows: int, row_bytes: int) -> NDArray[np.uint8]:
    # The tags of width, height, bits, compression, black as zero, the strip's start and its length.
    tags = {256: row_bytes, 257: rows, 258: 8, 259: compression, 262: 1, 273: 98, 279: len(strip)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    file = struct.pack("<4sIH", b"II*\0", 8, len(tags)) + entries + bytes(4) + strip
    return np.asarray(Image.open(io.BytesIO(file), formats=["TIFF"]))
