"""A picture as a user has it: its bytes, and what its header says."""

import contextlib
import dataclasses
import io
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from plotstipple.model.errors import InputError, PlotstippleError
from plotstipple.model.files import PathLike, read_bytes
from plotstipple.model.limits import MAX_PIXELS
from plotstipple.tone.image.samples import image_of_array

MAX_PICTURE_BYTES = 2 << 30

# Pillow reads more, but some of the rest start other programs or hide their true size.
_FORMATS = ("JPEG", "PNG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "AVIF", "JPEG2000")
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG", b"GIF8", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ORIENTATION_TAG = 0x0112
_HEIGHT_TAG = 257
_COMPRESSION_TAG = 259
_TIFF_JPEG = (6, 7)
_USUAL_RIPPLE = 45.0
_LEAST_RIPPLE = 24.0  # A fine JPEG is often a copy of a coarser one.
_RIPPLE_PER_STEP = 1.7
_PNG_MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")
_TIFF_MODES = ("CMYK", "F", "I", "I;16B", "I;16L", "LAB")

_pillow_lock = threading.RLock()
# With no handler, its complaints about a damaged file would be printed beside our message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclasses.dataclass(frozen=True, eq=False)
class Picture:
    """An encoded picture. It is decoded only once the size that is needed is known.

    Attributes:
        name: The file's name, without its folder.
        data: The file's bytes. `load_picture(data)` gives the same picture again.
        size_px: Width and height as a viewer shows it.
        orientation: The EXIF code, 1 to 8, that turns the decoded pixels upright.
        ripple: How many grey levels its compression may ring by, beside an edge. 0 if lossless.
    """

    name: str
    data: bytes = dataclasses.field(repr=False)
    size_px: tuple[int, int]
    orientation: int = 1
    ripple: float = 0.0


PictureSource = Picture | PathLike | bytes | Image.Image | NDArray[Any]


def load_picture(source: PictureSource, *, name: str = "picture") -> Picture:
    """Take a file, a file's bytes, a Pillow image or an array. `name` serves all but a file.

    An array has the shape (rows, columns) or (rows, columns, 1 to 4). Damage past the header
    shows when the picture is decoded.
    """
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike):
        name, data = Path(source).name, read_bytes(source, max_bytes=MAX_PICTURE_BYTES)
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    elif isinstance(source, Image.Image):
        check_size(source.size, name)
        with _decoding(name):
            data = _encoded(source)
    else:
        data = _encoded(_image_of(np.asarray(source), name))
    if not data:
        raise InputError(f"{name} is empty. Save or copy it again.")
    with opened(data, name) as image:
        orientation = _orientation(image, data)
        width, height = image.size
        size_px = (height, width) if orientation > 4 else (width, height)
        return Picture(name, data, size_px, orientation, _ripple(image, data))


def check_size(size_px: tuple[int, int], name: str) -> None:
    """Refuse a picture with no pixels, or with more than the limit."""
    width, height = size_px
    if width * height == 0:
        raise InputError(f"{name} has no pixels.")
    if width * height > MAX_PIXELS:
        raise _too_large(name, f"{width:,} x {height:,} pixels")


@contextlib.contextmanager
def opened(data: bytes, name: str) -> Iterator[Image.Image]:
    """Yield the picture, not yet decoded. Any failure to decode it becomes an InputError."""
    with _decoding(name):
        image = _open(data, name)
        check_size(image.size, name)
        if image.format == "TIFF" and _lacks_strips(image):
            raise _damaged(name)
        yield image


def _lacks_strips(image: Any) -> bool:
    """Pillow would fill the rest of such a TIFF with black."""
    return bool(max(tile[1][3] for tile in image.tile) < image.tag_v2[_HEIGHT_TAG])


def _too_large(name: str, size: str) -> InputError:
    return InputError(
        f"{name} has {size}, and the limit is {MAX_PIXELS // 10**6} megapixels. "
        "Save a smaller copy."
    )


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut off. Save or copy it again.")


@contextlib.contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Put our limit in the place of Pillow's lower one, and our errors in the place of its own."""
    with _pillow_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, MAX_PIXELS
        try:
            yield
        except PlotstippleError:
            raise
        except Image.DecompressionBombError:
            raise _too_large(name, "too many pixels") from None
        except MemoryError:
            raise InputError(f"{name} does not fit in memory. Save a smaller copy.") from None
        except Exception as error:  # Decoders raise errors of every kind.
            raise _damaged(name) from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit


