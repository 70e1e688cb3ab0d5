import io
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageOps
from skimage import data

from plotstipple.model.pen import Pen
from plotstipple.tone.image.picture import load_picture
from plotstipple.util.errors import InputError
from tests.calibrate.scans import to_light
from tests.tone.helpers import (
    WHITE,
    encode,
    greys,
    ink,
    png_claiming,
    quarters,
    radii,
    targets,
    tiff,
)

FORMATS = ["JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF"]
HEIC = Path(__file__).parent / "data" / "quarters-turned.heic"


def assert_quarters(source, **options):
    found = greys(source, **options)
    assert found.shape == quarters().shape
    assert np.abs(found - quarters()).mean() < 1.5


def test_grey_asks_for_its_own_share_of_ink_and_near_white_for_none():
    photo = data.astronaut()
    grey = np.asarray(Image.fromarray(photo).convert("L"))
    np.testing.assert_allclose(ink(photo), np.where(grey >= 252, 0, 1 - grey / 255), atol=1e-6)
    ramp = ink(np.arange(256, dtype=np.uint8)[None].repeat(256, 0))[0]
    assert ramp[251] > 0 == ramp[252:].max()


@pytest.mark.parametrize("format_name", FORMATS)
def test_every_format_gives_the_same_tone(format_name, tmp_path):
    path = tmp_path / f"Été à Köln.{format_name}"
    path.write_bytes(encode(quarters(), format_name))
    assert_quarters(path)
    assert load_picture(path).name == path.name


def test_heic_is_turned_upright_just_once():
    assert_quarters(HEIC)


@pytest.mark.parametrize("format_name", ["JPEG", "PNG", "WEBP", "TIFF"])
@pytest.mark.parametrize("code", range(1, 9))
def test_a_picture_is_drawn_and_cropped_as_a_viewer_shows_it(format_name, code):
    exif = Image.Exif()
    exif[0x0112] = code
    shown = Image.fromarray(quarters())
    shown.info["exif"] = exif.tobytes()
    shown = np.asarray(ImageOps.exif_transpose(shown))
    file = (
        encode(quarters(), format_name, exif=exif, quality=95)
        if format_name != "TIFF"
        else (encode(quarters(), "TIFF", exif=exif))
    )
    assert load_picture(file).size_px == shown.shape[::-1]
    assert np.abs(greys(file) - shown).mean() < 1.5
    assert np.abs(greys(file, crop=(4, 8, 56, 60)) - shown[8:60, 4:56]).mean() < 1.5


def test_every_depth_and_mode_gives_the_same_tone():
    grey, image = quarters(), Image.fromarray(quarters())
    colour = np.dstack([grey] * 3)
    sources = [
        encode(grey.astype(np.uint16) * 257, "PNG"),
        encode(grey.astype(np.uint16) * 257, "PPM"),
        tiff(grey.astype(np.uint16) * 257, byteorder=">"),
        tiff(65535 - grey.astype(np.uint16) * 257, photometric="miniswhite"),
        tiff(colour.astype(np.uint16) * 257),
        tiff(grey.astype(np.uint32) * 0x01010101),
        tiff(grey.astype(np.int32) * 257),
        tiff(np.float32(grey / 255)),
        tiff(np.float32(grey)),
        tiff(grey / 255),
        tiff(np.float32(to_light(colour / 255)), photometric="rgb"),
        tiff(colour.astype(np.uint32) * 0x01010101, photometric="rgb"),
        encode(image.convert("RGB").quantize(4), "PNG"),
        encode(image.convert("CMYK"), "JPEG"),
        encode(image.convert("CMYK"), "TIFF"),
        encode(image.convert("RGB").convert("LAB"), "TIFF"),
        *(image.convert(mode) for mode in ("LA", "RGBA", "P", "CMYK", "F", "I", "YCbCr")),
        *(grey / 255, colour / 255, grey.astype(int), grey[..., None], grey.tolist()),
    ]
    for source in sources:
        assert_quarters(source)
        np.testing.assert_array_equal(ink(load_picture(source).data), ink(source))
    for bits in (grey > 100, encode(Image.fromarray(grey > 100), "TIFF", compression="group4")):
        np.testing.assert_array_equal(ink(bits), grey <= 100)


def test_sixteen_bits_keep_their_fine_steps():
    ramp = np.arange(30000, 30064, dtype=np.uint16)[None].repeat(64, 0)
    assert len(np.unique(ink(encode(ramp, "PNG")))) == 64


