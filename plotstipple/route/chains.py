"""Greedy matching: nodes are linked into chains along the shortest edges to their neighbours."""

from typing import NamedTuple

import numpy as np

from plotstipple.util.arrays import Bytes, Floats, Ints32
from plotstipple.util.kernels import inlined, kernel

_NODES_PER_CALL = 1 << 19
_MAX_WALK_STEPS = 8
_CLEARLY_SHORTER = 0.9  # Of squared lengths.
_LINKED_RANKS = 4  # A mate and two terminals may take three of them, and one link must be made.
# A long curve is left in pieces, so that a coarser level can break into it anywhere.
_MAX_CHAIN_NODES = 32


class Chains(NamedTuple):
    """Nodes linked into chains.

    Attributes:
        links: (nodes, 2), the nodes on either side, or -1. The first is filled first.
        far_end: For a node that ends a chain, the other end; itself if it is alone.
        ends: The nodes that end a chain.
    """

    links: Ints32
    far_end: Ints32
    ends: Ints32


@inlined
def _best_partner(
    xy: Floats, nearest: Ints32, n_free: Bytes, far_end: Ints32, size: Bytes, node: int
) -> tuple[int, float]:
    """Return the nearest neighbour that `node` can be linked to, and its squared distance."""
    for rank in range(min(nearest.shape[1], _LINKED_RANKS)):
        other = nearest[node, rank]
        if n_free[other] and other != far_end[node]:
            if size[node] + size[other] > _MAX_CHAIN_NODES:
                break
            dx, dy = xy[node, 0] - xy[other, 0], xy[node, 1] - xy[other, 1]
            return other, dx * dx + dy * dy
    return -1, np.inf


@kernel
def _link_greedily(
    start: int,
    stop: int,
    xy: Floats,
    nearest: Ints32,
    n_free: Bytes,
    links: Ints32,
    far_end: Ints32,
    size: Bytes,
) -> None:
    """Walk from each node to an edge with no clearly shorter rival, which saves sorting the edges.

    The next walk begins at the chain's new end. That settles near ties so that rows of dots are
    followed and hatching runs to and fro.
    """
    for root in range(start, stop):
        origin = root
        while n_free[origin]:
            node = partner = origin
            shortest = np.inf
            for _ in range(_MAX_WALK_STEPS):
                onward, squared_distance = _best_partner(
                    xy, nearest, n_free, far_end, size, partner
                )
                if squared_distance >= _CLEARLY_SHORTER * shortest:
                    break
                node, partner, shortest = partner, onward, squared_distance
            if node != partner:
                links[node, 2 - n_free[node]] = partner
                links[partner, 2 - n_free[partner]] = node
                n_free[node] -= 1
                n_free[partner] -= 1
                head, tail = far_end[node], far_end[partner]
                far_end[head], far_end[tail] = tail, head
                size[head] = size[tail] = size[node] + size[partner]
                origin = tail
            elif origin != root:
                origin = root
            else:
                break


@kernel
def _append_chains(entries: Ints32, links: Ints32, path: Ints32, filled: int) -> int:
    for index in range(len(entries)):
        previous, node = -1, entries[index]
        while node >= 0:
            path[filled] = node
            filled += 1
            previous, node = node, links[node, 0] + links[node, 1] - previous
    return filled


def link_chains(xy: Floats, mate: Ints32, nearest: Ints32, terminals: Ints32) -> Chains:
    """Link nodes to their `nearest`. Each starts out linked to its mate; `terminals` stay alone."""
    is_paired = mate != np.arange(len(xy), dtype=np.int32)
    links = np.full((len(xy), 2), -1, np.int32)
    np.copyto(links[:, 0], mate, where=is_paired)
    far_end = mate.copy()
    size = 1 + is_paired.astype(np.uint8)  # Of the chain that a node ends.
    n_free = 3 - size
    n_free[terminals] = 0
    for start in range(0, len(xy), _NODES_PER_CALL):
        stop = min(start + _NODES_PER_CALL, len(xy))
        _link_greedily(start, stop, xy, nearest, n_free, links, far_end, size)
    return Chains(links, far_end, np.flatnonzero(n_free).astype(np.int32))


def follow_chains(chains: Chains, path_of_ends: Ints32) -> Ints32:
    """Turn a path through the ends of all chains into one through all nodes."""
    is_entry = np.concatenate([[True], chains.far_end[path_of_ends[1:]] != path_of_ends[:-1]])
    entries = path_of_ends[is_entry]
    path = np.empty(len(chains.links), np.int32)
    filled = 0
    for batch in np.array_split(entries, 1 + len(path) // _NODES_PER_CALL):
        filled = _append_chains(batch, chains.links, path, filled)
    return path
