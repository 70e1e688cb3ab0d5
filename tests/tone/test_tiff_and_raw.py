import io
import sys

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms

from plotstipple.tone.image.picture import load_picture
from plotstipple.util.errors import InputError
from tests.calibrate.scans import to_light
from tests.tone.helpers import DATA, WEDGE, bands, greys, ink, quarters, tiff

GREY = quarters()
FULL = np.full_like(GREY, 255)
LAYOUTS = {
    "rgb": ([GREY] * 3, "rgb", []),
    "rgb and alpha": ([GREY] * 3 + [FULL], "rgb", [2]),
    "rgb and a spot channel": ([GREY] * 3 + [0 * FULL], "rgb", [0]),
    "premultiplied": ([0 * GREY] * 3 + [255 - GREY], "rgb", [1]),
    "grey and alpha": ([0 * GREY, 255 - GREY], "minisblack", [2]),
    "white is zero": ([255 - GREY, FULL], "miniswhite", [2]),
    "cmyk": ([0 * GREY] * 3 + [255 - GREY], "separated", []),
    "cmyk and alpha": ([0 * GREY] * 3 + [FULL, 255 - GREY], "separated", [2]),
}


@pytest.mark.parametrize("name", ["planar16", "palette-255", "grey-alpha-lzw"])
def test_a_wedge_keeps_its_greys(name):
    np.testing.assert_allclose(bands(DATA / f"wedge-{name}.tif"), WEDGE, atol=0.5)


def test_the_float_predictor_is_undone():
    light = to_light(bands(DATA / "wedge-float-predictor.tif") / 255)
    np.testing.assert_allclose(255 * light, WEDGE, atol=1)


def test_float_colours_with_no_profile_are_linear_light():
    light = np.float32([0, 0.05, 0.216, 1]).repeat(16)[None].repeat(16, axis=0)
    colours = np.dstack([light] * 3)
    by_libvips = [0, 63, 128, 255]
    np.testing.assert_allclose(bands(tiff(colours, photometric="rgb")), by_libvips, atol=0.5)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for as_stored in (
        tiff(colours, photometric="rgb", iccprofile=profile),
        tiff(255 * colours, photometric="rgb"),
        tiff(light),
        colours,
    ):
        np.testing.assert_allclose(bands(as_stored), [0, 12.75, 55, 255], atol=0.5)


@pytest.mark.parametrize("options", [{}, {"compression": "zlib", "predictor": 2, "byteorder": ">"}])
def test_signed_samples_span_their_type(options):
    signed = (GREY.astype(int) - 128).astype(np.int8), np.int16(GREY.astype(int) * 257 - 32768)
    for samples in (*signed, GREY.astype(np.int16)):
        np.testing.assert_allclose(greys(tiff(samples, **options)), GREY, atol=0.01)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("is_planar", [False, True])
def test_every_layout_depth_and_compression_gives_the_same_tone(layout, is_planar):
    planes, photometric, extras = LAYOUTS[layout]
    samples = np.stack(planes, axis=0 if is_planar else 2)
    floats = np.float32(samples / 255)
    if photometric == "rgb":
        colours = floats[:3] if is_planar else floats[..., :3]
        colours[:] = to_light(colours)
    wide = samples.astype(np.uint16) * 257
    for deep in (samples, wide, (wide.astype(int) - 32768).astype(np.int16), floats):
        for options in ({}, {"compression": "zlib", "byteorder": ">"}, {"tile": (48, 64)}):
            file = tiff(
                deep,
                photometric=photometric,
                extrasamples=extras or None,
                planarconfig="separate" if is_planar else "contig",
                **options,
            )
            np.testing.assert_allclose(greys(file), GREY, atol=1)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("factor", [1, 256, 257])
def test_a_colour_map_may_have_eight_bits_or_sixteen(dtype, factor):
    colour_map = np.zeros((3, np.iinfo(dtype).max + 1), np.uint16)
    colour_map[:, :256] = np.arange(256)[::-1] * factor
    file = tiff((255 - GREY).astype(dtype), colormap=colour_map)
    np.testing.assert_allclose(greys(file), GREY, atol=0.01)


