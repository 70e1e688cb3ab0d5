"""Rerouting a tour over ink (by Dijkstra's algorithm) where an edge bridges bare paper."""

from typing import Any

import numpy as np
import scipy

from plotstipple.route.crossings import remove_crossings
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Bools, Floats, Ints
from plotstipple.util.kernels import N_THREADS, parallel_map

_MIN_BRIDGE_DOTS = 1.5
_MAX_DETOUR_DOTS = 600.0
_REACH_BRIDGES = 12.0  # A detour strays at most this many of its bridge's lengths.
_MAX_DETOURS = 16  # In each round.
_N_ROUNDS = 3
_N_NEIGHBOURS = 8
_N_SAMPLES = 8
_SHARED_EDGE_COST = 4.0


def _bare_mm(target: Target, from_mm: Floats, to_mm: Floats) -> Floats:
    """Return about how much of each edge lies over bare paper."""
    run_mm = to_mm - from_mm

    def is_bare(sample: int) -> Bools:
        return target.at(from_mm + (sample + 0.5) / _N_SAMPLES * run_mm) == 0

    n_bare = np.sum(parallel_map(is_bare, range(_N_SAMPLES)), axis=0)
    return np.asarray(np.hypot(*run_mm.T) * n_bare / _N_SAMPLES)


def reroute_bridges(xy_mm: Floats, target: Target, dot_mm: float) -> Floats:
    """Reorder a loop's (n, 2) corners to avoid its longest bridges. Those to islands stay."""
    for _ in range(_N_ROUNDS):
        bare_mm = _bare_mm(target, xy_mm, np.roll(xy_mm, -1, axis=0))
        bridges = np.flatnonzero(bare_mm > _MIN_BRIDGE_DOTS * dot_mm)
        if not len(bridges) or len(xy_mm) <= _N_NEIGHBOURS:
            break
        longest = bridges[np.argsort(-bare_mm[bridges], kind="stable")][:_MAX_DETOURS]
        tour = _insert_detours(xy_mm, longest, target, dot_mm)
        if (np.diff(tour) == 1).all():
            break
        xy_mm = xy_mm[remove_crossings(xy_mm, tour)]
    return xy_mm


def _insert_detours(xy_mm: Floats, bridges: Ints, target: Target, dot_mm: float) -> Ints:
    """Return a tour in which each bridge has taken the corners along the shortest inked way."""
    n_corners = len(xy_mm)
    ends = (bridges + 1) % n_corners
    reach_mm = _REACH_BRIDGES * np.hypot(*(xy_mm[ends] - xy_mm[bridges]).T)
    # Only the bridges' surroundings are searched, so a large page costs no more than a small one.
    is_near = np.zeros(n_corners, bool)
    is_near[bridges] = is_near[ends] = True
    for (x_mm, y_mm), side_mm in zip(
        xy_mm[bridges], np.minimum(reach_mm, _MAX_DETOUR_DOTS * dot_mm / 2), strict=True
    ):
        is_near |= (abs(xy_mm[:, 0] - x_mm) < side_mm) & (abs(xy_mm[:, 1] - y_mm) < side_mm)
    near = np.flatnonzero(is_near)
    graph = _inked_graph(xy_mm[near], target, dot_mm)
    lengths_mm = graph.data.copy()
    firsts, lasts = np.searchsorted(near, (bridges, ends))
    rank = np.arange(n_corners, dtype=float)
    is_taken = np.zeros(len(near), bool)
    is_taken[firsts] = is_taken[lasts] = True
    for first, last, side_mm in zip(firsts, lasts, reach_mm, strict=True):
        graph.data = np.where(is_taken[graph.indices], _SHARED_EDGE_COST * lengths_mm, lengths_mm)
        limit_mm = min(3 * side_mm, _MAX_DETOUR_DOTS * dot_mm)
        _, before = scipy.sparse.csgraph.dijkstra(
            graph, indices=first, limit=limit_mm, return_predecessors=True
        )
        detour, corner = [], before[last]
        while corner >= 0 and corner != first:
            if not is_taken[corner]:
                detour.append(corner)
            corner = before[corner]
        rank[near[detour]] = near[first] + np.linspace(0.9, 0.1, len(detour))
        is_taken[detour] = True
    return np.argsort(rank, kind="stable")


def _inked_graph(xy_mm: Floats, target: Target, dot_mm: float) -> Any:
    """Return a sparse array of the lengths from corners to their neighbours, over ink only."""
    n_corners = len(xy_mm)
    n_neighbours = min(_N_NEIGHBOURS, n_corners - 1)
    lengths_mm, near = scipy.spatial.KDTree(xy_mm).query(
        xy_mm, range(2, n_neighbours + 2), workers=N_THREADS
    )
    # The paths of older scipy take only 32-bit indices.
    one = np.arange(n_corners, dtype=np.int32).repeat(n_neighbours)
    other = near.ravel().astype(np.int32)
    on_ink = _bare_mm(target, xy_mm[one], xy_mm[other]) < dot_mm / 2
    graph = scipy.sparse.csr_array(
        (lengths_mm.ravel()[on_ink] + 1e-9, (one[on_ink], other[on_ink])), (n_corners, n_corners)
    )
    return graph.maximum(graph.T)
