import typing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from skimage import data

from plotstipple.model.edits import Edit, Process, Region
from plotstipple.model.pen import Pen
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.tone import filters
from plotstipple.tone.coverage import TonePipeline
from plotstipple.tone.image.picture import load_picture
from plotstipple.util.errors import InputError
from tests.tone.helpers import WHITE, encode, ink, quarters, radii, svg, targets

PROCESSES = typing.get_args(Process)
PORTRAIT = data.astronaut()[:256, 100:356]
GREY = np.full((200, 200), 128, np.uint8)
BLACK = np.zeros((200, 200), np.uint8)


@pytest.mark.parametrize(
    ("text", "edit"),
    [
        ("contrast", Edit("contrast")),
        (" Abstraction: 0,5 ", Edit("abstract", 0.5)),
        ("detail 1 in My face in red.PNG", Edit("detail", 1, Region(file="My face in red.PNG"))),
        (r"mask in C:\masks\a", Edit("mask", None, Region(file=Path(r"C:\masks\a")))),
        ("mask in background", Edit("mask", None, Region("subject", outside=True))),
        (
            "lighter=0.2 outside circle 0.5,0.4 radius 0.2 feather 0.1",
            Edit("lighter", 0.2, Region("circle", None, [(0.5, 0.4)], 0.2, outside=True), 0.1),
        ),
        (
            "darker feather 0 in polygon (0,0) (1,0) (1, 1)",
            Edit("darker", None, Region("polygon", None, [(0, 0), (1, 0), (1, 1)]), 0),
        ),
    ],
)
def test_an_edit_reads_as_it_is_typed(text, edit):
    assert ToneSettings(edits=text).edits == (edit,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("contrst", "Did you mean 'contrast'"),
        ("detail 7", "too large"),
        ("detail 0.5 face.png", "Write it like"),
        ("mask in cirle", "Did you mean 'circle'"),
        ("mask in polygon 0,0 1,1", "Write this region like"),
        ("mask in polygon 0,0 1,1 1", "an x and a y"),
        ("mask in polygon 10,10 90,10 50,90", "fractions"),
        ("mask in polygon 0,0 0.5,0.5 1,1", "empty"),
        ("mask in gone.png", "no file"),
    ],
)
def test_a_bad_edit_gets_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        ink(GREY, edits=[text])


_WORDS = "in outside feather radius circle brush polygon ellipse subject 0 0.5 1,1 0,1 -1 nan : a.b"


@given(
    st.sampled_from(PROCESSES),
    st.lists(st.sampled_from(_WORDS.split()) | st.text(max_size=3), max_size=6),
)
def test_any_text_gives_ink_or_our_own_error(process, words):
    try:
        assert 0 <= ink(quarters(), edits=[" ".join([process, *words])]).mean() <= 1
    except InputError as error:
        assert str(error).endswith((".", "?"))


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("pens", [[Pen(0.5)], [Pen(0.5, colour="orange"), Pen(0.5)]])
def test_a_process_changes_its_region_and_nothing_else(process, pens):
    before = targets(PORTRAIT, pens=pens)
    after = targets(PORTRAIT, pens=pens, edits=[f"{process} in circle radius 0.2 feather 0.04"])
    for old, new in zip(before, after, strict=True):
        change = np.abs(new.coverage - old.coverage)
        assert change[radii(256) > 0.24].max() == 0
        assert change[radii(256) < 0.2].mean() > 0.01
        assert (old.rgb == new.rgb)[radii(256) > 0.24].all()


@pytest.mark.parametrize("pens", [[Pen(0.5)], [Pen(0.5, colour="orange"), Pen(0.5)]])
def test_edits_added_on_an_easel_give_the_same_ink_as_a_fresh_start(pens):
    options = {"size_mm": (51.2, 51.2), "pens": pens, "paper_colour": "#ffffff"}
    easel = TonePipeline(load_picture(PORTRAIT), ToneSettings(gamma=1.2), **options)
    coverages = easel.coverages()
    strokes = [f"{process} in brush 0.{at},0.3 0.5,0.4" for at, process in enumerate(PROCESSES)]
    for stroke in strokes:
        window = easel.apply(Edit.from_text(stroke))
        for whole, part in zip(coverages, easel.coverages(window), strict=True):
            assert part.size < 0.2 * whole.size
            whole[window] = part
    fresh = targets(PORTRAIT, pens=pens, gamma=1.2, edits=strokes)
    np.testing.assert_allclose(coverages, [target.coverage for target in fresh], atol=1e-5)
    assert easel.apply(Edit.from_text("mask in circle 3,3")) is None


