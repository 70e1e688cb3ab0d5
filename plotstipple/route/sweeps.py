"""Shortening a long path on all cores, by cutting it into stretches whose ends stay put.

A stretch is a run of the path, not a tile of the page, so its border is ragged and leaves no seam.
Each sweep cuts in other places, and looks again only where that brings new neighbours together.
The cuts depend on the path's length alone, never on the number of threads.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plotstipple.route import search
from plotstipple.util.arrays import Bytes, Floats, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_map

_LONGEST_KICKED_RUN = 100
_FEWEST_NODES_TO_KICK = 4
_MOST_KICKS_PER_NODE = 8
_MOST_STEPS_PER_STRETCH = 6_000_000  # Far above the usual; it bounds the wait for Ctrl-C.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Graph(NamedTuple):
    """The nodes that a path runs through.

    Attributes:
        xy: (nodes, 2), between 0 and 1.
        mate: The node that must stay beside each node; itself if there is none.
        nearest: (nodes, k), the neighbours that moves may link it to, nearest first.
        is_open: Whether the path's last node stands for "anywhere", at no distance from any other.
    """

    xy: Floats
    mate: Ints32
    nearest: Ints32
    is_open: bool


@dataclasses.dataclass(frozen=True)
class Sweep:
    """One pass over the whole path.

    Attributes:
        stretch_nodes: The most nodes in a stretch. Longer ones see more moves, but flip slower.
        breadth: How many ways to go on are tried after each flip of a move.
        kicks_per_node: How often to disturb the path once no move helps.
        least_kicks: Kicks for a short path, which can afford more of them.
    """

    stretch_nodes: int
    breadth: tuple[int, ...]
    kicks_per_node: float = 0.0
    least_kicks: int = 0


@inlined
def _distance(xy: Floats, one: int, other: int) -> float:
    dx, dy = xy[one, 0] - xy[other, 0], xy[one, 1] - xy[other, 1]
    return math.sqrt(dx * dx + dy * dy)


@kernel
def _load_stretch(
    start: int,
    path: Ints32,
    place: Ints32,
    graph: Graph,
    seen: Bytes,
    nodes: search.Records,
    slots: search.Records,
) -> int:
    """Copy a stretch, and return how many of its nodes are queued for the search.

    Those are the nodes that have a neighbour in reach for the first time (`seen` has a bit for
    each), and those from which the path strays past all their neighbours.
    """
    xy, mate, nearest, _ = graph
    n_queued = 0
    for local in range(len(nodes)):
        node, entry = path[start + local], nodes[local]
        entry.x, entry.y = xy[node, 0], xy[node, 1]
        entry.mate = place[mate[node]] - start
        count = in_reach = 0
        for rank in range(nearest.shape[1]):
            other = nearest[node, rank]
            if 0 <= place[other] - start < len(nodes) and other != mate[node]:
                entry.candidates[count] = place[other] - start
                entry.distances[count] = _distance(xy, node, other)
                count += 1
                in_reach |= 1 << rank
        entry.n_candidates = count
        slots[local].node_at = slots[local].place_of = local
        # The two ends belong to other threads' stretches too, so `seen` is not theirs to use.
        entry.is_queued = True
        if 0 < local < len(nodes) - 1:
            longest = max(
                _distance(xy, node, path[start + local - 1]),
                _distance(xy, node, path[start + local + 1]),
            )
            is_stray = longest > _distance(xy, node, nearest[node, -1])
            entry.is_queued = is_stray or in_reach & ~seen[node] != 0
            seen[node] |= in_reach
        if entry.is_queued:
            slots[n_queued].queue = local
            n_queued += 1
    return n_queued


def _cuts(n_nodes: int, stretch_nodes: int, turn: int) -> list[int]:
    """Return the places at which a path is cut on its `turn`th sweep, both ends included."""
    if n_nodes <= stretch_nodes:
        return [0, n_nodes - 1]
    n_stretches = 2 * math.ceil(n_nodes / stretch_nodes / 2)
    shift = turn * _GOLDEN_RATIO % 1
    inner = (np.arange(n_stretches) + shift) * (n_nodes - 1) / n_stretches
    return sorted({0, *inner.astype(int).tolist(), n_nodes - 1})


def _random_kicks(n_nodes: int, n_kicks: int, seed: tuple[int, ...]) -> Ints:
    random = np.random.default_rng(seed)
    runs = random.integers(1, min(_LONGEST_KICKED_RUN, n_nodes // 2), (n_kicks, 2), endpoint=True)
    runs = runs[runs.sum(axis=1) < n_nodes - 1]
    first = random.integers(1, n_nodes - runs.sum(axis=1))
    return np.cumsum(np.column_stack([first, runs]), axis=1)


def shorten(
    path: Ints32,
    graph: Graph,
    sweeps: tuple[Sweep, ...],
    seed: int,
    advance: Callable[[float], None],
) -> None:
    """Shorten a path through all nodes, in place. `advance` hears of fractions that sum to 1."""
    seen = np.zeros(len(path), np.uint8)
    place = np.empty_like(path)

    def shorten_stretch(job: tuple[int, int, int]) -> None:
        turn, start, stop = job
        sweep, n_nodes = sweeps[turn], stop - start
        nodes, slots = np.empty(n_nodes, search.NODE), np.empty(n_nodes, search.SLOT)
        state = search.new_search(
            sweep.breadth,
            most_steps=_MOST_STEPS_PER_STRETCH,
            free_end=n_nodes - 1 if graph.is_open and stop == len(path) else -1,
        )
        state["queue_length"] = _load_stretch(start, path, place, graph, seen, nodes, slots)
        search.descend(state, nodes, slots)
        kicks_per_node = max(sweep.kicks_per_node, sweep.least_kicks / len(path))
        n_kicks = int(n_nodes * min(kicks_per_node, _MOST_KICKS_PER_NODE))
        if n_kicks and n_nodes >= _FEWEST_NODES_TO_KICK:
            search.kick(state, nodes, slots, _random_kicks(n_nodes, n_kicks, (seed, turn, start)))
        path[start + 1 : stop - 1] = path[start:stop][slots["node_at"][1:-1]]
        advance((n_nodes - 1) / (len(path) - 1) / len(sweeps))

    for turn, sweep in enumerate(sweeps):
        place[path] = np.arange(len(path), dtype=np.int32)
        cuts = _cuts(len(path), sweep.stretch_nodes, turn)
        parallel_map(shorten_stretch, [(turn, a, b + 1) for a, b in itertools.pairwise(cuts)])
