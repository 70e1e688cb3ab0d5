"""Brushes on a drawing of dashes."""

import numpy as np
import pytest

from plotstipple.edit.brushes import apply_brush
from plotstipple.edit.selection import has_dashes
from plotstipple.edit.stroke import Stroke
from plotstipple.model.page import Frame
from plotstipple.place.dashes.fit import chain_dots

FRAME = Frame(0, 0, 40, 40)


def lengths_mm(marks):
    return np.hypot(*(marks.last_xy_mm - marks.first_xy_mm).T)


@pytest.mark.parametrize("brush", ["add", "erase", "move", "relax", "turn"])
def test_a_brush_takes_each_dash_whole(brush):
    centres_mm = np.random.default_rng(0).uniform(2, 38, (400, 1, 2))
    before = chain_dots(centres_mm + np.array([(0, -0.9), (0, 0.9)]), 0.5)
    stroke = Stroke(brush, ((0.3, 0.5), (0.6, 0.5)), 0.15, 1.0)
    after = apply_brush(before, stroke, frame=FRAME, dot_mm=0.5)
    assert set(map(tuple, after.xy_mm)) != set(map(tuple, before.xy_mm))
    is_dash = after.n_points > 1
    assert lengths_mm(after)[is_dash] == pytest.approx(1.8)
    assert (is_dash.sum() == 400) == (brush != "erase")
    assert is_dash.all() == (brush != "add")


def test_a_lasers_level_runs_are_no_dashes():
    assert has_dashes(chain_dots(np.array([[(1, 1), (3, 1.01)]]), 0.5))
    assert not has_dashes(chain_dots(np.array([[(1.0, 1), (3, 1)]]), 0.5))