def icc(kind, space, connection, tags):
    """Write a version 2 profile."""
    tags = {b"wtpt": b"XYZ " + struct.pack(">4i", 0, 63190, 65536, 54061), **tags}
    table, body = struct.pack(">I", len(tags)), b""
    for name, content in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(body), len(content))
        body += content + bytes(-len(content) % 4)
    size = 128 + len(table) + len(body)
    header = struct.pack(">I4xI4s4s4s12x4s", size, 0x02100000, kind, space, connection, b"acsp")
    return header.ljust(68, b"\0") + tags[b"wtpt"][8:].ljust(60, b"\0") + table + body


def test_an_rgb_profile_is_applied():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")
    red = Image.new("RGB", (8, 8), "red")
    (target,) = targets(encode(red, "PNG", icc_profile=swapped))
    np.testing.assert_allclose(target.rgb[0, 0], (0, 255, 0), atol=2)
    np.testing.assert_allclose(target.coverage, 1 - 0.587, atol=0.01)


def test_a_grey_profile_is_applied():
    linear = icc(b"mntr", b"GRAY", b"XYZ ", {b"kTRC": b"curv" + struct.pack(">IIH", 0, 1, 256)})
    half_light = encode(Image.new("L", (8, 8), 128), "PNG", icc_profile=linear)
    np.testing.assert_allclose(greys(half_light), 188, atol=1)


def test_a_cmyk_profile_is_applied():
    ramp = bytes(range(256))
    only_black_darkens = bytes([255, 128, 128, 0, 128, 128] * 8)
    matrix = struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + matrix + ramp * 4 + only_black_darkens
    profile = icc(b"prtr", b"CMYK", b"Lab ", {b"A2B0": table + ramp * 3})
    file = encode(Image.new("CMYK", (8, 8), (255, 0, 0, 128)), "TIFF", icc_profile=profile)
    np.testing.assert_allclose(greys(file), 118, atol=3)  # L* is 50.


def test_a_damaged_profile_or_exif_is_passed_over():
    assert_quarters(encode(quarters(), "JPEG", icc_profile=b"nonsense", exif=b"Exif\0\0nonsense"))


@pytest.mark.parametrize("options", [{}, {"invert": True}, {"pens": [WHITE, Pen(0.5)]}])
def test_transparency_is_bare_paper(options):
    clear = quarters() == 80
    sources = [
        np.dstack([quarters()] * 3 + [np.uint8(255 * ~clear)]),
        np.dstack([quarters(), np.uint8(255 * ~clear)]),
        encode(quarters(), "PNG", transparency=80),
        encode(quarters().astype(np.uint16) * 257, "PNG", transparency=80 * 257),
        encode(quarters(), "GIF", transparency=80, optimize=False),
    ]
    for source in sources:
        total = sum(target.coverage for target in targets(source, paper="#808080", **options))
        assert total[clear].max() == 0 < total[quarters() == 160].min()


def test_half_transparent_black_is_grey():
    np.testing.assert_allclose(ink(Image.new("RGBA", (4, 4), (0, 0, 0, 102))), 0.4, atol=1e-6)


@pytest.mark.parametrize("grey", [0, 128, 255])
@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (700, 1)])
def test_one_pixel_is_enough(grey, shape):
    file = encode(np.full(shape, grey, np.uint8), "JPEG")
    np.testing.assert_allclose(greys(file, width_mm=100 * shape[1] / max(shape)), grey, atol=1)


def ring_jpeg(ground, quality, *, side_px=400, noise=0.0):
    grey = np.where(abs(radii(side_px) - 0.3) < 0.03, 0 if ground > 128 else 255, ground)
    grey = grey + np.random.default_rng(1).normal(0, noise, grey.shape)
    image = Image.fromarray(np.uint8(grey.clip(0, 255).round())).convert("RGB")
    return encode(image, "JPEG", quality=quality)


def off_ring(coverage):
    return coverage[(abs(radii(len(coverage)) - 0.3) - 0.03) * len(coverage) > 2.5]


@pytest.mark.parametrize(("ground", "noise"), [(255, 0), (254, 2), (253, 1.5), (252, 0)])
@pytest.mark.parametrize("quality", [30, 60, 75, 92])
def test_a_ring_on_a_near_white_jpeg_leaves_the_paper_bare(ground, noise, quality):
    file = ring_jpeg(ground, quality, noise=noise)
    for options in ({}, {"width_mm": 20}, {"gamma": 0.6}):
        coverage = ink(file, **options)
        assert off_ring(coverage).max() == 0
        assert coverage.mean() == pytest.approx(2 * np.pi * 0.3 * 0.06, rel=0.05)


def test_a_white_ring_on_a_black_jpeg_leaves_dark_paper_bare():
    assert off_ring(ink(ring_jpeg(2, 70), pens=[WHITE], paper="#000000")).max() == 0


