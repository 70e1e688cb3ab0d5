import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import spatial

from plotstipple.edit.brushes import apply_brush
from plotstipple.edit.stroke import MAX_POINTS, Stroke
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame
from plotstipple.util.errors import InputError

FRAME = Frame(10, 20, 100, 50)
DOT_MM = 0.5
PATH = ((0.2, 0.3), (0.5, 0.6), (0.8, 0.5))
PATH_MM = shapely.LineString([(30, 35), (60, 50), (90, 45)])
RADIUS_MM = 5


def random_dots(n_dots=5000):
    xy_mm = np.random.default_rng(1).random((n_dots, 2)) * FRAME[2:] + FRAME[:2]
    return Marks.from_dots(xy_mm, DOT_MM)


def apply_stroke(marks, brush, amount=1.0, points=PATH, radius=0.1, **more):
    return apply_brush(
        marks, Stroke(brush, points, radius, amount, **more), frame=FRAME, dot_mm=DOT_MM
    )


def off_path_mm(marks):
    return shapely.distance(PATH_MM, shapely.points(marks.xy_mm))


def places(marks, which=slice(None)):
    return set(map(tuple, marks.xy_mm[which]))


def gaps_mm(marks, within_mm):
    gaps = spatial.KDTree(marks.xy_mm).query(marks.xy_mm, k=2)[0][:, 1]
    return gaps[off_path_mm(marks) < within_mm]


def dashes():
    centres = [(x, y) for x in range(15, 110, 5) for y in range(25, 70, 5)]
    return Marks.from_lines([[(x, y - 1), (x, y + 1)] for x, y in centres], DOT_MM)


@pytest.mark.parametrize("brush", ["add", "erase", "relax"])
def test_a_stroke_changes_nothing_past_its_rim(brush):
    before = random_dots()
    changed = apply_stroke(before, brush)
    assert places(changed) != places(before)
    rim_mm = RADIUS_MM + (DOT_MM if brush == "add" else 0)
    assert places(changed, off_path_mm(changed) > rim_mm) <= places(before)
    assert places(before, off_path_mm(before) > RADIUS_MM) <= places(changed)


def test_erase_takes_exactly_what_lies_under_the_brush():
    before = random_dots()
    assert places(apply_stroke(before, "erase")) == places(before, off_path_mm(before) > RADIUS_MM)


def test_a_weak_erase_thins_out_by_its_amount():
    before = random_dots(20_000)
    n_before, n_after = (
        (off_path_mm(m) < 2.5).sum() for m in (before, apply_stroke(before, "erase", 0.4))
    )
    assert n_after / n_before == pytest.approx(0.6, abs=0.02)


def test_add_gives_ink_by_its_amount_and_no_dot_touches_another():
    added = apply_stroke(Marks.from_dots([], DOT_MM), "add", 0.5)
    ink_mm2 = (off_path_mm(added) < 2).sum() * np.pi * DOT_MM**2 / 4
    assert ink_mm2 / PATH_MM.buffer(2).area == pytest.approx(0.15, abs=0.015)
    assert np.percentile(gaps_mm(added, RADIUS_MM), 2) > DOT_MM


def test_a_click_of_a_tiny_brush_adds_one_dot_just_there():
    before = random_dots(50)
    changed = apply_stroke(before, "add", points=[(0.5, 0.5)], radius=0.005)
    assert places(changed) - places(before) == {(60, 45)}
    assert len(changed) == 51


def test_move_carries_the_middle_all_the_way_and_the_rim_less():
    before = Marks.from_dots([(30, 35), (32, 35), (34, 35), (36, 35)], DOT_MM)
    xy_mm = apply_stroke(before, "move", points=[(0.2, 0.3), (0.2, 0.5)]).xy_mm
    x_mm, y_mm = xy_mm[xy_mm[:, 0].argsort()].T
    assert x_mm.tolist() == [30, 32, 34, 36]
    assert y_mm[[0, 1, 3]] == pytest.approx([45, 45, 35])
    assert 35 < y_mm[2] < 45


