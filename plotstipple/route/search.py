"""Local search on one path with fixed ends: Lin-Kernighan moves, Or-opt moves and kicks.

The names t1 to t6 are those of Lin and Kernighan, "An Effective Heuristic Algorithm for the
Traveling-Salesman Problem": a move takes out the edges t1-t2, t3-t4, ... and puts in t2-t3,
t4-t5, ... Every move is a series of flips, each of which reverses a run of the path. While a move
is being tried its flips are only listed, and places are looked up through that list, so a move
that fails costs nothing to take back.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from plotstipple.util.arrays import Ints
from plotstipple.util.kernels import inlined, kernel

N_CANDIDATES = 6
_MOST_FLIPS = 32
_JOURNAL_FLIPS = 2048
_LEAST_GAIN = 1e-12  # Above rounding error, for coordinates between 0 and 1.
_PLACES_FLIPPED_PER_STEP = 128  # These take about as long as one step of the search.

Records = NDArray[Any]
Record = Any
# A kernel is compiled anew for each type of integer that it is given, and for each literal.
_int = cast(Callable[[Any], int], np.int64)

# A node is numbered by the place that it had when the search began.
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
SLOT = np.dtype([("node_at", np.uint32), ("place_of", np.uint32), ("queue", np.uint32)])
SEARCH = np.dtype(
    [
        ("free_end", np.int64),  # A node at no distance from any other, or -1.
        ("breadth", np.int64, _MOST_FLIPS),
        ("n_steps", np.int64),  # Work is counted, not timed, so that results repeat.
        ("most_steps", np.int64),
        ("queue_head", np.int64),
        ("queue_length", np.int64),
        # The move being tried, with an entry for each of its flips:
        ("lows", np.int64, _MOST_FLIPS),
        ("highs", np.int64, _MOST_FLIPS),
        ("loose_ends", np.int64, _MOST_FLIPS),
        ("gains", np.float64, _MOST_FLIPS),
        ("tried", np.int64, _MOST_FLIPS),  # A bit for each candidate.
        ("n_tried", np.int64, _MOST_FLIPS),
        # The flips made since the last kick:
        ("journal_length", np.int64),
        ("journal", np.int32, (_JOURNAL_FLIPS, 2)),
    ],
    align=True,
)


def new_search(breadth: tuple[int, ...], *, most_steps: int, free_end: int) -> Records:
    """Return the state of a search, which tries `breadth[n]` ways to go on after n flips."""
    searches = np.zeros(1, SEARCH)
    searches["breadth"][0, : len(breadth)] = breadth
    searches["most_steps"] = most_steps
    searches["free_end"] = free_end
    return searches


@inlined
def _distance(search: Record, nodes: Records, first: int, second: int) -> float:
    if first == search.free_end or second == search.free_end:
        return 0.0
    dx, dy = nodes[first].x - nodes[second].x, nodes[first].y - nodes[second].y
    return math.sqrt(dx * dx + dy * dy)


@inlined
def _place_after(search: Record, n_flips: int, place: int) -> int:
    """Return where the node now at `place` would be after the listed flips."""
    for flip in range(n_flips):
        low, high = search.lows[flip], search.highs[flip]
        place = low + high - place if (low <= place) & (place <= high) else place
    return place


@inlined
def _place_before(search: Record, n_flips: int, place: int) -> int:
    """Return where the node is now that would be at `place` after the listed flips."""
    for flip in range(n_flips - 1, -1, -1):
        low, high = search.lows[flip], search.highs[flip]
        place = low + high - place if (low <= place) & (place <= high) else place
    return place


@inlined
def _list_flip(search: Record, flip: int, one_gap: int, other_gap: int) -> None:
    """List the flip of all between two gaps. Gap g lies between the places g - 1 and g."""
    search.lows[flip] = min(one_gap, other_gap)
    search.highs[flip] = max(one_gap, other_gap) - 1


@kernel
def _list_exchange(
    search: Record, slots: Records, flip: int, a: int, b: int, c: int, d: int
) -> None:
    """List the flip that turns the edges a-b and c-d into a-c and b-d."""
    place_a = _place_after(search, flip, _int(slots[a].place_of))
    place_b = _place_after(search, flip, _int(slots[b].place_of))
    place_c = _place_after(search, flip, _int(slots[c].place_of))
    place_d = _place_after(search, flip, _int(slots[d].place_of))
    _list_flip(search, flip, max(place_a, place_b), max(place_c, place_d))


@kernel
def _flip(slots: Records, low: int, high: int) -> None:
    for offset in range((high - low + 1) // 2):
        left, right = np.uint32(low + offset), np.uint32(high - offset)
        left_node, right_node = slots[left].node_at, slots[right].node_at
        slots[left].node_at, slots[right].node_at = right_node, left_node
        slots[left_node].place_of, slots[right_node].place_of = right, left


@kernel
def _make_flips(search: Record, nodes: Records, slots: Records, n_flips: int) -> None:
    """Carry out the listed flips, note them in the journal, and queue the nodes at their ends."""
    for flip in range(n_flips):
        low, high = search.lows[flip], search.highs[flip]
        _flip(slots, low, high)
        search.n_steps += (high - low) // _PLACES_FLIPPED_PER_STEP
        search.journal[search.journal_length % _JOURNAL_FLIPS, 0] = low
        search.journal[search.journal_length % _JOURNAL_FLIPS, 1] = high
        search.journal_length += 1
        for place in (low - 1, low, high, high + 1):
            node = slots[place].node_at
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
    best_gain, best_n_flips = _LEAST_GAIN, -1
    depth = n_listed
    search.loose_ends[depth], search.gains[depth] = t2, gain
    search.tried[depth] = search.n_tried[depth] = 0
    while True:
        t2, gain = search.loose_ends[depth], search.gains[depth]
        closed_gain = gain - _distance(search, nodes, t1, t2)
        if closed_gain > best_gain:
            best_gain, best_n_flips = closed_gain, depth

        chosen, chosen_gain, chosen_t4, chosen_gap = -1, -np.inf, 0, _int(0)
        place1 = place2 = 0
        if search.n_tried[depth] < search.breadth[depth]:
            search.n_steps += 1
            place1 = _place_after(search, depth, _int(slots[t1].place_of))
            origin2 = _int(slots[t2].place_of)
            place2 = _place_after(search, depth, origin2)
            for rank in range(nodes[t2].n_candidates):
                open_gain = gain - nodes[t2].distances[rank]
                if open_gain <= best_gain:
                    break
                t3 = nodes[t2].candidates[rank]
                origin3 = _int(slots[t3].place_of)
                # An edge that was taken out is not put back, nor is a new one taken out.
                if search.tried[depth] >> rank & 1 or abs(origin3 - origin2) == 1:
                    continue
                place3 = _place_after(search, depth, origin3)
                place4 = place3 + place1 - place2
                if place4 < 0 or place4 >= len(slots) or abs(place3 - place2) == 1:
                    continue
                origin4 = _place_before(search, depth, place4)
                t4 = _int(slots[origin4].node_at)
                if abs(origin4 - origin3) != 1 or t4 == nodes[t3].mate:
                    continue
                open_gain += _distance(search, nodes, _int(t3), t4)
                if open_gain > chosen_gain:
                    chosen, chosen_gain, chosen_t4 = rank, open_gain, t4
                    chosen_gap = max(place3, place4)

        if chosen >= 0:
            search.tried[depth] |= 1 << chosen
            search.n_tried[depth] += 1
            _list_flip(search, depth, max(place1, place2), chosen_gap)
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
    place2 = _int(slots[t2].place_of)
    onward = place2 - slots[t1].place_of
    for rank3 in range(nodes[t2].n_candidates):
        gain3 = gain - nodes[t2].distances[rank3]
        if gain3 <= _LEAST_GAIN:
            break
        t3 = _int(nodes[t2].candidates[rank3])
        place3 = _int(slots[t3].place_of)
        if abs(place3 - place2) == 1 or not 0 <= place3 + onward < len(slots):
            continue
        t4 = _int(slots[place3 + onward].node_at)
        if t4 == nodes[t3].mate:
            continue
        gain4 = gain3 + _distance(search, nodes, t3, t4)
        loop_length = (place3 - place2) * onward % len(slots)
        for rank5 in range(nodes[t4].n_candidates):
            gain5 = gain4 - nodes[t4].distances[rank5]
            if gain5 <= _LEAST_GAIN:
                break
            t5 = _int(nodes[t4].candidates[rank5])
            place5 = _int(slots[t5].place_of)
            if (place5 - place2) * onward % len(slots) >= loop_length:
                continue
            for side in (onward, -onward):
                if not 0 <= place5 + side < len(slots):
                    continue
                t6 = _int(slots[place5 + side].node_at)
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
def descend(searches: Records, nodes: Records, slots: Records) -> float:
    """Make moves from the queued nodes until none helps, and return by how much they shorten."""
    search = searches[0]
    total_gain = 0.0
    while search.queue_length and search.n_steps < search.most_steps:
        t2 = _int(slots[search.queue_head].queue)
        search.queue_head = (search.queue_head + 1) % len(slots)
        search.queue_length -= 1
        nodes[t2].is_queued = False
        for side in (-1, 1):
            place1 = slots[t2].place_of + side
            if not 0 <= place1 < len(slots):
                continue
            t1 = _int(slots[place1].node_at)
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
def kick(searches: Records, nodes: Records, slots: Records, kicks: Ints) -> None:
    """Swap two runs that lie side by side, descend, and take it all back if the path is longer.

    That is a double bridge. `kicks` is (n, 3): the gaps before, between and after the two runs.
    """
    search = searches[0]
    for index in range(len(kicks)):
        if search.n_steps >= search.most_steps:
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
        search.journal_length = 0
        _make_flips(search, nodes, slots, flip + 3)
        gain += descend(searches, nodes, slots)
        if gain < 0 and search.journal_length <= _JOURNAL_FLIPS:
            for entry in range(search.journal_length - 1, -1, -1):
                _flip(slots, _int(search.journal[entry, 0]), _int(search.journal[entry, 1]))