@pytest.mark.parametrize("ground", [245, 250])
def test_a_pale_ground_keeps_its_tone_in_a_jpeg(ground):
    assert 255 - 255 * off_ring(ink(ring_jpeg(ground, 75))).mean() == pytest.approx(ground, abs=0.3)


def test_a_pale_patch_on_white_keeps_its_tone_in_a_jpeg():
    grey = np.where(radii(400) < 0.3, 248, 255).astype(np.uint8)
    found = greys(encode(grey, "JPEG", quality=85))
    assert found[radii(400) < 0.29].mean() == pytest.approx(248, abs=0.3)


def test_a_photos_highlights_keep_their_tone_in_a_jpeg():
    file = encode(np.uint8((data.astronaut() * 1.3).clip(0, 255)), "JPEG", quality=80)
    grey = np.asarray(Image.open(io.BytesIO(file)).convert("L"))
    lost = np.where(grey < 252, greys(file) - grey, 0)
    assert lost[(grey > 215) & (grey < 252)].mean() < 1


@pytest.mark.parametrize("format_name", ["JPEG", "PNG"])
def test_a_large_picture_gives_about_four_pixels_to_a_dot(format_name):
    large = Image.fromarray(quarters()).resize((3000, 2000), Image.Resampling.NEAREST)
    found = greys(encode(large, format_name), width_mm=30, crop=(0.25, 0, 1, 0.75))
    assert 2.8 <= found.shape[1] / 60 <= 4.6
    assert found.mean() == pytest.approx(np.asarray(large)[:1500, 750:].mean(), abs=0.5)


def test_a_picture_used_again_is_not_spoilt_by_earlier_edits():
    picture = load_picture(data.chelsea())
    targets(picture, edits=["invert"], gamma=2, clip="circle")
    np.testing.assert_array_equal(targets(picture)[0].rgb, data.chelsea())
    np.testing.assert_array_equal(ink(picture), ink(data.chelsea()))
    assert ink(picture, crop=(0, 0, 100, 50), width_mm=20).shape == (50, 100)


@pytest.mark.parametrize("side", [15_812, 60_000])
def test_too_many_pixels_are_refused_from_the_header(side):
    with pytest.raises(InputError, match="250 megapixels"):
        load_picture(png_claiming(side, side))


def test_pillows_lower_limit_neither_applies_nor_changes():
    limit = Image.MAX_IMAGE_PIXELS
    assert load_picture(png_claiming(15_800, 15_800)).size_px == (15_800, 15_800)
    assert limit == Image.MAX_IMAGE_PIXELS


def test_a_bad_file_gets_its_cause(tmp_path):
    (tmp_path / "empty.jpg").touch()
    (tmp_path / "notes.png").write_text("Dear diary")
    causes = {"gone.jpg": "no file", "empty.jpg": "empty", "notes.png": "not a picture"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_picture(tmp_path / name)
    for array in (np.zeros(5), np.zeros((0, 3)), np.zeros((2, 2, 7)), None):
        with pytest.raises(InputError):
            load_picture(array)


@pytest.mark.parametrize("format_name", [*FORMATS, "HEIC"])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
def test_a_cut_off_file_is_refused(format_name, share):
    photo = data.camera()[100:200, 200:300]
    file = HEIC.read_bytes() if format_name == "HEIC" else encode(photo, format_name)
    with pytest.raises(InputError, match="cut off"):
        ink(file[: int(len(file) * share)])


def test_a_tiff_that_claims_more_rows_than_it_holds_is_refused():
    height = b"\x01\x01\x04\0\x01\0\0\0"
    file = encode(quarters(), "TIFF").replace(height + b"\x40", height + b"\x80")
    with pytest.raises(InputError, match="cut off"):
        load_picture(file)


@pytest.mark.usefixtures("capped")
@pytest.mark.parametrize("format_name", [*FORMATS, "HEIC"])
@given(damage=st.lists(st.tuples(st.integers(0, 900), st.integers(0, 255)), max_size=4))
def test_a_damaged_file_gives_ink_or_our_own_error(format_name, damage):
    small = quarters()[28:36, 44:52]
    file = bytearray(HEIC.read_bytes() if format_name == "HEIC" else encode(small, format_name))
    for place, byte in damage:
        file[place % len(file)] = byte
    try:
        assert 0 <= ink(bytes(file), width_mm=2).mean() <= 1
    except InputError as error:
        assert "picture" in str(error)


def test_the_plain_path_loads_no_heavy_library():
    script = (
        "import sys; from tests.tone.helpers import *;"
        "ink(encode(quarters(), 'JPEG'), gamma=1.2, rotate=10, auto_levels=True);"
        "print({'scipy', 'skimage', 'numba', 'shapely'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root).strip() == b"set()"
