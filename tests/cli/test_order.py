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
    passes = np.split(along_mm, np.flatnonzero(np.diff(along_mm) < -np.ptp(along_mm) / 2) + 1)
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
