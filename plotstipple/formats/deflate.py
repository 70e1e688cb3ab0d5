"""Parallel deflate, as in pigz: one zlib stream from pieces that are compressed separately."""

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from plotstipple.render.raster import Raster
from plotstipple.util.arrays import Bytes

_HEADER = b"\x78\x01"
_EMPTY_LAST_BLOCK = b"\x03\x00"
_ADLER_MODULUS = 65521
_PNG_NO_FILTER, _PNG_SUB_FILTER = 0, 1


class Piece(NamedTuple):
    """Deflated data, with the length and the checksum of what went in."""

    deflated: bytes
    length: int
    adler: int


def deflate_piece(data: bytes, *, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> Piece:
    """Compress data so that other pieces can follow it."""
    packer = zlib.compressobj(1, wbits=-zlib.MAX_WBITS, strategy=strategy)
    deflated = packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH)
    return Piece(deflated, len(data), zlib.adler32(data))


def join_pieces(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """Yield the parts of the stream that holds all the pieces."""
    yield _HEADER
    low, high = 1, 0
    for piece in pieces:
        piece_high, piece_low = divmod(piece.adler, 1 << 16)
        high = (high + piece_high + piece.length * (low - 1)) % _ADLER_MODULUS
        low = (low + piece_low - 1) % _ADLER_MODULUS
        yield piece.deflated
    yield _EMPTY_LAST_BLOCK + (high << 16 | low).to_bytes(4, "big")


def delta_encode(band: Bytes) -> Bytes:
    """Return each pixel less its left neighbour, as (rows, bytes): PNG's Sub filter."""
    n_rows, _, n_channels = band.shape
    rows = band.reshape(n_rows, -1)
    steps = rows.copy()
    steps[:, n_channels:] -= rows[:, :-n_channels]
    return steps


def pack_bits(band: Bytes) -> Bytes:
    """Return a black and white band as (rows, bytes), with a set bit for white."""
    return np.packbits(band[..., 0], axis=1)


def png_stream(raster: Raster) -> Iterator[bytes]:
    """Yield a raster's filtered, compressed rows, as PNG and PDF's predictor 15 take them."""

    def pack(band: Bytes) -> Piece:
        if raster.is_bilevel:
            kind, rows = _PNG_NO_FILTER, pack_bits(band)
        else:
            kind, rows = _PNG_SUB_FILTER, delta_encode(band)
        rows = np.hstack([np.full((len(band), 1), kind, np.uint8), rows])
        return deflate_piece(rows.tobytes(), strategy=zlib.Z_RLE)

    return join_pieces(raster.map_bands(pack))
