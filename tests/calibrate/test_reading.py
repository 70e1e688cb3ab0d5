import dataclasses
import functools
import io

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageDraw
from skimage import data

import plotstipple
from plotstipple.api.analysis.calibrate import calibration_sheet, read_calibration
from plotstipple.calibrate import sheet
from plotstipple.calibrate.fiducials import find_sheets
from plotstipple.calibrate.scan import load_scan
from tests.calibrate import retouched, scans
from tests.calibrate.scans import FLATBED, PHONE, Plotter
from tests.calibrate.truth import paper_tones, sheet_svg, true_tone_db


@functools.cache
def page(dot_mm, ppi=600):
    return retouched.trim(retouched.plot_sheet(sheet_svg(0.5), dot_mm, ppi), ppi)


def rgb(colour):
    return np.array(ImageColor.getrgb(colour))


@pytest.fixture(scope="module")
def flatbed():
    """A narrow, unsteady red pen on cream paper."""
    plotter = Plotter(0.21, spread=0.04, position_error_mm=0.01, ink="#b02030", paper="#f6eed8")
    camera = dataclasses.replace(FLATBED, degrees=181.3, exposure=1.0)
    return read_calibration(scans.scan_of(calibration_sheet(0.3), plotter, camera))


def test_a_flatbed_scan_gives_the_diameter_within_2_percent(flatbed):
    assert flatbed.pen.dot_mm == pytest.approx(0.21, rel=0.02)
    assert flatbed.figures["warnings"] == []


def test_the_scale_comes_from_the_sheet_alone(flatbed):
    assert flatbed.figures["sheet_dot_mm"] == 0.3
    assert flatbed.figures["scan_ppi"] == pytest.approx(600, abs=2)


def test_spread_and_position_error_are_measured(flatbed):
    assert flatbed.pen.dot_spread_mm == pytest.approx(0.04 * 0.21, rel=0.2)
    assert flatbed.pen.position_error_mm == pytest.approx(0.01, rel=0.2)


def test_the_colour_is_that_of_the_dye_on_white_paper(flatbed):
    assert rgb(flatbed.figures["paper_colour"]) == pytest.approx(rgb("#f6eed8"), abs=2)
    assert rgb(flatbed.pen.colour) == pytest.approx(255 * rgb("#b02030") / rgb("#f6eed8"), abs=4)
    assert flatbed.pen.opacity == 0


def test_a_phone_photo_of_white_on_black_is_within_4_percent():
    plotter = Plotter(0.48, spread=0.03, position_error_mm=0.01, ink="#f0f0e8", paper="#202024")
    pen = read_calibration(scans.scan_of(calibration_sheet(0.3), plotter, PHONE)).pen
    assert pen.dot_mm == pytest.approx(0.48, rel=0.04)
    assert pen.opacity == 1
    assert rgb(pen.colour).min() > 180


def test_a_turned_jpeg_on_a_dark_table_is_within_4_percent():
    photo = Image.open(io.BytesIO(retouched.snapshot(page(0.35), degrees=250)))
    exif = Image.Exif()
    exif[0x0112] = 5  # Stored transposed, which is a mirror image unless the tag is heeded.
    stored = retouched.encode(photo.transpose(Image.Transpose.TRANSPOSE), "JPEG", exif=exif)
    assert read_calibration(stored).pen.dot_mm == pytest.approx(0.35, rel=0.04)


def test_a_drawing_made_with_the_saved_pen_scores_36_db_with_the_true_dot(cli, tmp_path):
    sixteen_bits = Image.fromarray(np.asarray(page(0.8), np.uint16) * 220 + 3000)
    sixteen_bits.save("scan.tif")
    found = cli("calibrate", "read", "scan.tif", "--pen", 0.5, "--name", "Mine", "--json").json
    assert found["dot_mm"] == pytest.approx(0.8, rel=0.02)
    assert (found["response"], found["colour"]) == ([], "#000000")
    with Image.open(tmp_path / "output" / "scan-measured.png") as proof:
        assert (np.asarray(proof) == (0, 166, 81)).all(axis=2).sum() > 128 * 50  # Green rings.

    Image.fromarray(data.camera()).save("photo.png")
    scores = {}
    for pen in ("mine", 0.5):
        options = ("--paper", "50x50mm", "--margin", 0, "--effort", "low")
        assert cli("make", "photo.png", "--pen", pen, *options, "-o", "a.svg").status == 0
        scores[pen] = true_tone_db((tmp_path / "a.svg").read_text(), data.camera(), 50, 0.8)
    assert scores["mine"] >= 36
    assert scores[0.5] < 20


def test_the_response_evens_out_an_ink_that_darkens_where_dots_overlap():
    plotter = Plotter(0.33, coat=0.6)
    camera = scans.Camera(ppi=420, mixes_light=False)
    pen = read_calibration(scans.scan_of(calibration_sheet(0.3), plotter, camera)).pen
    assert pen.dot_mm == pytest.approx(0.33, rel=0.02)
    asked = [0.3, 0.6]
    assert paper_tones(pen, plotter, asked) == pytest.approx(asked, abs=0.02)
    assert paper_tones(pen.dot_mm, plotter, asked)[1] < 0.55


def test_a_sheet_is_found_when_its_far_end_is_half_as_large():
    found, _ = find_sheets(load_scan(retouched.slant(page(0.5, 300), 0.4, table=40)))
    assert len(found) == 1


@pytest.mark.parametrize("degrees", range(40, 360, 95))
def test_the_top_left_ring_is_known_at_any_turn(degrees):
    (found,), _ = find_sheets(load_scan(retouched.rotate(small(), degrees)))
    x, y = found.corners[0] - 0.5
    assert (np.degrees(np.arctan2(-y, x)) - degrees) % 360 == pytest.approx(133.5, abs=1)
    assert not found.is_mirrored


