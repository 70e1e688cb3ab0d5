import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

from plotstipple.api.drawing.looks import dot_atlas, render, textures
from plotstipple.model.drawing import Drawing, Layer
from plotstipple.model.marks import Marks
from plotstipple.model.page import Frame, Page
from plotstipple.model.pen import Pen
from plotstipple.render import drawn
from plotstipple.render.stamps import Atlas
from plotstipple.render.synthetic import synthetic_library
from plotstipple.util import kernels
from plotstipple.util.errors import InputError

SIDE_MM = 12.7
POINTS = st.tuples(st.floats(-3, 16), st.floats(-3, 16))


def on_page(marks, paper="white", **pen):
    return Drawing(Page(SIDE_MM, SIDE_MM, colour=paper), [Layer(Pen(0.5, **pen), marks)])


def scatter(n_dots, diameter_mm=0.5):
    return Marks.from_dots(np.random.default_rng(3).uniform(0, SIDE_MM, (n_dots, 2)), diameter_mm)


def grey(drawing, **options):
    return render(drawing, **{"look": "drawn", "ppi": 600} | options)[..., 0].astype(float)


def flat_atlas(greys):
    ink = np.stack([np.full((96, 96), 255 - level, np.uint8) for level in greys])
    return Atlas(ink, np.ones(len(ink)), np.full(len(ink), 1 / len(ink)), 0.8)


def test_45_over_64_gives_11():
    atlas = flat_atlas([45, 64])
    row = Marks.from_dots([(6 + step / 100, 6) for step in range(20)], 2)
    pair = np.unique(atlas.stamps(row).tile, return_index=True)[1]
    middles = [
        drawn.raster(on_page(row.take(which)), atlas, ppi=254).to_rgb()[60, 60, 0]
        for which in (pair[:1], pair[1:], pair, pair[::-1])
    ]
    assert middles == [45, 64, 11, 11]


def test_a_viewer_that_follows_the_atlas_and_the_formula_draws_the_same():
    marks = Marks.concatenate([scatter(40, 1.5), Marks.from_lines([[(1, 2), (9, 4)]], 1)])
    atlas = dot_atlas()
    stamps = atlas.stamps(marks)
    y_mm, x_mm = (np.mgrid[:300, :300] + 0.5) * SIDE_MM / 300
    paper_left = np.ones((300, 300))
    for (x, y), tile, (width, height) in zip(
        stamps.xy_mm, stamps.tile, stamps.side_mm, strict=True
    ):
        texels = [(y_mm - y) / height * 96 + 47.5, (x_mm - x) / width * 96 + 47.5]
        paper_left *= 1 - ndimage.map_coordinates(atlas.ink[tile] / 255, texels, order=1)
    ink, below = np.array([200, 40, 0]), np.array([250, 240, 200])
    solid = ink * (0.25 + 0.75 * below / 255)
    expected = solid + (below - solid) * paper_left[..., None]
    drawing = on_page(marks, "#faf0c8", colour="#c82800", opacity=0.25)
    assert np.abs(render(drawing, look="drawn", ppi=600) - expected).max() < 3


