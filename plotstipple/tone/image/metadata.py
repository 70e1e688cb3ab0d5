"""What a picture's header says of its orientation, its pixels' shape and its compression."""

import numpy as np
from PIL import ExifTags, Image

from plotstipple.tone.image import heif

_TIFF_JPEG = (6, 7)
_USUAL_RIPPLE = 45.0
_MIN_RIPPLE = 24.0  # A fine JPEG is often a copy of a coarser one.
_RIPPLE_PER_STEP = 1.7
_SQUARE_SLACK = 0.005  # Resolutions are rounded.
_MAX_PIXEL_ASPECT = 16.0  # Past this, the header is taken for damaged.
_UNSET_DENSITIES = ((1, 1), (72, 72), (96, 96))


def read_orientation(image: Image.Image, data: bytes) -> int:
    """Return the EXIF code, 1 to 8, that turns the decoded pixels upright."""
    if image.format == "TIFF":  # Pillow turns these itself.
        return 1
    code = _read_exif(image, data).get(ExifTags.Base.Orientation)
    return code if isinstance(code, int) and 1 <= code <= 8 else 1


def read_pixel_aspect(image: Image.Image, data: bytes) -> float:
    """Return a decoded pixel's width over its height, before `read_orientation` turns it."""
    try:
        across, down = _read_density(image, data)
        aspect = float(down) / float(across)
    except (TypeError, ValueError, ZeroDivisionError):
        return 1.0
    is_valid = 1 / _MAX_PIXEL_ASPECT <= aspect <= _MAX_PIXEL_ASPECT
    return aspect if is_valid and abs(aspect - 1) > _SQUARE_SLACK else 1.0


def estimate_ripple(image: Image.Image, data: bytes) -> float:
    """Return how many grey levels the compression may ring by, beside an edge."""
    if steps := getattr(image, "quantization", {}).get(0):
        return max(_MIN_RIPPLE, _RIPPLE_PER_STEP * float(np.mean(steps)))
    if image.format == "WEBP":
        is_lossy = b"VP8L" not in data[:4096]
    elif image.format == "TIFF":
        is_lossy = image.getexif().get(ExifTags.Base.Compression) in _TIFF_JPEG
    else:
        is_lossy = image.format in ("JPEG", "MPO", "HEIF", "AVIF")
    return _USUAL_RIPPLE if is_lossy else 0.0


def _read_density(image: Image.Image, data: bytes) -> tuple[float, float]:
    """Return the pixels across and down in one length, of any unit."""
    info = image.info
    if image.format == "GIF":
        return (64, data[12] + 15) if data[12] else (1, 1)
    if image.format in ("AVIF", "HEIF"):
        properties = heif.read_properties(data)
        width, height = properties.pixel_size
        # libheif has already rotated a HEIC.
        is_turned = image.format == "HEIF" and properties.is_quarter_turned
        return (width, height) if is_turned else (height, width)
    if image.format not in ("JPEG", "MPO", "WEBP", "TIFF"):
        return info.get("dpi") or info.get("aspect") or (1, 1)
    if info.get("jfif_density", (1, 1)) not in _UNSET_DENSITIES:
        # FFmpeg writes the pixel's sides there.
        is_from_ffmpeg = info.get("comment", b"").startswith(b"Lavc")
        return info["jfif_density"][:: -1 if is_from_ffmpeg else 1]
    exif = _read_exif(image, data)
    across, down = exif.get(ExifTags.Base.XResolution, 0), exif.get(ExifTags.Base.YResolution, 0)
    is_turned = image.format == "TIFF" and exif.get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
    return (down, across) if is_turned else (across, down)


def _read_exif(image: Image.Image, data: bytes) -> Image.Exif:
    # Pillow decodes a whole PNG to look for EXIF behind its pixels.
    if image.format == "PNG" and not any(
        mark in data for mark in (b"eXIf", b"Raw profile type exif", b"tiff:Orientation")
    ):
        return Image.Exif()
    try:
        return image.getexif()
    except Exception:  # Viewers show a picture whose EXIF is damaged, and so do we.
        return Image.Exif()
