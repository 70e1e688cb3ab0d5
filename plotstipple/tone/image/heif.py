"""HEIC and AVIF: opening a HEIC, and reading the properties that the decoders leave to us."""

import contextlib
import dataclasses
import io
import struct
from collections.abc import Iterator

from PIL import Image

from plotstipple.tone.image.errors import UndecodableImage, check_size
from plotstipple.util.errors import InputError

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"hevm", b"hevs", b"mif1", b"msf1")
_MAX_BOXES = 100_000


@dataclasses.dataclass(frozen=True)
class Properties:
    """The primary image's properties. A gain map or a thumbnail has others."""

    size_px: tuple[int, int] = (0, 0)  # Width and height as stored (ispe).
    pixel_size: tuple[int, int] = (1, 1)  # A stored pixel's relative width and height (pasp).
    is_quarter_turned: bool = False  # Whether it is shown turned by a quarter (irot).
    # The H.273 codes of its colour primaries and transfer curve (nclx), if it has any.
    cicp: tuple[int, int] | None = None


def is_heic(data: bytes) -> bool:
    return data[4:8] == b"ftyp" and data[8:12] in _BRANDS and b"avif" not in data[8:32]


def check_stated_size(data: bytes, name: str) -> None:
    """Refuse a picture past the limit, which the decoders would only call damaged."""
    if all(size_px := read_properties(data).size_px):
        check_size(size_px, name)


def open_heic(data: bytes, name: str) -> Image.Image:
    """Open it with pi-heif, which is installed wherever it has a wheel."""
    try:
        import pi_heif
    except ImportError:
        error = InputError(
            f"{name} is HEIC, and its decoder is not installed. Export it as JPEG, or run "
            "'pip install pi-heif', which needs Python 3.14 or older."
        )
        properties = read_properties(data)
        width, height = properties.size_px
        if not width * height:
            raise error from None
        size_px = (height, width) if properties.is_quarter_turned else (width, height)
        return UndecodableImage(size_px, error)
    pi_heif.register_heif_opener()
    return Image.open(io.BytesIO(data), formats=["HEIF"])


def read_properties(data: bytes) -> Properties:
    """Read a HEIC's or an AVIF's header. Damage is left for the decoder to report."""
    with contextlib.suppress(KeyError, IndexError, struct.error):
        meta = dict(_boxes(dict(_boxes(memoryview(data)))[b"meta"][4:]))
        primary = int.from_bytes(meta[b"pitm"][4:])
        own = _properties_of(primary, meta[b"iprp"])
        # A grid may leave its colour to its tiles.
        tiled = _properties_of(_first_tile(primary, meta.get(b"iref")), meta[b"iprp"])
        nclx = [box for kind, box in own + tiled if kind == b"colr" and bytes(box[:4]) == b"nclx"]
        found = dict(own)
        return Properties(
            struct.unpack_from(">II", found[b"ispe"], 4),
            struct.unpack_from(">II", found[b"pasp"]) if b"pasp" in found else (1, 1),
            b"irot" in found and bool(found[b"irot"][0] & 1),
            struct.unpack_from(">HH", nclx[0], 4) if nclx else None,
        )
    return Properties()


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and the content of each box in a row of them."""
    start = 0
    for _ in range(_MAX_BOXES):
        if start + 8 > len(data):
            return
        size, kind = struct.unpack_from(">I4s", data, start)
        header = 16 if size == 1 else 8
        size = struct.unpack_from(">Q", data, start + 8)[0] if size == 1 else size
        size = size or len(data) - start
        if size < header:
            return
        yield kind, data[start + header : start + size]
        start += size


def _properties_of(item: int | None, iprp: memoryview) -> list[tuple[bytes, memoryview]]:
    parts = dict(_boxes(iprp))
    properties, ipma = list(_boxes(parts[b"ipco"])), parts[b"ipma"]
    id_bytes, index_bytes = 4 if ipma[0] else 2, 2 if ipma[3] & 1 else 1
    start = 8
    for _ in range(min(int.from_bytes(ipma[4:8]), _MAX_BOXES)):
        first = start + id_bytes + 1
        end = first + ipma[first - 1] * index_bytes
        if int.from_bytes(ipma[start : first - 1]) == item:
            mask = (1 << 8 * index_bytes - 1) - 1  # The top bit says whether it is essential.
            places = range(first, end, index_bytes)
            indices = (int.from_bytes(ipma[at : at + index_bytes]) & mask for at in places)
            return [properties[index - 1] for index in indices if index]
        start = end
    return []


def _first_tile(item: int, iref: memoryview | None) -> int | None:
    if iref is None:
        return None
    id_bytes = 4 if iref[0] else 2
    for kind, box in _boxes(iref[4:]):
        if kind == b"dimg" and int.from_bytes(box[:id_bytes]) == item:
            return int.from_bytes(box[id_bytes + 2 : 2 * id_bytes + 2])
    return None
