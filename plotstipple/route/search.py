"""Local search on one path with fixed ends: Lin-Kernighan moves, Or-opt moves and kicks.

The names t1 to t6 are those of Lin and Kernighan, "An Effective Heuristic Algorithm for the
Traveling-Salesman Problem": a move takes out the edges t1-t2, t3-t4, ... and puts in t2-t3,
t4-t5, ... Every move is a series of flips, each of which reverses a run of the path. While a move
is being tried its flips are only listed, and positions in the path (`pos`) are looked up through
that list, so a move that fails costs nothing to undo.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from plotstipple.util.arrays import Ints
from plotstipple.util.kernels import inlined, kernel

N_CANDIDATES = 6
_MAX_FLIPS = 32
_UNDO_LOG_FLIPS = 2048
_MIN_GAIN = 1e-12  # Above rounding error, for coordinates between 0 and 1.
_NODES_FLIPPED_PER_STEP = 128  # These take about as long as one step of the search.

Records = NDArray[Any]
Record = Any
# A kernel is compiled anew for each type of integer that it is given, and for each literal.
_int = cast(Callable[[Any], int], np.int64)

# A node is numbered by the position that it had when the search began.
NODE = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("mate", np.int32),  # The mark's other end, from which it is never parted.
        ("is_queued", np.bool_),
        ("n_candidates", np.int16),
        ("candidates", np.uint32, N_CANDIDATES),
        ("distances", np.float64, N_CANDIDATES),
    ],
    align=True,
)
# Three tables in one, since the kernels are quicker the fewer arrays they hand on.
SLOT = np.dtype([("node_at", np.uint32), ("pos_of", np.uint32), ("queue", np.uint32)])
SEARCH = np.dtype(
    [
        ("free_end", np.int64),  # A node at no distance from any other, or -1.
        ("breadth", np.int64, _MAX_FLIPS),
        ("n_steps", np.int64),  # Work is counted, not timed, so that results repeat.
        ("max_steps", np.int64),
        ("queue_head", np.int64),
        ("queue_length", np.int64),
        # The move being tried, with an entry for each of its flips:
        ("lows", np.int64, _MAX_FLIPS),
        ("highs", np.int64, _MAX_FLIPS),
        ("loose_ends", np.int64, _MAX_FLIPS),
        ("gains", np.float64, _MAX_FLIPS),
        ("tried", np.int64, _MAX_FLIPS),  # A bit for each candidate.
        ("n_tried", np.int64, _MAX_FLIPS),
        # The flips made since the last kick:
        ("undo_length", np.int64),
        ("undo_log", np.int32, (_UNDO_LOG_FLIPS, 2)),
    ],
    align=True,
)


def new_search(breadth: tuple[int, ...], *, max_steps: int, free_end: int) -> Records:
    """Return the state of a search, which tries `breadth[n]` ways to go on after n flips."""
    searches = np.zeros(1, SEARCH)
    searches["breadth"][0, : len(breadth)] = breadth
    searches["max_steps"] = max_steps
    searches["free_end"] = free_end
    return searches


@inlined
def _distance(search: Record, nodes: Records, first: int, second: int) -> float:
    if first == search.free_end or second == search.free_end:
        return 0.0
    dx, dy = nodes[first].x - nodes[second].x, nodes[first].y - nodes[second].y
    return math.sqrt(dx * dx + dy * dy)


@inlined
def _pos_after(search: Record, n_flips: int, pos: int) -> int:
    """Return where the node now at `pos` would be after the listed flips."""
    for flip in range(n_flips):
        low, high = search.lows[flip], search.highs[flip]
        pos = low + high - pos if (low <= pos) & (pos <= high) else pos
    return pos


@inlined
def _pos_before(search: Record, n_flips: int, pos: int) -> int:
    """Return where the node is now that would be at `pos` after the listed flips."""
    for flip in range(n_flips - 1, -1, -1):
        low, high = search.lows[flip], search.highs[flip]
        pos = low + high - pos if (low <= pos) & (pos <= high) else pos
    return pos


@inlined
def _list_flip(search: Record, flip: int, one_gap: int, other_gap: int) -> None:
    """List the flip of all between two gaps. Gap g lies between the positions g - 1 and g."""
    search.lows[flip] = min(one_gap, other_gap)
    search.highs[flip] = max(one_gap, other_gap) - 1


@kernel
def _list_exchange(
    search: Record, slots: Records, flip: int, a: int, b: int, c: int, d: int
) -> None:
    """List the flip that turns the edges a-b and c-d into a-c and b-d."""
    pos_a = _pos_after(search, flip, _int(slots[a].pos_of))
    pos_b = _pos_after(search, flip, _int(slots[b].pos_of))
    pos_c = _pos_after(search, flip, _int(slots[c].pos_of))
    pos_d = _pos_after(search, flip, _int(slots[d].pos_of))
    _list_flip(search, flip, max(pos_a, pos_b), max(pos_c, pos_d))


@kernel
def _flip(slots: Records, low: int, high: int) -> None:
    for offset in range((high - low + 1) // 2):
        left, right = np.uint32(low + offset), np.uint32(high - offset)
        left_node, right_node = slots[left].node_at, slots[right].node_at
        slots[left].node_at, slots[right].node_at = right_node, left_node
        slots[left_node].pos_of, slots[right_node].pos_of = right, left


@kernel
def _make_flips(search: Record, nodes: Records, slots: Records, n_flips: int) -> None:
    """Carry out the listed flips, log them for undoing, and queue the nodes at their ends."""
    for flip in range(n_flips):
        low, high = search.lows[flip], search.highs[flip]
        _flip(slots, low, high)
        search.n_steps += (high - low) // _NODES_FLIPPED_PER_STEP
        search.undo_log[search.undo_length % _UNDO_LOG_FLIPS, 0] = low
        search.undo_log[search.undo_length % _UNDO_LOG_FLIPS, 1] = high
        search.undo_length += 1
        for pos in (low - 1, low, high, high + 1):
            node = slots[pos].node_at
            if not nodes[node].is_queued:
                nodes[node].is_queued = True
                slots[(search.queue_head + search.queue_length) % len(slots)].queue = node
                search.queue_length += 1


@kernel
def _lin_kernighan(
    search: Record, nodes: Records, slots: Records, t1: int, t2: int, gain: float, n_listed: int
) -> float:
    """Extend a move flip by flip, make the best part of it, and return by how much that shortens.

    After `n_listed` flips t2 is beside t1, and without that edge the path is shorter by `gain`.
    """
    best_gain, best_n_flips = _MIN_GAIN, -1
    depth = n_listed
    search.loose_ends[depth], search.gains[depth] = t2, gain
    search.tried[depth] = search.n_tried[depth] = 0
    while True:
        t2, gain = search.loose_ends[depth], search.gains[depth]
        closed_gain = gain - _distance(search, nodes, t1, t2)
        if closed_gain > best_gain:
            best_gain, best_n_flips = closed_gain, depth

        chosen, chosen_gain, chosen_t4, chosen_gap = -1, -np.inf, 0, _int(0)
        pos1 = pos2 = 0
        if search.n_tried[depth] < search.breadth[depth]:
            search.n_steps += 1
            pos1 = _pos_after(search, depth, _int(slots[t1].pos_of))
            origin2 = _int(slots[t2].pos_of)
            pos2 = _pos_after(search, depth, origin2)
            for rank in range(nodes[t2].n_candidates):
                open_gain = gain - nodes[t2].distances[rank]
                if open_gain <= best_gain:
                    break
                t3 = nodes[t2].candidates[rank]
                origin3 = _int(slots[t3].pos_of)
                # An edge that was taken out is not put back, nor is a new one taken out.
                if search.tried[depth] >> rank & 1 or abs(origin3 - origin2) == 1:
                    continue
                pos3 = _pos_after(search, depth, origin3)
                pos4 = pos3 + pos1 - pos2
                if pos4 < 0 or pos4 >= len(slots) or abs(pos3 - pos2) == 1:
                    continue
                origin4 = _pos_before(search, depth, pos4)
                t4 = _int(slots[origin4].node_at)
                if abs(origin4 - origin3) != 1 or t4 == nodes[t3].mate:
                    continue
                open_gain += _distance(search, nodes, _int(t3), t4)
                if open_gain > chosen_gain:
                    chosen, chosen_gain, chosen_t4 = rank, open_gain, t4
                    chosen_gap = max(pos3, pos4)

        if chosen >= 0:
            search.tried[depth] |= 1 << chosen
            search.n_tried[depth] += 1
            _list_flip(search, depth, max(pos1, pos2), chosen_gap)
            depth += 1
            search.loose_ends[depth], search.gains[depth] = chosen_t4, chosen_gain
            search.tried[depth] = search.n_tried[depth] = 0
        elif best_n_flips >= 0:
            _make_flips(search, nodes, slots, best_n_flips)
            return best_gain
        else:
            depth -= 1
            while depth >= n_listed and search.n_tried[depth] >= search.breadth[depth]:
                depth -= 1
            if depth < n_listed:
                return 0.0


@kernel
def _or_opt(search: Record, nodes: Records, slots: Records, t1: int, t2: int, gain: float) -> float:
    """Try the moves that shift a run of the path elsewhere, which no single flip can begin.

    The path runs t1, t2 ... t3, t4. The edge t2-t3 closes a loop, which is opened at t5-t6.
    """
    pos2 = _int(slots[t2].pos_of)
    onward = pos2 - slots[t1].pos_of
    for rank3 in range(nodes[t2].n_candidates):
        gain3 = gain - nodes[t2].distances[rank3]
        if gain3 <= _MIN_GAIN:
            break
        t3 = _int(nodes[t2].candidates[rank3])
        pos3 = _int(slots[t3].pos_of)
        if abs(pos3 - pos2) == 1 or not 0 <= pos3 + onward < len(slots):
            continue
        t4 = _int(slots[pos3 + onward].node_at)
        if t4 == nodes[t3].mate:
            continue
        gain4 = gain3 + _distance(search, nodes, t3, t4)
        loop_length = (pos3 - pos2) * onward % len(slots)
        for rank5 in range(nodes[t4].n_candidates):
            gain5 = gain4 - nodes[t4].distances[rank5]
            if gain5 <= _MIN_GAIN:
                break
            t5 = _int(nodes[t4].candidates[rank5])
            pos5 = _int(slots[t5].pos_of)
            if (pos5 - pos2) * onward % len(slots) >= loop_length:
                continue
            for side in (onward, -onward):
                if not 0 <= pos5 + side < len(slots):
                    continue
                t6 = _int(slots[pos5 + side].node_at)
                if t6 == nodes[t5].mate or t6 == t1:
                    continue
                n_flips = _list_shift(search, slots, t1, t2, t3, t4, t5, t6, side == onward)
                gain6 = gain5 + _distance(search, nodes, t5, t6)
                made = _lin_kernighan(search, nodes, slots, t1, t6, gain6, n_flips)
                if made:
                    return made
    return 0.0


@kernel
def _list_shift(
    search: Record,
    slots: Records,
    t1: int,
    t2: int,
    t3: int,
    t4: int,
    t5: int,
    t6: int,
    is_t6_onward: bool,
) -> int:
    """List the flips that leave t6 beside t1, and return their number."""
    flip = _int(0)
    if is_t6_onward:
        _list_exchange(search, slots, flip, t1, t2, t3, t4)
        _list_exchange(search, slots, flip + 1, t1, t3, t6, t5)
        _list_exchange(search, slots, flip + 2, t3, t5, t2, t4)
        return 3
    _list_exchange(search, slots, flip, t1, t2, t6, t5)
    _list_exchange(search, slots, flip + 1, t2, t5, t3, t4)
    return 2


@kernel
def optimise(searches: Records, nodes: Records, slots: Records) -> float:
    """Make moves from the queued nodes until none helps, and return by how much they shorten."""
    search = searches[0]
    total_gain = 0.0
    while search.queue_length and search.n_steps < search.max_steps:
        t2 = _int(slots[search.queue_head].queue)
        search.queue_head = (search.queue_head + 1) % len(slots)
        search.queue_length -= 1
        nodes[t2].is_queued = False
        for side in (-1, 1):
            pos1 = slots[t2].pos_of + side
            if not 0 <= pos1 < len(slots):
                continue
            t1 = _int(slots[pos1].node_at)
            if t1 == nodes[t2].mate:
                continue
            length = _distance(search, nodes, t1, t2)
            gain = _lin_kernighan(search, nodes, slots, t1, t2, length, _int(0))
            if not gain:
                gain = _or_opt(search, nodes, slots, t1, t2, length)
            if gain:
                total_gain += gain
                break
    return total_gain


@inlined
def _open_gap(nodes: Records, slots: Records, gap: int) -> int:
    """Return this gap, or the next if this one lies within a mark."""
    return gap + (nodes[slots[gap - 1].node_at].mate == slots[gap].node_at)


@kernel
def kick_and_optimise(searches: Records, nodes: Records, slots: Records, kicks: Ints) -> None:
    """Iterated local search: make a double-bridge kick, optimise, and undo both if that is longer.

    The kick swaps two adjacent runs. `kicks` is (n, 3): the gaps before, between and after them.
    """
    search = searches[0]
    for index in range(len(kicks)):
        if search.n_steps >= search.max_steps:
            return
        first = _open_gap(nodes, slots, kicks[index, 0])
        middle = _open_gap(nodes, slots, kicks[index, 1])
        last = _open_gap(nodes, slots, kicks[index, 2])
        if not first < middle < last < len(slots):
            continue
        a, b = _int(slots[first - 1].node_at), _int(slots[first].node_at)
        c, d = _int(slots[middle - 1].node_at), _int(slots[middle].node_at)
        e, f = _int(slots[last - 1].node_at), _int(slots[last].node_at)
        gain = 0.0
        for one, old, new in ((a, b, d), (c, d, f), (e, f, b)):
            gain += _distance(search, nodes, one, old) - _distance(search, nodes, one, new)
        flip = _int(0)
        _list_flip(search, flip, first, middle)
        _list_flip(search, flip + 1, middle, last)
        _list_flip(search, flip + 2, first, last)
        search.undo_length = 0
        _make_flips(search, nodes, slots, flip + 3)
        gain += optimise(searches, nodes, slots)
        if gain < 0 and search.undo_length <= _UNDO_LOG_FLIPS:
            for entry in range(search.undo_length - 1, -1, -1):
                _flip(slots, _int(search.undo_log[entry, 0]), _int(search.undo_log[entry, 1]))
