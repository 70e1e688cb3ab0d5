import numpy as np
import pytest
from scipy import sparse, spatial

from plotstipple.place.methods.graph.frontier import NEVER, choose_nodes
from tests.place.patterns import DOT_MM, photo, place_marks, target_from_function, worst_wedge_bias
from tests.scoring import marks_tone


@pytest.mark.parametrize("n_dots", [None, 500])
def test_dots_line_up_along_an_edge(n_dots):
    target = target_from_function(lambda x, y: np.where(np.hypot(x - 20, y - 20) < 12, 0.4, 0.1))

    def n_in_fullest_ring(name, **settings):
        radii_mm = np.hypot(*(place_marks(name, target, n_dots=n_dots, **settings).xy_mm - 20).T)
        return max(np.sum(np.abs(radii_mm - ring) < 0.1) for ring in np.arange(11, 12.5, 0.02))

    assert n_in_fullest_ring("graph") > 2 * n_in_fullest_ring("poisson", edges="none")


def test_chosen_nodes_are_a_unit_apart_and_leave_no_gap_by_scipys_dijkstra():
    rng = np.random.default_rng(3)
    cost = rng.uniform(0.1, 0.4, (30, 40)).astype(np.float32)
    offsets = rng.uniform(-0.4, 0.4, (30, 40, 2)).astype(np.float32)
    ranks = rng.integers(16, size=cost.shape, dtype=np.uint8)
    ranks[:, :3] = NEVER
    chosen = choose_nodes(cost, offsets, ranks, np.array([[20, 15]]))

    cells = np.argwhere(cost > 0)[:, ::-1]
    one, other = spatial.KDTree(cells).query_pairs(1.5, output_type="ndarray").T
    xy = cells + offsets.reshape(-1, 2)
    weights = np.hypot(*(xy[one] - xy[other]).T) * (cost.flat[one] + cost.flat[other]) / 2
    graph = sparse.csr_matrix((weights, (one, other)), shape=(cost.size, cost.size))
    dots = np.flatnonzero(chosen)
    distance = sparse.csgraph.dijkstra(graph, directed=False, indices=dots)
    assert not chosen[:, :3].any()
    assert np.sort(distance[:, dots], axis=1)[:, 1].min() > 1 - 1e-5
    assert distance.min(axis=0)[ranks.ravel() != NEVER].max() < 1 + 1e-5


def test_tone_holds_across_a_wedge_and_in_a_busy_photo():
    assert worst_wedge_bias("graph") < 0.03
    assert abs(marks_tone(place_marks("graph", photo()), photo(), DOT_MM).bias) < 0.03
