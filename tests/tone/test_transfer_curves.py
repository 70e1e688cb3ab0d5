"""HDR and PNG gamma. The HDR codes here and in data/ were computed by zimg, through ffmpeg."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageCms

from tests.tone.helpers import DATA, WEDGE, bands, encode, greys, png, targets

PQ, HLG = 16, 18
# In BT.2020, with white at 203 cd/m².
WEDGE_CODES = {PQ: [19809, 27985, 33686, 37995], HLG: [16889, 30728, 41947, 49049]}
ORANGE, ORANGE_CODES = (200, 80, 40), {PQ: [31710, 24179, 17946], HLG: [40196, 22649, 12641]}
LINEAR = struct.pack(">I", 100_000)
SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def wedge(codes, n_samples=3, dtype=np.uint16):
    samples = np.kron([codes], np.ones((16, 4)))[..., None].repeat(n_samples, 2).astype(dtype)
    if n_samples % 2 == 0:
        samples[..., -1] = np.iinfo(dtype).max
    return samples


@pytest.mark.parametrize("name", ["pq.avif", "hlg.avif", "pq.heic", "hlg.heic", "gamma-1.png"])
def test_a_wedge_keeps_its_greys(name):
    np.testing.assert_allclose(bands(DATA / f"wedge-{name}"), WEDGE, atol=2)


@pytest.mark.parametrize("curve", [PQ, HLG])
@pytest.mark.parametrize("n_samples", [1, 2, 3, 4])
def test_an_hdr_png_keeps_its_greys(curve, n_samples):
    file = png(wedge(WEDGE_CODES[curve], n_samples), cICP=bytes([9, curve, 0, 1]))
    np.testing.assert_allclose(bands(file), WEDGE, atol=1.5)


@pytest.mark.parametrize("curve", [PQ, HLG])
def test_an_hdr_png_keeps_its_colours(curve):
    samples = np.full((8, 8, 3), ORANGE_CODES[curve], np.uint16)
    (target,) = targets(png(samples, cICP=bytes([9, curve, 0, 1])))
    np.testing.assert_allclose(target.rgb[0, 0], ORANGE, atol=8 if curve == HLG else 2)


def test_highlights_above_white_stay_apart_and_mid_tones_stay_put():
    # The last two are 400 and 1,000 cd/m².
    found = bands(png(wedge([27985, 38055, 42767, 49271]), cICP=bytes([9, PQ, 0, 1])))
    assert found[0] == pytest.approx(128, abs=1)
    assert 230 < found[1] < found[2] < found[3] == 255


def test_an_icc_profile_that_names_an_hdr_curve_is_believed():
    tag = struct.pack(">I4sII", 1, b"cicp", 144, 12) + b"cicp\0\0\0\0" + bytes([9, PQ, 0, 1])
    image = Image.fromarray(wedge(np.divide(WEDGE_CODES[PQ], 257).round(), dtype=np.uint8))
    file = encode(image, "JPEG", quality=100, icc_profile=SRGB_PROFILE[:128] + tag)
    np.testing.assert_allclose(bands(file), WEDGE, atol=2)


def test_narrow_range_is_stretched():
    file = png(wedge([16, 126, 181, 235], dtype=np.uint8), cICP=bytes([1, 13, 0, 0]))
    np.testing.assert_allclose(bands(file), (0, 128, 192, 255), atol=1)


@pytest.mark.parametrize(
    ("chunks", "grey"),
    [
        ({"gAMA": LINEAR}, 188),
        ({"gAMA": struct.pack(">I", 55556)}, 146),
        ({"gAMA": struct.pack(">I", 45455)}, 128),
        ({"gAMA": bytes(4)}, 128),
        ({"gAMA": LINEAR, "sRGB": b"\0"}, 128),
        ({"gAMA": LINEAR, "iCCP": b"a\0\0" + zlib.compress(SRGB_PROFILE)}, 128),
        ({"gAMA": LINEAR, "cICP": bytes([1, 13, 0, 1])}, 128),
        ({"cICP": bytes([1, 8, 0, 1]), "sRGB": b"\0"}, 188),
        ({"cICP": bytes([1, 8, 0, 1]), "iCCP": b"a\0\0" + zlib.compress(SRGB_PROFILE)}, 188),
    ],
)
def test_cicp_wins_over_iccp_and_srgb_and_those_over_gamma(chunks, grey):
    for n_samples in (1, 3):
        file = png(np.full((8, 8, n_samples), 128, np.uint8), **chunks)
        np.testing.assert_allclose(greys(file), grey, atol=0.51)


def test_sixteen_linear_bits_keep_their_shadows():
    np.testing.assert_allclose(
        bands(png(wedge([40, 99, 199, 458]), gAMA=LINEAR)), (2, 5, 10, 20), atol=0.5
    )


def test_gamma_applies_to_a_palette_and_leaves_transparency_alone():
    indices = wedge([0, 1, 2, 1], 1, np.uint8)
    file = bytearray(
        png(indices, gAMA=LINEAR, PLTE=bytes([13] * 3 + [55] * 3 + [0] * 3), tRNS=b"\xff\xff\0")
    )
    file[25] = 3
    file[29:33] = struct.pack(">I", zlib.crc32(file[12:29]))
    np.testing.assert_allclose(bands(file), (64, 128, 255, 128), atol=1)
