"""--sweep and --passes, from a picture to the files."""

import numpy as np
import pytest

import plotstipple
from plotstipple import Drawing, Layer, Marks, Page, Pen
from plotstipple.route.rows import order_in_rows

GRID = np.indices((40, 40)).reshape(2, -1).T + 5.0


def sheet(marks):
    return Drawing(Page(50, 50), [Layer(Pen(0.5), marks)])


def backs_mm(marks, ahead):
    """How far back the pen goes in each pass."""
    along_mm = marks.xy_mm @ ahead
    passes = np.split(along_mm, np.flatnonzero(np.diff(along_mm) < -np.ptp(along_mm) / 3) + 1)
    return [(np.maximum.accumulate(each) - each).max() for each in passes]


def marks_of(path):
    return plotstipple.load(path).layers[0].marks


def test_export_orders_as_asked_and_the_saved_drawing_keeps_that(cli):
    plotstipple.save(sheet(Marks.from_dots(GRID, 0.5)), "a.stipple")
    assert cli("export", "a.stipple", "--sweep", "Up", "--passes", 2, "-o", "b.stipple").status == 0
    backs = backs_mm(marks_of("b.stipple"), (0, -1))
    assert len(backs) == 2
    assert max(backs) <= 10
    cli("export", "b.stipple", "-o", "b.csv")
    np.testing.assert_allclose(marks_of("b.csv").xy_mm, marks_of("b.stipple").xy_mm)
    cli("export", "b.stipple", "--effort", "low", "--passes", 1, "-o", "c.stipple")
    assert backs_mm(marks_of("c.stipple"), (0, -1)) < [10]
    free = plotstipple.order(plotstipple.load("c.stipple"), sweep="none")
    assert free.settings["order"] == {"sweep": None, "passes": 1}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--sweep", "sideways"], "down"),
        (["--passes", "0"], "least is 1"),
        (["--passes", "9"], "most is 8"),
        (["--sweep", "up", "--keep-order"], "--keep-order"),
    ],
)
def test_an_order_that_cannot_be_is_refused(cli, words, said):
    plotstipple.save(sheet(Marks.from_dots(GRID, 0.5)), "a.stipple")
    refused = cli("export", "a.stipple", "-o", "a.svg", *words)
    assert refused.status == 2
    assert said in refused.err


def test_rows_keep_their_order_unless_another_is_asked_for(cli):
    rows = order_in_rows(Marks.from_dots(GRID * (1, 0.5), 0.5), home_mm=(0, 0))
    plotstipple.save(sheet(rows), "a.stipple")
    cli("export", "a.stipple", "--effort", "low", "-o", "b.stipple")
    np.testing.assert_array_equal(marks_of("b.stipple").xy_mm, rows.xy_mm)
    assert "undo the order" in cli("export", "a.stipple", "--passes", 2, "-o", "c.stipple").err


@pytest.mark.parametrize(
    "words", [["--join"], ["--time", "5min"], ["--pen", "0.7:red", "--pen", "0.7:navy"]]
)
def test_make_sweeps_each_pass_of_each_pen(cli, photo, words):
    small = ["--paper", "50x40mm", "--margin", 2, "--effort", "low", "-o", "a.stipple"]
    made = cli("make", photo, *small, "--sweep", "right", "--passes", 2, *words, "--json")
    assert made.json["plot_seconds"] <= (300 if "--time" in words else np.inf)
    assert "2 passes, sweeping right" in made.err
    for layer in plotstipple.load("a.stipple").layers:
        backs = backs_mm(layer.marks, (1, 0))
        assert len(backs) == 2
        assert max(backs) <= 20


def test_a_style_keeps_the_order_and_rows_give_way_with_a_note(cli, photo):
    small = ["--paper", "20x15mm", "--margin", 1, "--effort", "low", "-o", "a.stipple"]
    first = cli("make", photo, *small, "--rows", "--sweep", "up", "--save-style", "wet")
    assert "not in rows: --sweep" in first.err
    assert "sweeping up" in cli("make", photo, *small, "--style", "wet").err
    assert "sweeping" not in cli("make", photo, *small, "--style", "wet", "--sweep", "none").err


def test_the_summary_says_that_one_long_line_cannot_be_swept(cli):
    plotstipple.save(sheet(Marks.from_lines([GRID], 0.5)), "a.stipple")
    said = cli("export", "a.stipple", "--sweep", "down", "--passes", 2, "-o", "a.svg").err
    assert "drawn whole" in said
    assert "fewer marks than passes" in said
