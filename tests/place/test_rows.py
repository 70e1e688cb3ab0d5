"""Dots fitted to rows."""

import numpy as np
import pytest
import skimage.data

from plotstipple.model.marks import Marks
from plotstipple.model.rows import is_in_rows
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods.inkfit import InkfitSettings
from plotstipple.place.rows.fit import Rows, place_on_rows
from plotstipple.route.rows import order_in_rows, restore_rows
from plotstipple.tone.target import Target
from tests.scoring import marks_tone

DOT_MM = 0.15
ROWS = Rows(0.03, 0.1)


def placed(target):
    dots = place_on_rows(PlacementInput(target, DOT_MM), InkfitSettings(), ROWS)
    return order_in_rows(dots, home_mm=(0, 0))


def grey(coverage, side_mm=8.0):
    return Target(np.full((4, 4), coverage, np.float32), side_mm, side_mm)


def test_a_photo_keeps_its_tone_with_every_dot_on_a_row():
    target = Target(1 - skimage.data.astronaut()[60:150, 170:260, 1] / 255, 15.875, 15.875)
    marks = placed(target)
    tone = marks_tone(marks, target, DOT_MM)
    assert tone.psnr_db > 38
    assert abs(tone.bias) < 0.005
    row = (marks.xy_mm[:, 1] - ROWS.first_mm) / ROWS.pitch_mm
    assert row == pytest.approx(np.rint(row), abs=1e-9)
    assert 0 <= marks.xy_mm.min() <= marks.xy_mm.max() <= 15.875
    assert is_in_rows(marks)


@pytest.mark.parametrize("coverage", [0.05, 0.3, 0.55, 0.7, 0.85, 1])
def test_greys_are_true_and_need_few_strokes(coverage):
    target = grey(coverage)
    marks = placed(target)
    assert abs(marks_tone(marks, target, DOT_MM).bias) < 0.015
    assert len(marks) / target.area_mm2 * (np.pi / 4 * DOT_MM**2) < 0.66
    assert (marks.n_dots > 1.02 * len(marks)) == (coverage > 0.6)


@pytest.mark.parametrize("size_mm", [(0.05, 0.05), (0.02, 9), (9, 0.02), (0.3, 0.3)])
@pytest.mark.parametrize("coverage", [0, 0.5, 1])
def test_a_sliver_or_a_blank_gives_no_dot_outside_it(size_mm, coverage):
    marks = placed(Target(np.full((2, 2), coverage, np.float32), *size_mm))
    assert ((marks.xy_mm >= 0) & (marks.xy_mm <= size_mm)).all()
    assert coverage or not len(marks)


def test_edited_dots_go_back_to_the_nearest_row():
    dots = placed(grey(0.3, 5.0)).dots()
    moved_mm = dots.xy_mm.copy()
    moved_mm[100:200, 1] += np.random.default_rng(0).uniform(-0.04, 0.04, 100)
    restored = restore_rows(
        dots.with_points(moved_mm).take(np.argsort(moved_mm[:, 0])), home_mm=(0, 0)
    )
    assert restored.xy_mm == pytest.approx(dots.xy_mm)
    assert is_in_rows(restored)
    free = Marks.from_dots(np.random.default_rng(0).uniform(0, 5, (500, 2)), DOT_MM)
    assert restore_rows(free, home_mm=(0, 0)) is None
