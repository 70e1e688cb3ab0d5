import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from plotstipple.place.common.seeding import scatter
from plotstipple.place.common.voronoi_cells import WeightField


def test_cells_agree_with_nearest_neighbours_on_a_fine_raster():
    rng = np.random.default_rng(3)
    rows, columns = np.mgrid[:60, :80]
    weight = (1.2 + np.sin(rows / 9) * np.cos(columns / 7)).astype(np.float32)
    xy = rng.random((40, 2)) ** 1.5 * (80, 60)
    cells = WeightField(weight).cells(xy, np.full(40, 50, np.float32))

    samples = (np.mgrid[:480, :360].reshape(2, -1).T + 0.5) / 6
    owner = KDTree(xy).query(samples)[1]
    sample_mass = weight[samples[:, 1].astype(int), samples[:, 0].astype(int)] / 36
    mass = np.bincount(owner, sample_mass)
    centroid = np.transpose([np.bincount(owner, sample_mass * axis) / mass for axis in samples.T])
    np.testing.assert_allclose(cells.mass, mass, rtol=0.04)
    np.testing.assert_allclose(cells.centroid, centroid, atol=0.15)


def test_points_off_the_grid_are_refused_before_a_kernel_sees_them():
    with pytest.raises(ValueError, match="inside"):
        WeightField(np.ones((4, 4), np.float32)).cells(
            np.array([[9.0, 1.0]]), np.ones(1, np.float32)
        )


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 300), st.integers(0, 99))
def test_a_scatter_has_the_exact_count_and_avoids_bare_cells(rows, columns, n_dots, seed):
    rng = np.random.default_rng(seed)
    density = (rng.random((rows, columns)) < 0.5).astype(np.float32)
    density[-1, -1] = 1
    column, row = scatter(density, n_dots, rng).astype(int).T
    assert len(row) == n_dots
    assert density[row, column].all()