def test_dust_and_missing_dots_are_left_out_and_counted():
    scan = retouched.add_dust(page(0.35), n_specks=300, n_hairs=4)
    for x, y in (sheet.lone_dots()[::12] * 0.5 + retouched.TRIMMED_MARGIN_MM) * 600 / 25.4:
        ImageDraw.Draw(scan).circle((x, y), 12, "white")
    found = read_calibration(scan)
    assert found.pen.dot_mm == pytest.approx(0.35, rel=0.02)
    assert found.pen.position_error_mm < 0.005
    assert found.pen.response == ()
    assert 100 <= found.figures["dots_measured"] <= 117
    assert "missing or smeared" in found.figures["warnings"][0]


def test_the_ripples_of_a_harsh_jpeg_do_not_pass_for_a_larger_dot():
    scan = retouched.blur(retouched.tint(page(0.35), "#2040b0", "#f3ead2"), 1)
    found = read_calibration(retouched.encode(scan, "JPEG", quality=30))
    assert found.pen.dot_mm == pytest.approx(0.35, rel=0.02)


def test_stray_dots_do_not_pass_for_the_blur_of_a_lens():
    plotter = Plotter(0.255, 0.03, 0.02, "#141414", "#f5eedc")
    camera = scans.Camera(blur_px=0.4, mixes_light=False, noise=3)
    found = read_calibration(scans.scan_of(calibration_sheet(0.3), plotter, camera, seed=6))
    assert found.pen.dot_mm == pytest.approx(0.255, rel=0.02)


def test_automatic_levels_are_allowed_for_and_pointed_out():
    found = read_calibration(retouched.stretch(retouched.blur(page(0.35), 1.2), 25, 230))
    assert found.pen.dot_mm == pytest.approx(0.35, rel=0.02)
    assert "off the scale" in found.figures["warnings"][0]


def test_a_scan_without_greys_is_pointed_out():
    found = read_calibration(page(0.5, 400).convert("1", dither=Image.Dither.NONE))
    assert found.pen.dot_mm == pytest.approx(0.5, rel=0.04)
    assert "pure black and white" in found.figures["warnings"][0]


def test_an_overexposed_light_ink_is_refused():
    plotter = Plotter(0.4, ink="#f0f0e8", paper="#202024")
    camera = dataclasses.replace(PHONE, ppi=300, degrees=0, exposure=3, table=False, room=1.1)
    with pytest.raises(plotstipple.InputError, match="overexposed"):
        read_calibration(scans.scan_of(calibration_sheet(0.4), plotter, camera))


def covered(scan, box_units):
    scan = scan.copy()
    box_px = (np.array(box_units) * 0.5 + retouched.TRIMMED_MARGIN_MM) * 200 / 25.4
    ImageDraw.Draw(scan).rectangle(box_px.tolist(), "white")
    return scan


def small():
    return page(0.5, 200)


REFUSALS = {
    "a photo": (data.chelsea, "No calibration sheet was found.*600 ppi"),
    "blank paper": (lambda: Image.new("L", (300, 400), 255), "No calibration sheet"),
    "one pixel": (lambda: Image.new("L", (1, 1)), "No calibration sheet"),
    "coarse": (lambda: page(0.5, 110), "too few pixels.*600 ppi"),
    "cut off": (lambda: small().crop((0, 0, 430, 330)), "Only 2 of the sheet's 4 corner rings"),
    "mirrored": (lambda: small().transpose(Image.Transpose.FLIP_LEFT_RIGHT), "mirror image"),
    "code covered": (lambda: covered(small(), (14, 0, 60, 10)), "rows of marks"),
    "two sheets": (lambda: np.hstack([small(), small()]), "holds 2 calibration sheets"),
    "blurred": (lambda: retouched.blur(small(), 2.1), "too blurred"),
    "far too narrow": (lambda: page(0.26, 400), r"new sheet with --pen 0\.2\d"),
}


@pytest.mark.parametrize(("picture", "advice"), REFUSALS.values(), ids=REFUSALS)
def test_what_cannot_be_measured_is_refused_with_advice(picture, advice):
    with pytest.raises(plotstipple.InputError, match=advice):
        read_calibration(picture())


def test_the_sheet_of_another_pen_is_refused_and_nothing_is_kept(cli, tmp_path, user_home):
    small().save("scan.png")
    run = cli("calibrate", "read", "scan.png", "--pen", 0.3, "--name", "mine", "-o", "proof.png")
    assert run.status == 2
    assert "--pen 0.5" in run.err
    assert not (tmp_path / "proof.png").exists()
    assert not list(user_home.rglob("*.toml"))


def test_a_newer_sheet_is_refused_by_its_version():
    marks = plotstipple.Marks.from_dots(sheet.all_dots(0.5, version=2) * 0.5, 0.5)
    layer = plotstipple.Layer(plotstipple.Pen(0.5), marks)
    drawing = plotstipple.Drawing(plotstipple.Page(60, 60), (layer,))
    with pytest.raises(plotstipple.InputError, match="version 2 calibration sheet"):
        read_calibration(scans.scan_of(drawing, Plotter(0.5), scans.Camera(ppi=200)))


@pytest.mark.parametrize("name", ["0.5", "../up", "a.toml"])
def test_a_name_that_could_not_be_used_is_refused_before_the_scan_is_read(cli, name):
    run = cli("calibrate", "read", "missing.png", "--name", name)
    assert run.status == 2
    assert name in run.err
