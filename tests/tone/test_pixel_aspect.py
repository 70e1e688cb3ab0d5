"""Pixels that are not square are stretched until they are."""

import struct

import numpy as np
import pytest
from PIL import Image, ImageOps

import plotstipple
from plotstipple.tone.image.picture import load_picture
from plotstipple.tone.image.transfer import srgb_to_linear
from tests.tone.helpers import DATA, WEDGE, bands, encode, greys, png, quarters, tiff

SQUAT = quarters()[::2]  # Each pixel stands for two, one above the other.


def exif_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif


def gif_with_aspect(code):
    file = bytearray(encode(SQUAT, "GIF"))
    file[12] = code
    return bytes(file)


def jfif_with_no_unit(across, down, **options):
    file = bytearray(encode(SQUAT, "JPEG", quality=95, **options))
    file[13:18] = struct.pack(">BHH", 0, across, down)
    return bytes(file)


FILES = {
    **{kind: encode(SQUAT, kind, dpi=(200, 100)) for kind in ("TIFF", "PNG", "JPEG", "BMP")},
    "EXIF": encode(SQUAT, "JPEG", dpi=(72, 72), exif=exif_of({282: 200, 283: 100})),
    "WebP": encode(SQUAT, "WEBP", lossless=True, exif=exif_of({282: 200, 283: 100})),
    "GIF": gif_with_aspect(32 - 15),
    "JFIF ratio": jfif_with_no_unit(2, 1),
    "ffmpeg's ratio": jfif_with_no_unit(1, 2, comment="Lavc59.37.100"),
    "PNG ratio": png(SQUAT[..., None], pHYs=struct.pack(">IIB", 2, 1, 0)),
    "TIFF ratio": tiff(SQUAT, resolution=(2, 1), resolutionunit="none"),
    "deep TIFF": tiff(
        np.dstack([srgb_to_linear(SQUAT / 255)] * 3), photometric="rgb", resolution=(200, 100)
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_is_stretched(kind):
    assert np.abs(greys(FILES[kind]) - quarters()).mean() < 2


@pytest.mark.parametrize("format_name", ["JPEG", "PNG", "TIFF"])
@pytest.mark.parametrize("code", [3, 5, 6, 8])
def test_the_stretch_comes_before_the_turn_and_the_crop(format_name, code):
    shown = Image.fromarray(quarters())
    shown.info["exif"] = exif_of({274: code}).tobytes()
    shown = np.asarray(ImageOps.exif_transpose(shown))
    file = encode(SQUAT, format_name, dpi=(200, 100), exif=exif_of({274: code}))
    assert load_picture(file).size_px == shown.shape[::-1]
    assert np.abs(greys(file, crop=(4, 8, 56, 60)) - shown[8:60, 4:56]).mean() < 3


@pytest.mark.parametrize("suffix", ["avif", "heic"])
def test_pasp_comes_before_irot(suffix):
    picture = load_picture(DATA / f"wedge-pasp-turned.{suffix}")
    assert picture.size_px == (48, 48)
    np.testing.assert_allclose(bands(picture), WEDGE, atol=2)


@pytest.mark.parametrize("dpi", [(300, 299), (300, 0), (0, 0), (1, 600)])
def test_a_rounded_or_senseless_resolution_stretches_nothing(dpi):
    assert load_picture(encode(quarters(), "PNG", dpi=dpi)).size_px == (96, 64)


def test_a_fax_of_a_disc_is_drawn_as_a_disc():
    drawing = plotstipple.make(DATA / "200x100dpi.tif", paper="40x40mm", margin_mm=0, pen=1)
    np.testing.assert_allclose(np.ptp(drawing.layers[0].marks.xy_mm, axis=0), 31.5, atol=1)
