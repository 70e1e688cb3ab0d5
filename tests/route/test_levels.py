import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from plotstipple.route.levels import find_short_path
from plotstipple.route.sweeps import Sweep


@given(st.integers(1, 150), st.integers(0, 150), st.integers(2, 60), st.booleans(), st.integers(0))
def test_no_cut_loses_a_node_or_parts_the_ends_of_a_mark(n_dots, n_pairs, stretch, is_open, seed):
    n_nodes = 2 + n_dots + 2 * n_pairs
    xy = np.random.default_rng(seed).random((n_nodes, 2)).round(1 + seed % 3)
    mate = np.arange(n_nodes, dtype=np.int32)
    mate[1 : 1 + 2 * n_pairs] = mate[2 * n_pairs : 0 : -1]
    sweeps = (Sweep(stretch, (5, 3, 1, 1), kicks_per_node=1),) * 3
    path = find_short_path(
        xy, mate.copy(), is_open=is_open, sweeps=sweeps, seed=seed, advance=float
    )
    assert (path[0], path[-1]) == (0, n_nodes - 1)
    assert sorted(path) == list(range(n_nodes))
    place = np.argsort(path)
    assert np.abs(place - place[mate]).max() <= 1
