import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from plotstipple.route.crossings import remove_crossings
from plotstipple.route.order import closed_tour
from plotstipple.util.errors import InputError


def check_uncrossed(xy, tour):
    mended = remove_crossings(xy, tour)
    assert sorted(mended) == sorted(tour)
    assert mended[0] == tour[0]
    ring = shapely.LinearRing(xy[mended])
    assert ring.length <= shapely.LinearRing(xy[tour]).length * (1 + 1e-12)
    assert ring.is_simple or ring.convex_hull.area == 0


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 2)), min_size=4, max_size=30),
    st.sampled_from([0, 0.3, np.pi / 4]),
)
def test_a_tangle_of_collinear_and_repeated_points_becomes_simple(points, angle):
    turn = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    check_uncrossed(np.array(points) @ turn, np.arange(len(points))[::-1])


@pytest.mark.parametrize("decimals", [2, 12])
def test_a_long_tour_becomes_simple(decimals):
    xy = (np.random.default_rng(0).random((20_000, 2)) ** 2).round(decimals)
    tour = closed_tour(xy, effort="low")
    assert not shapely.LinearRing(xy[tour]).is_simple
    check_uncrossed(xy, tour)


@pytest.mark.parametrize("n_points", range(5))
def test_a_simple_tour_is_left_alone(n_points):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])[:n_points]
    assert remove_crossings(square, range(n_points)).tolist() == list(range(n_points))


def test_a_tour_that_misses_a_point_is_refused():
    with pytest.raises(InputError, match="each point once"):
        remove_crossings(np.eye(4, 2), [0, 1, 2, 2])