def _open(data: bytes, name: str) -> Image.Image:
    if data[4:8] == b"ftyp" and b"avif" not in data[8:32]:
        import pi_heif

        if pi_heif.is_supported(data):
            pi_heif.register_heif_opener()
            return Image.open(io.BytesIO(data), formats=["HEIF"])
    for format_name in _FORMATS:
        # A KeyError means that this Pillow lacks the format.
        with contextlib.suppress(UnidentifiedImageError, KeyError):
            return Image.open(io.BytesIO(data), formats=[format_name])
    if data[:2] in (b"II", b"MM") and data.startswith(_SIGNATURES):
        return _open_deep_tiff(data, name)
    if data.startswith(_SIGNATURES) or data[8:12] == b"WEBP":
        raise _damaged(name)
    if data.startswith((b"%PDF", b"%!PS")) or b"<svg" in data[:1024]:
        raise InputError(
            f"{name} is not a picture of pixels. Export it as a PNG, about 2,000 pixels wide."
        )
    raise InputError(
        f"{name} is not a picture that can be read. "
        "Save it as JPEG, PNG, WebP, TIFF, BMP, GIF or HEIC."
    )


def _open_deep_tiff(data: bytes, name: str) -> Image.Image:
    """Read the TIFFs that Pillow cannot, such as those with 32 bits for each colour."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        check_size((page.imagewidth, page.imagelength * page.imagedepth), name)
        if page.photometric not in (tifffile.PHOTOMETRIC.MINISBLACK, tifffile.PHOTOMETRIC.RGB) or (
            page.samplesperpixel > 4
        ):
            raise InputError(f"{name} is a kind of TIFF that cannot be read. Save it as PNG.")
        try:
            samples = page.asarray()
        except (ValueError, ImportError):
            raise InputError(
                f"{name} is cut off, or its compression cannot be read at this depth. "
                "Save it with 8 or 16 bits."
            ) from None
        image = _image_of(np.moveaxis(samples, 0, -1) if page.axes == "SYX" else samples, name)
        image.getexif()[_ORIENTATION_TAG] = int(page.tags.valueof(_ORIENTATION_TAG, 1))
        image.info["icc_profile"] = page.iccprofile
    return image


def _image_of(array: NDArray[Any], name: str) -> Image.Image:
    has_channels = array.ndim == 3 and 1 <= array.shape[2] <= 4
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or has_channels):
        raise InputError(
            f"{name} should be a file, a Pillow image, or numbers in the shape (rows, columns) or "
            f"(rows, columns, 1 to 4), not {array.dtype} in the shape {array.shape}."
        )
    check_size((array.shape[1], array.shape[0]), name)
    return image_of_array(array)


def _encoded(image: Image.Image) -> bytes:
    image.load()
    kept = {"exif": image.getexif().tobytes(), "icc_profile": image.info.get("icc_profile")}
    file = io.BytesIO()
    if image.mode in _TIFF_MODES:
        exif = Image.Exif()
        exif[_ORIENTATION_TAG] = image.getexif().get(_ORIENTATION_TAG, 1)
        image.copy().save(file, "TIFF", compression="raw", **(kept | {"exif": exif}))
        return file.getvalue()
    if image.mode not in _PNG_MODES:
        image = image.convert({"La": "LA", "PA": "RGBA", "RGBa": "RGBA"}.get(image.mode, "RGB"))
    image.save(file, "PNG", compress_level=1, **kept)
    return file.getvalue()


def _orientation(image: Image.Image, data: bytes) -> int:
    if image.format == "TIFF":  # Pillow turns these itself.
        return 1
    # Pillow decodes a whole PNG to look for EXIF behind its pixels.
    if image.format == "PNG" and not any(
        mark in data for mark in (b"eXIf", b"Raw profile type exif", b"tiff:Orientation")
    ):
        return 1
    try:
        code = image.getexif().get(_ORIENTATION_TAG)
    except Exception:  # Viewers show a picture whose EXIF is damaged, and so do we.
        return 1
    return code if isinstance(code, int) and 1 <= code <= 8 else 1


def _ripple(image: Image.Image, data: bytes) -> float:
    if steps := getattr(image, "quantization", {}).get(0):
        return max(_LEAST_RIPPLE, _RIPPLE_PER_STEP * float(np.mean(steps)))
    if image.format == "WEBP":
        is_lossy = b"VP8L" not in data[:4096]
    elif image.format == "TIFF":
        is_lossy = image.getexif().get(_COMPRESSION_TAG) in _TIFF_JPEG
    else:
        is_lossy = image.format in ("JPEG", "MPO", "HEIF", "AVIF")
    return _USUAL_RIPPLE if is_lossy else 0.0
