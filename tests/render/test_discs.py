import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame, Page
from plotstipple.model.pen import Pen
from plotstipple.render.discs import coverage, render
from plotstipple.util import kernels
from plotstipple.util.errors import InputError

POINTS = st.tuples(st.floats(-2, 12), st.floats(-2, 12))


def dot(pen, x_mm=5.0):
    return Layer(pen, Marks.from_dots([(x_mm, 5)], 6))


@settings(max_examples=25)
@given(
    st.lists(st.lists(POINTS, min_size=1, max_size=3), min_size=1, max_size=6),
    st.floats(0.3, 4),
    st.tuples(st.integers(1, 9), st.integers(4, 9)),
)
def test_each_pixel_has_the_area_that_shapely_finds(lines, width_mm, shape):
    found = coverage(Marks.from_lines(lines, width_mm), frame=Frame(1, 2, 8, 6), shape=shape)
    ink = shapely.union_all(
        [shapely.LineString(np.round([*line, line[-1]], 6)).buffer(width_mm / 2) for line in lines]
    )
    x, y = np.meshgrid(np.linspace(1, 9, shape[1] + 1), np.linspace(2, 8, shape[0] + 1))
    pixels = shapely.box(x[:-1, :-1], y[:-1, :-1], x[1:, 1:], y[1:, 1:])
    expected = shapely.area(shapely.intersection(pixels, ink)) / shapely.area(pixels)
    np.testing.assert_allclose(found, expected, atol=0.07)
    assert abs(found.mean() - expected.mean()) < 0.02


@pytest.mark.parametrize("pixel_mm", [5, 1, 0.5, 0.125, 0.05])
def test_coverage_has_no_bias_at_any_size_of_pixel(pixel_mm):
    grid_mm = np.mgrid[0.5:50, 0.5:50].reshape(2, -1).T
    xy_mm = grid_mm + np.random.default_rng(0).uniform(-0.25, 0.25, grid_mm.shape)
    twice = Marks.from_dots(np.concatenate([xy_mm, xy_mm]), 0.5)
    side = round(50 / pixel_mm)
    found = coverage(twice, frame=Frame(0, 0, 50, 50), shape=(side, side))
    assert found.mean() == pytest.approx(math.pi / 16, rel=0.004 if pixel_mm > 1 else 0.001)


def test_coverage_is_the_same_on_any_number_of_threads(monkeypatch):
    marks = Marks.from_dots(np.random.default_rng(0).uniform(0, 20, (900, 2)), 0.7)
    before = coverage(marks, frame=Frame(0, 0, 20, 20), shape=(211, 190))
    monkeypatch.setattr(kernels, "N_THREADS", 1)
    np.testing.assert_array_equal(
        coverage(marks, frame=Frame(0, 0, 20, 20), shape=(211, 190)), before
    )


def test_marks_far_outside_or_far_larger_than_the_frame_are_safe():
    frame = Frame(0, 0, 1, 1)
    far = Marks.from_lines([[(1e12, 0.5)], [(-1e12, -1e12), (-1e12, 1e12)]], 1)
    assert coverage(far, frame=frame, shape=(5, 5)).max() == 0
    assert coverage(Marks.from_dots([(0, 0)], 1e12), frame=frame, shape=(5, 5)).min() == 1


@pytest.mark.parametrize("opacity", [0, 0.4, 1])
def test_ink_on_ink_on_paper_follows_the_pens_rule(opacity):
    under, over = Pen(1, colour="#80ffc0"), Pen(1, colour="#ff8040", opacity=opacity)
    pixels = render(Drawing(Page(10, 10, colour="#c0c0ff"), [dot(under), dot(over)]), ppi=100)
    below = np.array([0xC0, 0xC0, 0xFF]) / 255 * [0x80, 0xFF, 0xC0] / 255
    expected = np.array([0xFF, 0x80, 0x40]) * (opacity + (1 - opacity) * below)
    np.testing.assert_allclose(pixels[20, 20], expected, atol=0.51)
    assert pixels[0, 0].tolist() == [0xC0, 0xC0, 0xFF]


def test_a_second_coat_of_one_pen_adds_nothing():
    grey, yellow = Pen(1, colour="#808080"), Pen(1, colour="yellow")
    drawing = Drawing(Page(10, 10), [dot(grey), dot(yellow, 50), dot(grey)])
    assert render(drawing, ppi=100)[20, 20].tolist() == [128] * 3


def test_inks_side_by_side_do_not_mix_in_a_small_picture():
    grid_mm = np.mgrid[0.25:10:0.5, 0.25:10:0.5].reshape(2, -1).T
    layers = [
        Layer(Pen(0.5, name), Marks.from_dots(grid_mm[first::2], 0.5))
        for first, name in enumerate("ab")
    ]
    pixels = render(Drawing(Page(10, 10), layers), ppi=25.4)
    assert 1 - pixels.mean() / 255 == pytest.approx(math.pi / 4, abs=0.02)


def test_a_window_is_a_crop_of_the_page():
    tile = Marks.from_lines([[(1, 1), (9, 2), (4, 4), (2, 9), (1, 1)]], 0.3, np.array([[9, 99, 0]]))
    drawing = Drawing(Page(10, 10), [Layer(Pen(0.3), tile), dot(Pen(1, colour="red"), 8)])
    whole = render(drawing, ppi=508).astype(int)
    assert whole[50, 50].tolist() == [9, 99, 0]
    window = render(drawing, ppi=508, window=Frame(2, 1, 5, 7))
    assert np.abs(window - whole[20:160, 40:140]).max() <= 3


@pytest.mark.parametrize(
    ("ppi", "window"), [(0, None), (math.nan, None), (3000, None), (300, Frame(0, 0, 0, 1))]
)
def test_an_impossible_picture_is_refused(ppi, window):
    with pytest.raises(InputError):
        render(Drawing(Page(210, 297), []), ppi=ppi, window=window)