def test_the_same_dots_lie_in_the_same_places_at_300_600_and_1200_ppi():
    drawing = on_page(scatter(400))
    coarse, middle, fine = (
        np.asarray(Image.fromarray(np.float32(grey(drawing, ppi=ppi))).reduce(ppi // 300))
        for ppi in (300, 600, 1200)
    )
    discs = grey(drawing, ppi=300, look="discs")
    for other in (coarse, middle):
        assert np.abs(other - fine).mean() < 2.5 < 10 < np.abs(discs - fine).mean()
        assert other.mean() == pytest.approx(fine.mean(), abs=0.5)


def test_a_dot_keeps_its_stamp_whatever_becomes_of_the_others():
    marks, atlas = scatter(300), dot_atlas()
    some = np.random.default_rng(0).permutation(300)[:100]
    whole, part = atlas.stamps(marks), atlas.stamps(marks.take(some))
    assert np.array_equal(part.tile, whole.tile[some])
    assert np.array_equal(part.side_mm, whole.side_mm[some])


@pytest.mark.parametrize(
    ("sizes", "shares"), [("uniform", [0.2] * 5), ("normal", [0.054, 0.244, 0.403, 0.244, 0.054])]
)
def test_size_classes_follow_their_distribution_even_on_a_grid(sizes, shares):
    grid = Marks.from_dots(np.mgrid[:150, :150].reshape(2, -1).T * 0.25, 0.5)
    stamps = dot_atlas(dot_sizes=sizes).stamps(grid)
    classes = synthetic_library().size_class[stamps.tile]
    np.testing.assert_allclose(np.bincount(classes) / len(classes), shares, atol=0.01)
    assert np.mean((stamps.side_mm / 2.4) ** 2) == pytest.approx(0.5**2, rel=0.01)
    np.testing.assert_allclose((stamps.side_mm < 0).mean(axis=0), 0.5, atol=0.02)


def test_spread_and_depth_can_be_set():
    assert np.ptp(dot_atlas(size_spread=0).size) == 0
    lone = grey(on_page(Marks.from_dots([(6, 6)], 4)), ink_depth=0.4)
    assert np.median(lone[lone < 200]) == pytest.approx(0.6 * 255, abs=8)


def test_thresholded_dots_have_the_area_of_discs():
    grid = on_page(Marks.from_dots(np.mgrid[1:13, 1:13].reshape(2, -1).T - 0.2, 0.5))
    for depth in (None, 0.4):
        ink = 1 - grey(grid, palette="threshold", ink_depth=depth, size_spread=0).mean() / 255
        assert ink * SIDE_MM**2 == pytest.approx(144 * np.pi / 4 * 0.5**2, rel=0.03)


@pytest.mark.parametrize("is_line", [True, False])
def test_lines_and_chains_are_unbroken_and_as_wide_as_the_pen(is_line):
    path = Marks.from_lines([[(2, 3), (2.5, 3), (11, 3)], [(2, 8), (11, 8)]], 0.5)
    path = dataclasses.replace(path, is_line=[is_line] * 2)
    is_inked = grey(on_page(path)) < 140
    assert ndimage.label(ndimage.binary_opening(is_inked, iterations=2))[1] == 2
    assert is_inked[:, 60:240].mean() * SIDE_MM / 2 == pytest.approx(0.5, rel=0.12)


def test_tiles_keep_their_fill():
    square = [[(2, 2), (10, 2), (10, 10), (2, 10), (2, 2)]]
    tile = Marks.from_lines(square, 0.5, np.array([[10, 200, 90]], np.uint8))
    pixels = render(on_page(tile), look="drawn", ppi=254)
    assert pixels[60, 60].tolist() == [10, 200, 90]
    assert pixels[20, 60].max() < 40


def test_two_dyes_mix():
    spot = Marks.from_dots([(6, 6)], 4)
    layers = [Layer(Pen(4, colour=colour), spot) for colour in ("cyan", "yellow")]
    red, green, blue = render(Drawing(Page(12, 12), layers), look="drawn", ppi=254)[60, 60]
    assert green == 255 and max(red, blue) < 70


def test_neither_a_window_nor_the_number_of_threads_changes_a_pixel(monkeypatch):
    drawing = on_page(scatter(300, np.linspace(0.2, 2, 300)))
    whole = grey(drawing, ppi=2540)
    window = grey(drawing, ppi=2540, window=Frame(3, 4, 2, 5))
    assert np.abs(window - whole[400:900, 300:500]).max() <= 1
    monkeypatch.setattr(kernels, "N_THREADS", 1)
    assert np.array_equal(grey(drawing, ppi=2540), whole)


@given(
    st.lists(st.lists(POINTS, min_size=1, max_size=3), max_size=4),
    st.sampled_from([0.01, 0.5, 40, 1e6]),
    st.sampled_from([1, 30, 200]),
    st.booleans(),
)
def test_any_marks_are_drawn_only_near_themselves(lines, width_mm, ppi, is_line):
    marks = Marks.from_lines(lines, width_mm)
    marks = dataclasses.replace(marks, is_line=[is_line] * len(lines))
    wide = dataclasses.replace(marks, diameter_mm=5 * marks.diameter_mm + 50 / ppi)
    beyond = grey(on_page(wide), ppi=ppi, look="discs") == 255
    assert (grey(on_page(marks), ppi=ppi)[beyond] == 255).all()


def test_lines_of_too_many_stamps_are_refused():
    with pytest.raises(InputError, match="--look discs"):
        grey(on_page(Marks.from_lines([[(0, 0), (1e6, 0)]], 0.01)))


def test_drawn_dots_repeat_less_than_discs_do():
    grid = on_page(Marks.from_dots(np.mgrid[:20, :20].reshape(2, -1).T * 0.635, 0.5))
    found = textures(grid)
    at_pitch = found["discs"].offsets_px == 30
    assert found["drawn"].correlation[at_pitch] < 0.85 < 0.95 < found["discs"].correlation[at_pitch]
    assert (found["drawn"].energy < found["discs"].energy).all()
