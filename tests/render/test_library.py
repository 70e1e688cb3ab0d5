import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, PngImagePlugin
from scipy import ndimage
from skimage import data

import plotstipple
from plotstipple.api.drawing.looks import render
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.render.library import DotLibrary, visual_centre_px
from plotstipple.render.library_file import load_library, write_library
from plotstipple.render.synthetic import synthetic_library
from plotstipple.util.errors import InputError

SAMPLE = Path(__file__).with_name("version-1.png")
DIAMETERS_PX = (14, 17, 20, 23, 26)
ONE_DOT = Drawing(Page(10, 10), [Layer(Pen(3), Marks.from_dots([(4, 6)], 3))])


def scan(paper=(240, 230, 205), ink=(72, 69, 61), shrink=4):
    """Sixty discs, with dust, a blot, a line and a touching pair, under uneven light."""
    picture = Image.new("RGB", (2400, 1920), paper)
    pen = ImageDraw.Draw(picture)
    for index in range(60):
        x, y = 200 + index % 10 * 220, 200 + index // 10 * 220
        pen.circle((x, y), 2 * DIAMETERS_PX[index % 5], ink)
        pen.circle((x + 110, y + 100), 7, ink)
    for x, radius in ((300, 120), (800, 40), (878, 40)):
        pen.circle((x, 1650), radius, ink)
    pen.line([(1200, 1650), (2000, 1700)], ink, 60)
    pixels = np.asarray(picture.reduce(shrink), float)
    pixels *= np.linspace(0.8, 1, pixels.shape[1])[:, None]
    pixels += np.random.default_rng(0).normal(0, 2, pixels.shape)
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def resave(path, change=lambda picture: picture, **manifest):
    with Image.open(SAMPLE) as picture:
        text = PngImagePlugin.PngInfo()
        text.add_text("plotstipple", json.dumps(json.loads(picture.info["plotstipple"]) | manifest))
        change(picture).save(path, pnginfo=text)
    return str(path)


def test_the_visual_centre_is_that_of_the_darkest_ink():
    dot = np.zeros((30, 40), np.float32)
    dot[5:25, 10:30] = 0.5
    dot[6:10, 24:28] = 0.9
    assert visual_centre_px(dot) == (26, 8)
    tile = DotLibrary.from_cutouts([dot]).ink[0]
    assert ndimage.center_of_mass(tile > 180) == pytest.approx((47.5, 47.5), abs=0.3)


def test_the_synthetic_library_has_five_rising_classes_of_ragged_dots():
    library = synthetic_library()
    assert len(library.class_counts) == 5 and library.class_counts.min() >= 15
    means = ndimage.mean(library.size, library.size_class, range(5))
    assert (np.diff(means) > 0.05).all()
    disc = np.hypot(*np.mgrid[:96, :96] - 47.5) < 20
    misfit = ((library.ink > 255 * library.depth / 2) != disc).sum(axis=(1, 2)) / disc.sum()
    assert 0.05 < misfit.min() < misfit.max() < 0.45


def test_a_library_comes_back_from_its_file(tmp_path):
    library = synthetic_library()
    with (tmp_path / "dots.png").open("wb") as file:
        write_library(library, file)
    again = load_library(str(tmp_path / "dots.png"))
    assert np.array_equal(again.ink, library.ink)
    assert np.array_equal(again.size_class, library.size_class)
    np.testing.assert_allclose(again.size, library.size, atol=1e-4)


def test_a_library_of_version_1_is_read():
    library = load_library(str(SAMPLE))
    assert library.size.tolist() == [0.8, 0.9, 1.3]
    assert library.size_class.tolist() == [0, 0, 1]
    assert library.ink[:, 48, 48].tolist() == [210, 191, 128]
    assert render(ONE_DOT, dot_library=SAMPLE, ppi=254)[60, 40, 0] in (45, 64, 127)


@pytest.mark.parametrize("mode", ["RGB", "P", "I;16"])
def test_a_library_saved_again_in_another_mode_is_the_same(tmp_path, mode):
    def change(picture):
        if mode == "I;16":
            return Image.fromarray(np.asarray(picture, np.uint16) * 257)
        return picture.convert(mode)

    again = load_library(resave(tmp_path / "A.PNG", change))
    assert np.array_equal(again.ink, load_library(str(SAMPLE)).ink)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a dot library"),
        ({"sizes": [[1]]}, "size of its tiles"),
        ({"sizes": [[1, float("nan")], [1]]}, "sizes"),
        ({"sizes": [[1, 1], []]}, "sizes"),
        ({"change": lambda picture: picture.point(lambda _: 255)}, "no ink"),
    ],
)
def test_a_wrong_library_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_library(resave(tmp_path / "a.png", **changes))


