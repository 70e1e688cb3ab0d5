"""--time, --dashes and --no-dashes, from the picture to the machine."""

import shlex

import numpy as np
import pytest
from PIL import Image
from skimage import data

import plotstipple
from plotstipple.edit.selection import has_dashes
from tests.scoring import svg_tone

SMALL = ("--paper", "50x40", "--margin", 2)


def test_a_share_of_the_time_keeps_the_tone(tmp_path):
    grey = data.camera()[::2, ::2]
    options = {"paper": "60x60", "margin_mm": 0, "device": "axidraw-v3"}
    plain_s = plotstipple.estimate_seconds(plotstipple.make(grey, **options), "axidraw-v3")
    for share, least_db in ((1 / 2, 40), (1 / 3, 36), (1 / 4, 33)):
        drawing = plotstipple.make(grey, time_s=share * plain_s, **options)
        assert 0.97 <= plotstipple.estimate_seconds(drawing, "axidraw-v3") / plain_s / share <= 1
        plotstipple.save(drawing, tmp_path / "a.svg")
        tone = svg_tone((tmp_path / "a.svg").read_text(), 1 - grey / 255, (60, 60), 0.5)
        assert tone.psnr_db >= least_db
        assert abs(tone.bias) <= 0.005


@pytest.mark.parametrize(
    ("device", "name", "more"),
    [
        ("axidraw-v3", "a.ebb", ["--clip", "circle"]),
        ("grbl-servo", "a.gcode", ["--pen", "0.5:red", "--pen", "0.5"]),
        ("hp7475a", "a.hpgl", []),
    ],
)
def test_the_simulated_machine_keeps_the_time(cli, photo, device, name, more):
    words = ("make", photo, *SMALL, "--device", device, "-o", name, "--json", *more)
    limit_s = round(0.45 * cli(*words).json["plot_seconds"])
    run = cli(*words, "--time", f"{limit_s}s")
    assert "--no-dashes thins the ink instead" in run.err
    assert run.json["ink_ratio"] == pytest.approx(1, abs=0.02)
    plotted_s = cli("simulate", name, "--device", device, "--json").json["plot_seconds"]
    assert 0.96 * limit_s <= plotted_s <= limit_s


def test_the_summary_says_when_the_ink_had_to_be_thinned(cli, photo):
    words = ("make", photo, *SMALL, "--time", "1min", "--json")
    dashed, dotted = cli(*words), cli(*words, "--no-dashes")
    assert "the ink is thinned" in dashed.err
    assert dotted.json["dots"] == dotted.json["lifts"]
    assert 4 * dotted.json["ink_ratio"] < dashed.json["ink_ratio"] < 0.9


@pytest.mark.parametrize("more", [{}, {"join": True}, {"dashes": True}])
def test_time_to_spare_changes_nothing(photo, more):
    free, timed = (plotstipple.make(photo, paper="40x30", time_s=t, **more) for t in (None, "9h"))
    np.testing.assert_array_equal(free.layers[0].marks.xy_mm, timed.layers[0].marks.xy_mm)
    assert has_dashes(free.layers[0].marks) == ("dashes" in more)


@pytest.mark.parametrize("more", [("--method", "voronoi"), ("--pen", "laser-diode")])
def test_other_methods_and_lasers_meet_a_time_with_single_dots(cli, photo, more):
    made = cli("make", photo, *SMALL, "--time", "1min", "--json", *more).json
    assert made["dots"] == made["lifts"]


@pytest.mark.parametrize(
    "more", [("--method", "voronoi"), ("--pen", "laser-diode"), ("--dots", 50), ("--join",)]
)
def test_dashes_that_cannot_act_are_refused(cli, photo, more):
    run = cli("make", photo, *SMALL, "--dashes", *more)
    assert run.status == 2
    assert "--dashes" in run.err


def test_a_style_keeps_dashes_and_gives_way_to_flags(cli, photo):
    words = ("make", photo, *SMALL, "--json")
    made = cli(*words, "--dashes", "--save-style", "quick").json
    assert cli(*words, "--style", "quick").json["lifts"] == made["lifts"] < 0.6 * made["dots"]
    for more in (["--no-dashes"], ["--dots", 300], ["--method", "diffusion"]):
        other = cli(*words, "--style", "quick", *more).json
        assert other["dots"] == other["lifts"]


@pytest.mark.parametrize("grey", [0, 245, 255])
def test_flat_pictures_can_be_dashed(grey):
    picture = np.full((4, 4), grey, np.uint8)
    for more in ({"dashes": True}, {"time_s": 200}):
        drawing = plotstipple.make(picture, paper="20x20", margin_mm=0, **more)
        assert plotstipple.estimate_seconds(drawing) <= more.get("time_s", 200)
        assert (drawing.n_lifts == 0) == (grey == 255)


def test_a_chains_inner_dots_hardly_slow_the_machine(photo):
    for dot_mm in (0.15, 0.5):
        drawing = plotstipple.make(photo, paper="24x20", margin_mm=0, pen=dot_mm, dashes=True)
        ((pen, marks),) = ((layer.pen, layer.marks) for layer in drawing.layers)
        ends_mm = np.stack([marks.first_xy_mm, marks.last_xy_mm], axis=1)
        lines = plotstipple.Layer(pen, plotstipple.Marks.from_lines(ends_mm, dot_mm))
        bare_s = plotstipple.estimate_seconds(
            plotstipple.Drawing(drawing.page, (lines,)), "axidraw-v3"
        )
        assert plotstipple.estimate_seconds(drawing, "axidraw-v3") < 1.01 * bare_s


def test_a_long_plot_comes_with_the_command_for_a_shorter_one(cli):
    Image.fromarray(data.camera()).save("my photo.png")
    options = ("--paper", "100x100", "--margin", 0, "--no-invert", "--device", "axidraw-v3")
    run = cli("make", "my photo.png", *options, "-o", "a.csv", "--json")
    command = shlex.split(run.err.splitlines()[-1])
    assert command[:3] == ["plotstipple", "make", "my photo.png"]
    assert "--no-invert" in command
    shorter = cli(*command[1:])
    assert shorter.json["files"] == ["a.csv"]
    assert shorter.json["plot_seconds"] < 0.55 * run.json["plot_seconds"]
    assert shorter.json["ink_ratio"] == pytest.approx(1, abs=0.01)
    assert "Shorter" not in shorter.err
