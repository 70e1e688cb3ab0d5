"""--rows, from the picture to a laser's program, and by way of saved files."""

import numpy as np
import pytest
import shapely

import plotstipple
from plotstipple.model.rows import is_in_rows
from tests.dialects.rows import read_burns

SMALL = ("--paper", "20x16mm", "--margin", 3, "--pen", 0.15)
LASER = ("--device", "grbl-laser")


def marks_of(path):
    return plotstipple.load(path).layers[0].marks


def test_rows_take_under_half_the_time_and_the_estimate_is_true(cli, photo):
    words = ("make", photo, *SMALL, *LASER, "-o", "a.gcode", "--json")
    single_s, rows_s = (cli(*words, flag).json["plot_seconds"] for flag in ("--no-rows", "--rows"))
    assert rows_s < single_s / 2.5
    result = plotstipple.simulate_program("a.gcode", "grbl-laser")
    assert result.faults == []
    assert result.plot_seconds == pytest.approx(rows_s, rel=0.01)


def test_a_saved_drawing_is_still_burnt_in_rows(cli, photo, tmp_path):
    saved = ("a.stipple", "a.svg", "a.csv")
    outputs = [word for name in saved for word in ("-o", name)]
    made = cli("make", photo, *SMALL, "--rows", "--svg-dots", "taps", *outputs, "--json").json
    for name, turn in zip(saved, ("always", "never", "never"), strict=True):
        assert cli("export", name, *LASER, "--turn", turn, "-o", "a.gcode").status == 0
        burns = read_burns((tmp_path / "a.gcode").read_text())
        assert sum(burn.dose_ms for burn in burns) == pytest.approx(1.5 * made["dots"], rel=0.01)
        assert np.mean([burn.speed_mm_s > 30 for burn in burns]) > 0.8
        along = np.abs([burn.end - burn.start for burn in burns]).sum(axis=0)
        assert along.argmax() == (turn == "always")


def test_a_laser_style_has_rows_inside_its_clip_unless_told_otherwise(cli, photo, tmp_path):
    words = ("make", photo, "--style", "laser-slate", "--paper", "16x16mm", "--margin", 1)
    assert cli(*words, "--clip", "circle", "-o", "a.stipple").status == 0
    drawing = plotstipple.load(tmp_path / "a.stipple")
    marks, radius_mm = drawing.layers[0].marks, drawing.frame.height_mm / 2
    assert is_in_rows(marks)
    assert shapely.Point(8, 8).distance(shapely.points(marks.xy_mm)).max() + 0.1 <= radius_mm
    assert cli(*words, "--no-rows", "-o", "a.stipple").status == 0
    assert not is_in_rows(marks_of(tmp_path / "a.stipple"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--method", "dither"), "only the method inkfit"),
        (("--device", "grbl-servo"), "for lasers"),
    ],
)
def test_rows_that_cannot_be_are_noted(cli, photo, flags, cause):
    run = cli(
        "make", photo, "--style", "laser-wood", "--paper", "12x12mm", *flags, "-o", "a.stipple"
    )
    assert run.status == 0
    assert cause in run.out + run.err


def test_budgets_are_met_in_rows(photo):
    options = {
        "paper": "20x16mm",
        "margin_mm": 3,
        "pen": 0.15,
        "device": "grbl-laser",
        "rows": True,
    }
    counted = plotstipple.make(photo, dots=1500, **options)
    timed = plotstipple.make(photo, time_s=30, **options)
    assert counted.n_dots == 1500
    assert 27 < plotstipple.estimate_seconds(timed, "grbl-laser") <= 30
    assert is_in_rows(counted.layers[0].marks)
    assert is_in_rows(timed.layers[0].marks)


def test_a_long_laser_job_gets_a_true_tip(cli, photo, monkeypatch):
    words = ("make", photo, *SMALL, *LASER, "-o", "a.stipple")
    short = cli(*words)
    assert "--rows" not in short.out + short.err
    monkeypatch.setattr("plotstipple.api.drawing.rows._LONG_JOB_S", 60)
    monkeypatch.setattr("plotstipple.api.drawing.rows.format_duration", str)
    long = cli(*words)
    tip_s = float((long.out + long.err).partition("in about ")[2].split()[0].rstrip("."))
    assert tip_s == pytest.approx(cli(*words, "--rows", "--json").json["plot_seconds"], rel=0.15)
