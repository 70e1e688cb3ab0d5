"""TIFF. Pillow reads the usual kinds, and tifffile those that Pillow lacks or misreads."""

import contextlib
import io
import itertools
import logging
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, UnidentifiedImageError

from plotstipple.tone.image.errors import check_size, damaged_error
from plotstipple.tone.image.samples import image_of_array, is_unit_float, to_unit_range
from plotstipple.tone.image.tiff_strips import read_samples
from plotstipple.tone.image.transfer import linear_to_srgb
from plotstipple.util.errors import InputError

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_Tag = ExifTags.Base
_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR, _LAB = 0, 1, 2, 3, 5, 6, 8
_N_COLOURS = {_WHITE_IS_ZERO: 1, _GREY: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3, _LAB: 3}
_PREMULTIPLIED_ALPHA, _STRAIGHT_ALPHA = 1, 2
_JPEG = (6, 7)
_SIGNED = 2  # A SampleFormat.
_MAX_PAGES = 8  # That are searched for the picture behind a thumbnail.
_MAX_SAMPLES = 8

# With no handler, its complaints about a damaged file would be printed beside our message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_tiff(data: bytes, name: str) -> Image.Image:
    """Open the first picture that is not a thumbnail of another."""
    with contextlib.suppress(UnidentifiedImageError):
        image: Any = Image.open(io.BytesIO(data), formats=["TIFF"])
        if _is_right_in_pillow(image.tag_v2):
            check_size(image.size, name)
            # Pillow would fill the rest with black.
            if max(tile[1][3] for tile in image.tile) < image.tag_v2[_Tag.ImageLength]:
                raise damaged_error(name)
            if image.mode in ("P", "PA"):
                colours = _palette(np.reshape(image.tag_v2[_Tag.ColorMap], (3, -1)))
                image.palette.palette = colours.T.tobytes()
            return image
    return _open_with_tifffile(data, name)


def read_size(file: BinaryIO) -> tuple[int, int]:
    """Return the picture's width and height in pixels, from the header alone."""
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        page = _main_page(tiff)
        return page.imagewidth, page.imagelength


def first_pages(tiff: Any) -> Iterator[Any]:
    """Yield the first few pages of a tifffile.TiffFile, each followed by its SubIFDs."""
    for page in itertools.islice(tiff.pages, _MAX_PAGES):
        yield page
        yield from itertools.islice(page.pages or (), _MAX_PAGES)


def _main_page(tiff: Any) -> Any:
    whole = (page for page in first_pages(tiff) if not page.is_reduced and not page.is_mask)
    return next(whole, tiff.pages.first)


def _is_right_in_pillow(tags: Any) -> bool:
    photometric, bits = tags.get(_Tag.PhotometricInterpretation), tags.get(_Tag.BitsPerSample, (1,))
    is_thumbnail = tags.get(_Tag.NewSubfileType, 0) & 1 and (tags.next or _Tag.SubIFDs in tags)
    if is_thumbnail or (photometric == _WHITE_IS_ZERO and bits[0] > 16):
        return False
    if _SIGNED in tags.get(_Tag.SampleFormat, ()) and bits[0] <= 16 and photometric != _LAB:
        return False
    if tags.get(_Tag.Compression) in _JPEG:
        return True
    if tags.get(_Tag.PlanarConfiguration) == 2 and tags.get(_Tag.SamplesPerPixel, 1) > 1:
        is_plain = photometric in (_RGB, _CMYK) and not tags.get(_Tag.ExtraSamples)
        return is_plain and (bits[0] == 8 or tags.get(_Tag.Compression, 1) != 1)
    return True


def _palette(colour_map: NDArray[Any]) -> NDArray[np.uint8]:
    """Return (n, 3) colours. A map should have 16 bits, but some programs write 8."""
    return (colour_map.T >> (8 if colour_map.max() > 255 else 0)).astype(np.uint8)