@pytest.mark.parametrize("mode", ["LAB", "YCbCr"])
def test_planes_of_other_colour_spaces_are_read(mode):
    image = Image.new("RGB", (8, 8), (200, 80, 40)).convert(mode)
    samples = np.frombuffer(image.tobytes(), np.uint8).reshape(8, 8, 3).transpose(2, 0, 1)
    photometric = "cielab" if mode == "LAB" else "ycbcr"
    file = tiff(samples, photometric=photometric, planarconfig="separate")
    np.testing.assert_allclose(greys(file), 111, atol=2)


def behind_a_thumbnail(n_subifds, **options):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(GREY[::8, ::8], subfiletype=1, subifds=n_subifds)
        writer.write(GREY, **options)
    return file.getvalue()


@pytest.mark.parametrize("n_subifds", [0, 1])
def test_a_thumbnail_is_passed_over(n_subifds):
    np.testing.assert_allclose(greys(behind_a_thumbnail(n_subifds)), GREY, atol=0.01)


@pytest.mark.parametrize("name", ["wedge.dng", "renamed.tif"])
def test_a_raw_file_is_developed_whole(name):
    pytest.importorskip("rawpy")
    picture = load_picture((DATA / "wedge.dng").read_bytes(), name=name)
    assert picture.size_px == (96, 96)
    np.testing.assert_allclose(bands(picture), WEDGE, atol=1)
    small = greys(picture, width_mm=3)
    np.testing.assert_allclose(small[12, 3::6], WEDGE, atol=1)


RAW_FILES = {
    "nef": behind_a_thumbnail(1, photometric="cfa"),
    "cr2": b"II*\0\x10\0\0\0CR\x02\0" + bytes(99),
    "cr3": b"\0\0\0\x18ftypcrx \0\0\0\1crx isom" + bytes(99),
    "raf": b"FUJIFILMCCD-RAW " + bytes(99),
    "orf": b"IIRO\x08\0\0\0" + bytes(99),
    "rw2": b"IIU\0\x18\0\0\0" + bytes(99),
}


@pytest.mark.parametrize("kind", RAW_FILES)
def test_a_raw_file_that_libraw_cannot_develop_is_refused_by_name(kind):
    with pytest.raises(InputError, match=r"renamed.tif is a camera RAW.*Export it as JPEG or TIFF"):
        ink(load_picture(RAW_FILES[kind], name="renamed.tif"))


@pytest.mark.parametrize(
    ("name", "module", "mend"),
    [("wedge.dng", "rawpy", "pip install rawpy"), ("quarters-turned.heic", "pi_heif", "as JPEG")],
)
def test_without_its_decoder_a_picture_has_its_size_and_gets_the_mend(
    name, module, mend, monkeypatch
):
    size_px = load_picture(DATA / name).size_px
    monkeypatch.setitem(sys.modules, module, None)
    picture = load_picture(DATA / name)  # As when a stored drawing holds it.
    assert picture.size_px == size_px
    with pytest.raises(InputError, match=mend):
        ink(picture)


def test_a_large_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "huge.tif", shape=(16_000, 16_000), dtype=np.uint8)
    monkeypatch.setattr("plotstipple.tone.image.picture.open_image", None)
    with pytest.raises(InputError, match="16,000 x 16,000 pixels"):
        load_picture(tmp_path / "huge.tif")


@pytest.mark.usefixtures("capped")
@given(
    name=st.sampled_from(["grey-alpha-lzw.tif", "float-predictor.tif", "hlg.avif", "pq.heic"]),
    damage=st.lists(st.tuples(st.integers(0, 380), st.integers(0, 255)), max_size=3),
)
def test_a_damaged_header_gives_ink_or_our_own_error(name, damage):
    file = bytearray((DATA / f"wedge-{name}").read_bytes())
    for place, byte in damage:
        file[place] = byte
    try:
        assert 0 <= ink(bytes(file), width_mm=2).mean() <= 1
    except InputError as error:
        assert "picture" in str(error)


@pytest.mark.parametrize("name", ["wedge-pq.avif", "wedge-pq.heic"])
def test_a_heif_past_the_limit_is_told_so(name):
    file = bytearray((DATA / name).read_bytes())
    start = file.index(b"ispe") + 8
    file[start : start + 8] = (30_000).to_bytes(4) * 2
    with pytest.raises(InputError, match="250 megapixels"):
        load_picture(file)
