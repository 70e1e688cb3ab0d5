"""Choosing nodes of a weighted grid graph, each on the frontier of those chosen before."""

import heapq
import math

import numpy as np

from plotstipple.util import progress
from plotstipple.util.arrays import Bools, Bytes, Floats32, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel

N_RANKS = 16
NEVER = 255
_NOT_QUEUED = -2
_END = -1
_DOTS_PER_CALL = 10_000
# A key on the heap is a distance, in these steps, above the bits of its node.
_NODE_BITS = 32
_DISTANCE_STEPS = 2**24
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


@inlined
def _enqueue(node: int, rank: int, ends: Ints, next_node: Ints32) -> None:
    if ends[rank, 0] == _END:
        ends[rank, 0] = node
    else:
        next_node[ends[rank, 1]] = node
    ends[rank, 1], next_node[node] = node, _END


@inlined
def _dequeue(ends: Ints, next_node: Ints32) -> int:
    for rank in range(N_RANKS - 1, -1, -1):
        node = int(ends[rank, 0])
        if node != _END:
            ends[rank, 0] = next_node[node]
            return node
    return _END


@kernel
def _choose(
    nodes: Floats32,
    columns: int,
    ranks: Bytes,
    starts: Ints,
    ends: Ints,
    next_node: Ints32,
    chosen_out: Bools,
) -> tuple[int, int]:
    """Choose a batch of nodes. Return their number, and that of the starts used up.

    Each node is its cost, its offset in x and y, and its distance from the nearest chosen one.
    The frontier is a queue per rank: `ends` has its first and last node, `next_node` the next.
    """
    heap = [0]  # An item gives the list its type.
    heap.pop()
    n_chosen = n_starts = 0
    while n_chosen < _DOTS_PER_CALL:
        dot = _dequeue(ends, next_node)
        if dot == _END:
            if n_starts == len(starts):
                break
            dot, n_starts = starts[n_starts], n_starts + 1
        if nodes[dot, 3] < 1 or ranks[dot] == NEVER:
            continue
        chosen_out[dot], nodes[dot, 3] = True, 0
        n_chosen += 1
        heap.append(dot)
        while heap:  # Dijkstra's algorithm, as far as a distance of 1.
            key = heapq.heappop(heap)
            node = key & (2**_NODE_BITS - 1)
            if key >> _NODE_BITS > int(nodes[node, 3] * _DISTANCE_STEPS):
                continue
            for dx, dy in _STEPS:
                other = node + dy * columns + dx
                if nodes[other, 3] <= nodes[node, 3]:
                    continue
                x, y = dx + nodes[other, 1] - nodes[node, 1], dy + nodes[other, 2] - nodes[node, 2]
                cost = math.sqrt(x * x + y * y) * (nodes[node, 0] + nodes[other, 0]) / 2
                distance = np.float32(nodes[node, 3] + cost)
                if distance >= nodes[other, 3]:
                    continue
                nodes[other, 3] = distance
                if distance < 1:
                    heapq.heappush(heap, int(distance * _DISTANCE_STEPS) << _NODE_BITS | other)
                elif next_node[other] == _NOT_QUEUED and ranks[other] != NEVER:
                    _enqueue(other, ranks[other], ends, next_node)
    return n_chosen, n_starts


def choose_nodes(cost: Floats32, offsets: Floats32, ranks: Bytes, starts: Ints) -> Bools:
    """Mark nodes of a grid so that the cheapest path between any two costs at least 1.

    Args:
        cost: (rows, columns), above 0: what a path costs at each node, per cell of its length.
        offsets: (rows, columns, 2), each node's x and y from its cell's centre, in cells.
        ranks: Below `N_RANKS`, or `NEVER`. The frontier's highest rank is chosen next.
        starts: (n, 2) columns and rows, tried in turn whenever the frontier is empty. Progress
            is reported against their number.
    """
    rows, columns = cost.shape
    if ranks.shape != cost.shape or ((ranks >= N_RANKS) & (ranks != NEVER)).any():
        raise ValueError(f"Each node needs a rank below {N_RANKS}.")
    if not cost.min() > 0 or ((starts < 0) | (starts >= (columns, rows))).any():
        raise ValueError("Costs must be above 0, and starts inside the grid.")
    # The rim has a distance of 0, so no path enters it.
    nodes = np.zeros((rows + 2, columns + 2, 4), np.float32)
    inside = nodes[1:-1, 1:-1]
    inside[..., 0], inside[..., 1:3], inside[..., 3] = cost, offsets, np.inf
    chosen = np.zeros(nodes.shape[:2], dtype=bool)
    graph = (nodes.reshape(-1, 4), columns + 2, np.pad(ranks, 1).ravel())
    untried = (starts[:, 1] + 1) * (columns + 2) + starts[:, 0] + 1
    ends = np.full((N_RANKS, 2), _END, np.int64)
    next_node = np.full(chosen.size, _NOT_QUEUED, np.int32)
    with progress.task("Placing dots", len(starts)) as advance:
        n_chosen = _DOTS_PER_CALL
        while n_chosen == _DOTS_PER_CALL:
            n_chosen, n_tried = _choose(*graph, untried, ends, next_node, chosen.ravel())
            untried = untried[n_tried:]
            advance(n_chosen)
    return chosen[1:-1, 1:-1]
