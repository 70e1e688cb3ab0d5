"""A multilevel heuristic for the travelling-salesman path.

Greedy matching links the nodes into chains. A chain is just a mark with two ends, so putting the
chains in order is the same problem at a fraction of the size. Its answer is the first path through
all nodes, which local search then shortens. The long hops between far-apart groups are thus settled
at a level where the groups are neighbours.
"""

from collections.abc import Callable

import numpy as np

from plotstipple.route.chains import follow_chains, link_chains
from plotstipple.route.neighbours import sort_and_find_nearest
from plotstipple.route.search import N_CANDIDATES
from plotstipple.route.sweeps import Graph, Sweep, shorten_path
from plotstipple.util.arrays import Floats, Ints32

_NEIGHBOURS_SHARE, _COARSER_SHARE, _SEARCH_SHARE = 0.15, 0.15, 0.7


def find_short_path(
    xy: Floats,
    mate: Ints32,
    *,
    is_open: bool,
    sweeps: tuple[Sweep, ...],
    seed: int,
    advance: Callable[[float], None],
) -> Ints32:
    """Return a short path from the first node to the last, through all the others.

    `xy`, `mate` and `is_open` are as in `Graph`, and both arrays are overwritten. `advance` is
    called from any thread with fractions of the work, which sum to 1.
    """
    source, nearest = sort_and_find_nearest(
        xy, N_CANDIDATES, lambda part: advance(part * _NEIGHBOURS_SHARE)
    )
    renumbered = np.empty_like(source)
    np.put(renumbered, source, np.arange(len(xy), dtype=np.int32))
    mate[:] = np.take(renumbered, np.take(mate, source))
    first, last = terminals = renumbered[[0, -1]]

    chains = link_chains(xy, mate, nearest, terminals)
    ends = np.hstack([first, chains.ends, last])
    if len(chains.ends) > 2:
        renumbered[ends] = np.arange(len(ends))
        coarse_path = find_short_path(
            xy[ends],
            renumbered[chains.far_end[ends]],
            is_open=is_open,
            sweeps=sweeps,
            seed=seed,
            advance=lambda part: advance(part * _COARSER_SHARE),
        )
        ends = ends[coarse_path]
    else:
        advance(_COARSER_SHARE)
    path = follow_chains(chains, ends)
    del chains, renumbered

    graph = Graph(xy, mate, nearest, is_open)
    shorten_path(path, graph, sweeps, seed, lambda part: advance(part * _SEARCH_SHARE))
    return source[path]
