import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from plotstipple.model.marks import Marks
from plotstipple.route.neighbours import sort_and_find_nearest
from plotstipple.route.order import closed_tour, order_marks
from plotstipple.util import kernels, progress
from plotstipple.util.errors import InputError

EFFORTS = ["low", "normal", "high"]
coordinates = st.integers(0, 4) | st.floats(-1e4, 1e4)
points = st.tuples(coordinates, coordinates)


def random_points(n_points, seed=0):
    return np.random.default_rng(seed).random((n_points, 2)) * 100


def shuffled(xy):
    return np.random.default_rng(0).permutation(np.asarray(xy, dtype=float))


def grid(side):
    return np.indices((side, side)).reshape(2, -1).T


def ordered_dots(xy, **options):
    return order_marks(Marks.from_dots(xy, 0.5), **options)


def travel_from(home, marks):
    return math.dist(home, marks.xy_mm[0]) + marks.travel_mm()


def hops(xy):
    return np.linalg.norm(np.diff(xy, axis=0), axis=1)


def contents(marks):
    """All that is drawn, whatever its order and direction."""
    lines = [line.tolist() for line in np.split(marks.xy_mm, marks.starts[1:-1])]
    either_way = [min(line, line[::-1]) for line in lines]
    columns = marks.diameter_mm.tolist(), marks.is_line.tolist(), marks.fill_rgb.tolist()
    return sorted(zip(either_way, *columns, strict=True))


@given(
    st.lists(st.lists(points, min_size=1, max_size=3), min_size=1, max_size=40),
    points,
    st.sampled_from(EFFORTS),
    st.integers(),
)
def test_the_same_marks_come_back_with_no_more_travel(lines, home, effort, seed):
    index = np.arange(len(lines))
    plain = Marks.from_lines(lines, 0.1 + index)
    fills = np.repeat(index, 3).reshape(-1, 3)
    marks = Marks(plain.xy_mm, plain.starts, plain.diameter_mm, index % 2, fills)
    before = contents(marks)
    ordered = order_marks(marks, home_mm=home, effort=effort, seed=seed)
    assert contents(ordered) == contents(marks) == before
    assert travel_from(home, ordered) <= travel_from(home, marks) * (1 + 1e-12)


def test_no_marks_are_no_trouble():
    assert len(ordered_dots([])) == 0


@pytest.mark.parametrize("n_marks", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(6))
def test_a_few_dots_and_strokes_get_the_best_of_all_orders(n_marks, seed):
    home, *ends = random_points(2 * n_marks + 1, seed).tolist()
    lines = [ends[2 * mark : 2 * mark + 1 + (mark + seed) % 2] for mark in range(n_marks)]
    best = min(
        sum(math.dist(one[-1], other[0]) for one, other in itertools.pairwise([[home], *way]))
        for order in itertools.permutations(lines)
        for way in itertools.product(*[(line, line[::-1])[: len(line)] for line in order])
    )
    ordered = order_marks(Marks.from_lines(lines, 0.5), home_mm=home)
    assert travel_from(home, ordered) == pytest.approx(best)


@pytest.mark.parametrize("home_x", [-5, 5000])
def test_dots_in_a_row_are_plotted_from_the_end_nearer_home(home_x):
    row = [(x, 7) for x in range(3000)]
    ordered = ordered_dots(shuffled(row), home_mm=(home_x, 0))
    np.testing.assert_array_equal(ordered.xy_mm, row if home_x < 0 else row[::-1])


def test_hatching_is_drawn_back_and_forth():
    strokes = shuffled([[(0, y), (50, y), (100, y)] for y in range(500)])
    ordered = order_marks(Marks.from_lines(strokes, 0.3))
    assert (ordered.first_xy_mm[1:, 0] == ordered.last_xy_mm[:-1, 0]).mean() > 0.99
    assert ordered.travel_mm() < 2 * 499


def test_dots_along_nested_rings_get_no_stray_hops():
    random = np.random.default_rng(0)
    rings = random.integers(1, 20, 30_000) * np.exp(2j * np.pi * random.random(30_000))
    assert hops(ordered_dots(np.column_stack([rings.real, rings.imag])).xy_mm).max() < 6


def test_pieces_of_a_curve_are_put_end_to_end():
    angle = np.linspace(0, 60, 2001)
    spiral = np.column_stack([angle * np.cos(angle), angle * np.sin(angle)])
    pieces = shuffled([spiral[at : at + 2][:: (-1) ** at] for at in range(2000)])
    assert order_marks(Marks.from_lines(pieces, 0.3)).travel_mm() == 0


def test_a_grid_is_covered_in_steps_to_a_neighbour():
    steps = hops(ordered_dots(shuffled(grid(200))).xy_mm)
    assert steps.mean() < 1.01
    assert steps.max() < 3


