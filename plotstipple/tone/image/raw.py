"""Camera RAW files. Most are TIFFs whose first image is a thumbnail, which must not be drawn."""

import contextlib
import io
import re
from collections.abc import Iterator
from typing import Any

from PIL import Image

from plotstipple.tone.image import tiff
from plotstipple.tone.image.errors import UndecodableImage, check_size
from plotstipple.util.errors import InputError

_SIGNATURES = (  # Each with its offset.
    (8, b"CR\x02\0"),  # Canon
    (4, b"ftypcrx "),
    (6, b"HEAPCCDR"),
    (0, b"IIRO"),  # Olympus
    (0, b"IIRS"),
    (0, b"MMOR"),
    (0, b"IIU\0"),  # Panasonic
    (0, b"FUJIFILM"),
    (0, b"\0MRM"),  # Minolta
    (0, b"FOVb"),  # Sigma
    (8, b"IIIICwaR"),  # Phase One
)
_SUFFIXES = re.compile(
    r"\.(3fr|arw|cr2|dcr|dng|erf|fff|iiq|k25|kdc|mef|mos|nef|nrw|pef|sr2|srf|srw)$", re.IGNORECASE
)
_SENSOR_TAGS = (33421, 33422, 50706)  # The colour filter array's size and pattern; DNGVersion.
_SENSOR_PHOTOMETRICS = (32803, 34892)
_SENSOR_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 34713, 65000, 65535)
_SRGB_CURVE = (2.4, 12.92)


def is_raw(data: bytes, name: str) -> bool:
    """Tell a RAW file by its signature or its tags. Of a TIFF, the suffix is believed too."""
    if data.startswith(tiff.SIGNATURES) and (_SUFFIXES.search(name) or _has_sensor_data(data)):
        return True
    return any(data.startswith(mark, offset) for offset, mark in _SIGNATURES)


def open_raw(data: bytes, name: str) -> Image.Image:
    """Open it with LibRaw, if the optional rawpy is installed."""
    size_px = (0, 0)
    if data.startswith(tiff.SIGNATURES):
        with contextlib.suppress(Exception):
            size_px = tiff.read_size(io.BytesIO(data))
    if all(size_px):
        check_size(size_px, name)
    try:
        return _RawImage(data, name)
    except InputError as error:
        if not all(size_px):
            raise
        return UndecodableImage(size_px, error)


class _RawImage(Image.Image):
    """A RAW file that is developed when its pixels are asked for, with the camera's white."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__()
        self._data: bytes | None = data
        self._name, self._is_halved = name, False
        with _open_libraw(data, name) as raw:
            sizes = raw.sizes
        width, height = round(sizes.width * max(1, sizes.pixel_aspect)), sizes.height
        height = round(height / min(1, sizes.pixel_aspect))
        self._mode, self._size = "RGB", (height, width) if sizes.flip & 4 else (width, height)

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> Any:
        """Like a JPEG, it is much quicker to develop at half its size."""
        if size is None or 2 * size[0] > self.width or 2 * size[1] > self.height:
            return None
        self._is_halved, self._size = True, (self.width // 2, self.height // 2)
        return self.mode, (0, 0, *self.size)

    def load(self) -> Any:
        if self._data is not None:
            with _open_libraw(self._data, self._name) as raw:
                rgb = raw.postprocess(
                    use_camera_wb=True, gamma=_SRGB_CURVE, half_size=self._is_halved
                )
            self.im, self._data = Image.fromarray(rgb).resize(self.size).im, None
        return super().load()


@contextlib.contextmanager
def _open_libraw(data: bytes, name: str) -> Iterator[Any]:
    try:
        import rawpy
    except ImportError:
        raise InputError(
            f"{name} is a camera RAW file. Export it as JPEG or TIFF, or run 'pip install rawpy' "
            "to have it developed here."
        ) from None
    try:
        with rawpy.imread(io.BytesIO(data)) as raw:
            yield raw
    except (rawpy.LibRawError, OSError):
        raise InputError(
            f"{name} is a camera RAW file that is cut off, or of a kind that LibRaw cannot "
            "develop. Export it as JPEG or TIFF."
        ) from None


def _has_sensor_data(data: bytes) -> bool:
    import tifffile

    with contextlib.suppress(Exception), tifffile.TiffFile(io.BytesIO(data)) as file:
        return any(
            page.photometric in _SENSOR_PHOTOMETRICS
            or page.compression in _SENSOR_COMPRESSIONS
            or any(tag in page.tags for tag in _SENSOR_TAGS)
            for page in tiff.first_pages(file)
        )
    return False