def test_relax_evens_the_spacing_and_keeps_the_tone():
    before = random_dots()
    relaxed = apply_stroke(before, "relax")
    rough, even = gaps_mm(before, 2.5), gaps_mm(relaxed, 2.5)
    assert len(relaxed) == len(before)
    assert even.mean() > 1.5 * rough.mean()
    assert len(even) == pytest.approx(len(rough), rel=0.08)


def test_turn_combs_shapes_along_the_stroke_about_their_centres():
    before = dashes()
    turned = apply_stroke(before, "turn", points=[(0.1, 0.5), (0.9, 0.5)])
    centres = (turned.first_xy_mm + turned.last_xy_mm) / 2
    run, rise = np.abs(turned.last_xy_mm - turned.first_xy_mm).T
    is_under = (np.abs(centres[:, 1] - 45) < 1) & (np.abs(centres[:, 0] - 60) <= 40)
    assert is_under.sum() == 17
    assert rise[is_under] == pytest.approx(0, abs=1e-9)
    assert run[~is_under] == pytest.approx(0, abs=1e-9)
    assert np.hypot(run, rise) == pytest.approx(2)
    assert set(map(tuple, centres.round(6))) == set(
        map(tuple, before.first_xy_mm + np.array([0, 1]))
    )


def test_turn_leaves_dots_alone():
    before = random_dots()
    assert apply_stroke(before, "turn") is before


@pytest.mark.parametrize("brush", ["erase", "move", "relax"])
def test_shapes_keep_their_form(brush):
    changed = apply_stroke(dashes(), brush, radius=0.2)
    assert places(changed) != places(dashes())
    assert np.allclose(changed.last_xy_mm - changed.first_xy_mm, (0, 2))


def test_erase_cuts_a_long_line_in_two():
    line = np.column_stack([np.arange(10.5, 110), np.full(100, 45)])
    cut = apply_stroke(Marks.from_lines([line], DOT_MM), "erase", points=[(0.5, 0.5)])
    assert cut.is_line.all()
    assert cut.first_xy_mm[:, 0].tolist() == [10.5, 65.5]
    assert cut.last_xy_mm[:, 0].tolist() == [54.5, 109.5]


def test_a_chain_under_the_brush_is_undone_so_that_no_line_crosses_the_gap():
    xy_mm = np.column_stack([np.arange(50, 70, 0.4), np.full(50, 45)])
    chain = Marks(xy_mm, np.array([0, 50]), np.array([DOT_MM]), np.array([False]))
    moved = apply_stroke(chain, "move", points=[(0.5, 0.5), (0.5, 0.9)])
    assert len(moved) == moved.n_dots == 50


def test_tiles_keep_their_colours():
    square = np.array([(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)])
    tiles = Marks.from_lines([square + 44, square + 20], DOT_MM, np.array([(1, 2, 3), (4, 5, 6)]))
    left = apply_stroke(tiles, "erase", points=[(0.35, 0.5)])
    assert left.fill_rgb.tolist() == [[4, 5, 6]]
    assert apply_stroke(tiles, "add").n_dots > 0


def test_a_stroke_for_another_pen_does_nothing():
    before = random_dots()
    assert apply_stroke(before, "erase", layer=1) is before


@pytest.mark.parametrize("points", [[], [(0.5, 0.5)] * (MAX_POINTS + 1), [(float("nan"), 0)], 3])
def test_an_impossible_path_is_refused(points):
    with pytest.raises(InputError):
        Stroke("add", points, 0.1)


@given(
    brush=st.sampled_from(["add", "erase", "move", "relax", "turn"]),
    points=st.lists(st.tuples(st.floats(-0.5, 1.5), st.floats(-0.5, 1.5)), min_size=1, max_size=4),
    radius=st.floats(0.0001, 0.3),
    amount=st.floats(0, 1),
    n_dots=st.sampled_from([0, 1, 2, 300]),
    with_shapes=st.booleans(),
)
def test_any_stroke_gives_the_same_marks_twice(brush, points, radius, amount, n_dots, with_shapes):
    before = Marks.concatenate([random_dots(n_dots), *[dashes()] * with_shapes])
    one, other = (apply_stroke(before, brush, amount, points, radius) for _ in range(2))
    assert np.array_equal(one.xy_mm, other.xy_mm)
    assert np.sign(len(one) - len(before)) in (0, {"add": 1, "erase": -1}.get(brush))