def test_a_dab_stays_local_under_a_styles_edits():
    style = ["contrast", "detail", "simplify", "abstract", "outline"]
    dab = "darker 0.8 in brush 0.2,0.2 radius 0.03"
    change = np.abs(ink(PORTRAIT, edits=[dab, *style]) - ink(PORTRAIT, edits=style))
    assert change[150:].max() < 0.004 < change[51, 51]


@pytest.mark.parametrize("process", PROCESSES)
def test_a_process_at_zero_does_nothing_and_any_picture_will_do(process):
    np.testing.assert_array_equal(ink(PORTRAIT, edits=[f"{process} 0"]), ink(PORTRAIT))
    for shape in ((1, 1), (1, 90), (3, 2)):
        for text in (f"{process} 1", f"{process} 0.001", f"{process} in circle"):
            assert np.isfinite(ink(np.zeros(shape), width_mm=5, edits=[text])).all()


@pytest.mark.parametrize("process", ["abstract", "contrast", "outline", "simplify", "detail"])
def test_a_process_puts_no_ink_on_the_paper_around_a_logo(process):
    logo = np.where(radii(200) < 0.3, 90, 253).astype(np.uint8)
    assert ink(logo, edits=[process])[radii(200) > 0.305].max() == 0


def roughness(coverage):
    return (coverage - ndimage.gaussian_filter(coverage, 3)).std()


def test_abstraction_drops_the_pale_ground_and_keeps_the_figure():
    photo = data.camera()[::2, ::2]
    coverage = ink(photo, edits=["abstract"])
    assert coverage[:25].max() == 0
    np.testing.assert_allclose(coverage[120:200, 10:40], ink(photo)[120:200, 10:40], atol=0.01)
    assert ink(photo, edits=["abstract 1"]).max() < 1e-6 + ink(photo, edits=["mask"]).max()


def test_local_contrast_brings_out_dull_relief_at_the_same_tone():
    dull = data.camera()[::2, ::2] // 4 + 100
    before, after = ink(dull), ink(dull, edits=["contrast"])
    assert roughness(after) > 1.4 * roughness(before)
    assert after.mean() == pytest.approx(before.mean(), abs=0.01)


def test_an_outline_is_irregular_fades_and_follows_the_seed():
    coverage = ink(BLACK, edits=["outline"])
    assert coverage[[0, -1]].max() == coverage[:, [0, -1]].max() == 0
    assert coverage[60:140, 60:140].min() == 1
    assert np.ptp((coverage[:, 40:160] > 0.5).argmax(axis=0)) >= 5
    assert np.abs(np.diff(coverage, axis=0)).max() < 0.2
    assert not np.array_equal(coverage, ink(BLACK, edits=["outline"], seed=1))


def test_simplifying_removes_texture_and_keeps_a_large_edge():
    step = np.where(np.arange(300) < 150, 60, 190) + np.zeros((300, 1))
    textured = np.uint8(step + np.random.default_rng(0).uniform(-30, 30, step.shape))
    coverage = ink(textured, edits=["simplify 0.8"])
    assert coverage[:, :130].std() < 0.2 * ink(textured)[:, :130].std()
    assert (coverage[:, 148] - coverage[:, 151]).mean() > 0.6 * 130 / 255


def test_detail_draws_a_line_where_only_the_hue_changes():
    picture = Image.new("RGB", (200, 200), (200, 110, 110))
    picture.paste((100, 160, 115), (100, 0, 200, 200))
    coverage = ink(picture, edits=["detail"])
    assert coverage[:, 97:103].mean() > coverage[:, [20, 180]].mean() + 0.1