@given(st.integers(0, SAMPLE.stat().st_size), st.binary(max_size=6), st.booleans())
def test_a_damaged_library_gives_dots_or_our_error(tmp_path, place, garble, is_cut):
    whole = SAMPLE.read_bytes()
    tail = b"" if is_cut else whole[place + len(garble) :]
    (tmp_path / "a.png").write_bytes(whole[:place] + garble + tail)
    try:
        assert load_library(str(tmp_path / "a.png")).ink.shape == (3, 96, 96)
    except InputError as error:
        assert "a.png" in str(error)


@pytest.mark.parametrize(
    ("colours", "depth"),
    [
        ({}, 0.7),
        ({"ink": (235, 69, 90)}, 0.7),
        ({"paper": (20, 20, 20), "ink": (230, 230, 230)}, 0.8),
    ],
    ids=["black", "red", "white"],
)
def test_a_scan_gives_its_lone_dots_in_their_classes(cli, colours, depth):
    scan(**colours).save("scan.jpg", quality=92, dpi=(1200, 1200))
    found = cli("dots", "scan.jpg", "--name", "Mine", "--json").json
    assert found["classes"] == [12] * 5
    assert found["sizes"] == pytest.approx([size / 20 for size in DIAMETERS_PX], rel=0.02)
    assert found["dot_mm"] == pytest.approx(20 / 1200 * 25.4, rel=0.02)
    assert found["ink_depth"] == pytest.approx(depth, abs=0.03)
    beyond = np.hypot(*np.mgrid[:96, :96] - 47.5) > 27
    assert load_library("mine").ink[:, beyond].max() < 25


def test_a_cut_library_is_listed_and_drawn_with(cli):
    scan().save("fine.png", dpi=(1200, 1200))
    scan(shrink=8).save("coarse.png", dpi=(600, 600))
    found = cli("dots", "fine.png", "coarse.png", "--name", "mine", "--json").json
    assert found["classes"] == [24] * 5
    assert [entry["name"] for entry in cli("dots", "--json").json] == ["synthetic", "mine"]
    plotstipple.save(ONE_DOT, "dot.stipple")
    assert cli("export", "dot.stipple", "-o", "a.png", "--dot-library", "mine").status == 0
    assert Image.open("a.png").getpixel((47, 71)) == pytest.approx(0.3 * 255, abs=10)


def test_a_large_scan_is_cut_at_its_full_resolution(cli, monkeypatch):
    monkeypatch.setattr("plotstipple.calibrate.dot_library._SEARCH_PIXELS", 70_000)
    monkeypatch.setattr("plotstipple.calibrate.dot_library._PART_PIXELS", 200_000)
    scan().save("scan.png")
    found = cli("dots", "scan.png", "--name", "here.png", "--json").json
    assert found["dot_px"] == pytest.approx(20, rel=0.06)
    assert found["dot_mm"] is None and Path("here.png").is_file()


@pytest.mark.parametrize(
    ("picture", "name", "cause"),
    [
        (lambda: Image.fromarray(data.camera()), "mine", "lone dots"),
        (lambda: Image.new("L", (300, 200), 250), "mine", "lone dots"),
        (lambda: Image.new("L", (1, 1)), "mine", "lone dots"),
        (lambda: scan(shrink=16), "mine", "1200 ppi"),
        (scan, "synthetic", "built-in"),
        (scan, "../up", "cannot name"),
        (scan, "scan.png", "would be lost"),
    ],
)
def test_a_bad_scan_or_name_is_refused_and_nothing_is_kept(cli, user_home, picture, name, cause):
    file = io.BytesIO()
    picture().save(file, "PNG", compress_level=1)
    Path("scan.png").write_bytes(file.getvalue())
    run = cli("dots", "scan.png", "--name", name)
    assert run.status == 2 and cause in run.err
    assert Path("scan.png").read_bytes() == file.getvalue()
    assert not list(user_home.rglob("*.png"))


def test_an_unknown_library_is_refused_before_any_work(cli):
    Image.new("L", (8, 8)).save("black.png")
    run = cli("make", "black.png", "-o", "a.pdf", "--dot-library", "synthetc")
    assert run.status == 2 and "Did you mean 'synthetic'" in run.err