def _open_with_tifffile(data: bytes, name: str) -> Image.Image:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = _main_page(tiff)
        check_size((page.imagewidth, page.imagelength * page.imagedepth), name)
        if (
            page.photometric not in _N_COLOURS
            or page.samplesperpixel > _MAX_SAMPLES
            or page.imagedepth > 1
            or page.is_subsampled
        ):
            raise InputError(f"{name} is a kind of TIFF that cannot be read. Save it as PNG.")
        image = _to_image(read_samples(page, data, name), page)
        image.getexif()[_Tag.Orientation] = int(page.tags.valueof(_Tag.Orientation, 1))
        image.info["icc_profile"] = page.iccprofile
        if _Tag.XResolution in page.tags and _Tag.YResolution in page.tags:
            with contextlib.suppress(ZeroDivisionError, TypeError, ValueError):
                key, unit = ("dpi", 2) if page.resolutionunit in (2, 3) else ("aspect", None)
                image.info[key] = page.get_resolution(unit)
    return image


def _to_unsigned(samples: NDArray[Any]) -> NDArray[Any]:
    """Make the type's lowest value black, as GIMP does. Bytes stored in 16 bits stay bytes."""
    if samples.itemsize == 2 and 0 <= samples.min() <= samples.max() <= 255:
        return samples.astype(np.uint8)
    return samples.astype(f"u{samples.itemsize}") ^ (1 << 8 * samples.itemsize - 1)


def _to_image(samples: NDArray[Any], page: Any) -> Image.Image:
    """Make an image of (rows, columns, samples), by the page's photometric interpretation."""
    n_colours, kinds = _N_COLOURS[page.photometric], page.extrasamples or (_STRAIGHT_ALPHA,)
    if samples.dtype.kind == "i" and samples.itemsize <= 2 and page.photometric != _LAB:
        samples = _to_unsigned(samples)
    colours, alpha = samples[..., :n_colours], None
    is_linear = page.photometric == _RGB and not page.iccprofile and is_unit_float(colours)
    if samples.shape[2] > n_colours and kinds[0] in (_PREMULTIPLIED_ALPHA, _STRAIGHT_ALPHA):
        alpha = to_unit_range(samples[..., n_colours])
    if page.photometric == _PALETTE:
        colours = _palette(page.colormap)[colours[..., 0]]
    elif page.photometric == _LAB:
        if colours.dtype.kind == "f":
            colours = np.rint(np.clip(colours, -128, 127) * (2.55, 1, 1)).astype(np.int16)
        else:
            colours = colours >> 8 * (colours.itemsize - 1)
        lab = Image.frombytes("LAB", samples.shape[1::-1], colours.astype(np.uint8).tobytes())
        colours = np.asarray(lab.convert("RGB"))
    if alpha is None and not is_linear and page.photometric in (_GREY, _RGB, _PALETTE, _LAB):
        return image_of_array(colours)
    unit = to_unit_range(colours)
    if alpha is not None and kinds[0] == _PREMULTIPLIED_ALPHA:
        unit = np.minimum(unit / np.maximum(alpha, 1e-6)[..., None], 1)
    if is_linear:  # As libvips and Photoshop read it.
        unit = linear_to_srgb(unit).astype(np.float32)
    if page.photometric == _WHITE_IS_ZERO:
        unit = 1 - unit
    if page.photometric == _CMYK:  # Pillow has no CMYK with alpha, and no ink is as good as clear.
        inks = np.rint(255 * (unit if alpha is None else unit * alpha[..., None])).astype(np.uint8)
        return Image.frombytes("CMYK", samples.shape[1::-1], inks.tobytes())
    image = image_of_array(unit if alpha is None else np.dstack([unit, alpha]))
    if page.photometric == _YCBCR:
        bands = image.split()
        rgb = Image.merge("YCbCr", bands[:3]).convert("RGB")
        return Image.merge(image.mode, (*rgb.split(), *bands[3:]))
    return image