def test_inversion_turns_the_darkest_first():
    np.testing.assert_allclose(ink(quarters(), edits=["invert"]), quarters() / 255, atol=1e-6)
    partly = ink(quarters(), edits=["invert 0.2"])
    assert partly[8, 8] == 0
    assert partly[8, 80] == ink(quarters())[8, 80]


def test_lighter_means_less_dark_ink_but_more_light_ink():
    assert ink(GREY, edits=["lighter 0.5"]).mean() == pytest.approx(0.25, abs=0.01)
    assert ink(GREY, edits=["darker 0.5"]).mean() == pytest.approx(0.75, abs=0.01)
    on_black = {"pens": [WHITE], "paper": "#000000"}
    assert ink(GREY, edits=["lighter 0.5"], **on_black).mean() == pytest.approx(0.75, abs=0.01)
    assert ink(GREY, edits=["mask"], **on_black).max() == 0


@pytest.mark.parametrize(
    ("region", "share"),
    [
        ("circle", np.pi / 4),
        ("outside circle 0,0 radius 0.5", 1 - np.pi / 16),
        ("ellipse 0,0 1,0.5", np.pi / 8),
        ("rectangle 0.9,0.6 0.1,0.1", 0.4),
        ("polygon 0,0 1,1 1,0 0,1", 0.5),
        ("brush 0.2,0.5 0.8,0.5 radius 0.1", 0.12 + np.pi / 100),
    ],
)
def test_a_shape_covers_its_area(region, share):
    assert ink(BLACK, mask=region).mean() == pytest.approx(share, abs=0.004)


def test_a_mask_of_any_size_or_kind_keeps_the_same_part(tmp_path):
    left = np.uint8(255 * (np.arange(50) < 20))[None].repeat(50, 0)
    one_clear = np.full_like(left, 255)
    one_clear[0, -1] = 0
    files = {
        "small.png": encode(left, "PNG"),
        "large.jpg": encode(left.repeat(9, 0).repeat(9, 1), "JPEG"),
        "one clear pixel.png": encode(np.dstack([left, one_clear]), "PNG"),
        "cutout.png": encode(np.dstack([left * 0, left]), "PNG"),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    svg(tmp_path, '<rect width="40" height="100"/>')
    for path in tmp_path.iterdir():
        coverage = ink(BLACK, mask=path)
        assert (coverage[:, :76].min(), coverage[:, 84:].max()) == (1, 0)
        # The mask belongs to the picture, so it is cropped and turned with it.
        turned = ink(BLACK, mask=str(path), crop=(0.2, 0, 1, 0.8), rotate=90)
        assert (turned[:36].min(), turned[44:].max()) == (1, 0)
        assert ink(BLACK, mask=path, rotate=45).mean() == pytest.approx(0.2, abs=0.01)


def test_a_mask_of_another_aspect_ratio_is_refused(tmp_path):
    (tmp_path / "wide.png").write_bytes(encode(quarters(), "PNG"))
    for path in (tmp_path / "wide.png", svg(tmp_path, '<circle r="9"/>', 'viewBox="0 0 30 10"')):
        with pytest.raises(InputError, match="aspect ratio"):
            ink(BLACK, mask=path)


def test_the_subject_is_found_on_a_plain_backdrop_and_keeps_its_own_pale_parts():
    backdrop = np.linspace(190, 220, 200)[None].repeat(200, 0)
    picture = np.where(abs(radii(200) - 0.25) < 0.08, 60, backdrop).astype(np.uint8)
    coverage = ink(picture, mask="subject")
    assert coverage[radii(200) > 0.345].max() == 0 < coverage[radii(200) < 0.32].min()
    with pytest.raises(InputError, match="no plain backdrop"):
        ink(data.gravel(), mask="subject")


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (600, 7)])
@pytest.mark.parametrize("sigma_px", [0.1, 1.0, 3.9])
def test_the_blur_agrees_with_scipy(shape, sigma_px):
    plane = np.random.default_rng(0).random(shape, np.float32)
    expected = ndimage.gaussian_filter(plane, sigma_px, truncate=3)
    np.testing.assert_allclose(filters.fast_blur(plane.T, sigma_px).T, expected, atol=1e-5)