def test_repeated_dots_cost_next_to_no_travel():
    assert ordered_dots(shuffled(np.repeat(grid(30), 20, axis=0))).travel_mm() < 1.05 * 899
    assert ordered_dots(np.ones((50_000, 2))).travel_mm() == 0


def test_far_apart_clusters_are_each_visited_once():
    xy = np.repeat(grid(4) * 1000, 1500, axis=0) + random_points(24_000) / 100
    steps = hops(ordered_dots(shuffled(xy)).xy_mm)
    assert (steps > 2).sum() == 15
    assert steps.max() < 1500


def test_uneven_dots_get_no_stray_hops():
    ordered = ordered_dots(random_points(40_000) ** [3, 3]).xy_mm
    spacing = KDTree(ordered).query(ordered, k=[9])[0][:, 0]
    assert (hops(ordered) / np.maximum(spacing[1:], spacing[:-1])).max() < 6


def test_more_effort_gives_less_travel_and_comes_near_a_lower_bound():
    xy = random_points(1500)
    low, normal, high = (ordered_dots(xy, effort=effort).travel_mm() for effort in EFFORTS)
    assert high < normal < low
    # On random points the best tour is about a tenth longer than the spanning tree.
    tree = minimum_spanning_tree(cdist(xy, xy)).sum()
    assert tree < high < 1.125 * tree
    assert normal < 1.14 * tree


def test_the_order_is_the_same_on_any_number_of_threads(monkeypatch):
    tours = []
    for n_threads in (1, 5):
        monkeypatch.setattr(kernels, "N_THREADS", n_threads)
        tours.append(closed_tour(random_points(70_000), seed=3))
    np.testing.assert_array_equal(*tours)


def test_the_seed_alone_decides_the_kicks():
    first, again, other = (
        closed_tour(random_points(600), effort="high", seed=s) for s in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


@given(st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), max_size=40))
def test_a_tour_visits_any_points_once_from_the_first(xy):
    tour = closed_tour(xy).tolist()
    assert sorted(tour) == list(range(len(xy)))
    assert tour[:1] in ([], [0])


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-200, 0), (1e200, 0), (1, 1e9)])
def test_a_tour_goes_round_a_circle_of_any_size(scale, offset):
    angle = shuffled(np.linspace(0, 2 * np.pi, 500, endpoint=False))
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    tour = closed_tour(circle * scale + offset)
    assert hops(circle[[*tour, 0]]).sum() < 2 * np.pi


@pytest.mark.parametrize(
    "xy", [random_points(3), random_points(17), random_points(9000) ** 4, grid(40) // 3]
)
def test_nearest_neighbours_agree_with_scipy(xy):
    moved = np.array(xy, dtype=float, order="C")
    source, nearest = sort_and_find_nearest(moved, 6, lambda _: None)
    np.testing.assert_array_equal(moved, xy[source])
    expected = KDTree(moved).query(moved, k=min(7, len(xy)))[0][:, 1:]
    np.testing.assert_allclose(np.linalg.norm(moved[nearest] - moved[:, None], axis=2), expected)


class Recorder(progress.Listener):
    def __init__(self, cancel_at=math.inf):
        self.total, self.amounts, self.cancel_at = None, [], cancel_at

    def begin(self, label, total):
        self.total = total

    def advance(self, amount):
        if sum(self.amounts) > self.cancel_at * self.total:
            raise KeyboardInterrupt
        self.amounts.append(amount)


def test_progress_adds_up_to_the_whole():
    with progress.listening(recorder := Recorder()):
        ordered_dots(random_points(40_000), effort="low")
    assert sum(recorder.amounts) == pytest.approx(recorder.total)
    assert max(recorder.amounts) < recorder.total / 2


def test_a_listener_can_cancel_the_work():
    with progress.listening(Recorder(cancel_at=0.3)), pytest.raises(KeyboardInterrupt):
        ordered_dots(random_points(40_000), effort="low")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ordered_dots([], effort="hihg"), "Did you mean 'high'"),
        (lambda: ordered_dots([(1, 2)], home_mm=(0, math.nan)), "home position"),
        (lambda: closed_tour([(0, 0), (math.inf, 1)]), "finite"),
        (lambda: closed_tour(np.zeros((5, 3))), "pairs"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_dots_keep_their_own_diameters():
    xy = random_points(200)
    ordered = order_marks(Marks.from_dots(xy, 1 + xy[:, 0]))
    assert sorted(ordered.xy_mm.tolist()) == sorted(xy.tolist()) != ordered.xy_mm.tolist()
    np.testing.assert_array_equal(ordered.diameter_mm, 1 + ordered.xy_mm[:, 0])
