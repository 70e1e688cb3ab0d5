"""Making a closed tour simple, so that it can be drawn as one line that never meets itself.

Exchanging two edges that cross or touch always shortens the tour, so doing that over and over must
end. The exception is a pair that runs along one line in opposite ways. It is left alone, because
where such a run ends there is another pair whose exchange does help.
"""

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.errors import InputError, PlotstippleError

_EDGES_PER_CALL = 100_000
_MOST_ROUNDS = 1000
_SHARE_A_STRETCH = "1********"  # DE-9IM: the interiors meet in a line.


def uncrossed(xy: ArrayLike, tour: ArrayLike) -> Ints:
    """Return a closed tour, no longer than `tour`, that neither crosses nor touches itself.

    It starts with the same point, and points in the same place follow one another. If all points
    lie on one line, it can only go there and back. This is quick for a tour that is already short,
    such as that of `closed_tour`, and slow for a tangle.
    """
    points, order = np.asarray(xy, dtype=float), np.asarray(tour, dtype=np.int64)
    if not np.array_equal(np.sort(order), np.arange(len(points))):
        raise InputError("A tour must visit each point once.")
    if len(order) <= 3:
        return order.copy()
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise InputError("Points must be finite (x, y) pairs.")

    points = points[order]
    _, firsts, twin = np.unique(
        points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True
    )
    distinct = np.sort(firsts)
    place = np.empty(len(points), np.int64)
    place[distinct] = _simple_places(points[distinct])
    return order[np.argsort(place[firsts][twin], kind="stable")]


def _simple_places(xy: Floats) -> Ints:
    """Untangle the tour 0, 1, 2, ... through distinct points, and return each point's place."""
    order, place = np.arange(len(xy)), np.arange(len(xy))
    edges = np.column_stack([order, np.roll(order, -1)])
    index = _EdgeIndex(xy, edges)
    to_check = np.arange(len(xy))
    with progress.task("Uncrossing", 1.0) as advance:
        for turn in range(_MOST_ROUNDS):
            changed: set[int] = set()
            put_off: set[int] = set()
            for one, other in index.meetings(to_check).tolist():
                if one in changed or other in changed:
                    continue
                if _exchange(xy, order, place, edges, one, other):
                    changed |= {one, other}
                else:
                    put_off.add(one)  # A later reversal may turn one of the two round.
            if not changed:
                return place
            index.renew(np.array(sorted(changed)))
            to_check = np.array(sorted(changed | put_off))
            advance(0.5 ** (turn + 1))
    raise PlotstippleError("The line could not be untangled. Try another --seed.")


class _EdgeIndex:
    """Finds edges that meet. The tree of all edges is built once, and a small one has the new."""

    def __init__(self, xy: Floats, edges: Ints) -> None:
        import shapely

        self._xy, self._edges = xy, edges
        batches = _batches(np.arange(len(edges)))
        self._lines = np.concatenate([shapely.linestrings(xy[edges[each]]) for each in batches])
        self._first_tree = shapely.STRtree(self._lines)
        self._is_new = np.zeros(len(edges), bool)

    def renew(self, changed: Ints) -> None:
        import shapely

        self._lines[changed] = shapely.linestrings(self._xy[self._edges[changed]])
        self._is_new[changed] = True

    def meetings(self, to_check: Ints) -> Ints:
        """Pair some edges with those that they meet. Edges that follow one another do not count."""
        import shapely

        edges, lines, new = self._edges, self._lines, np.flatnonzero(self._is_new)
        new_tree = shapely.STRtree(lines[new])
        pairs = []
        for batch in _batches(to_check):
            with_first, with_new = (
                self._first_tree.query(lines[batch]),
                new_tree.query(lines[batch]),
            )
            with_new[1] = new[with_new[1]]
            in_batch, other = np.hstack([with_first[:, ~self._is_new[with_first[1]]], with_new])
            near = np.column_stack([batch[in_batch], other])
            near = near[(edges[near[:, 0], :, None] != edges[near[:, 1], None, :]).all(axis=(1, 2))]
            pairs.append(near[shapely.intersects(lines[near[:, 0]], lines[near[:, 1]])])
        return np.concatenate(pairs)


def _batches(rows: Ints) -> list[Ints]:
    """Cut work into pieces between which Ctrl-C gets through."""
    return np.array_split(rows, 1 + len(rows) // _EDGES_PER_CALL)


def _exchange(xy: Floats, order: Ints, place: Ints, edges: Ints, one: int, other: int) -> bool:
    """Swap the ends of two edges that meet by reversing all between them, unless that is futile."""
    import shapely

    low, high = sorted(_gap(place, edges[edge]) for edge in (one, other))
    a, b, c, d = order[[low - 1, low, high - 1, high % len(order)]]
    if np.dot(xy[b] - xy[a], xy[d] - xy[c]) < 0:
        lines = shapely.linestrings(xy[[[a, b], [c, d]]])
        if shapely.relate_pattern(*lines, _SHARE_A_STRETCH):
            return False
    order[low:high] = order[low:high][::-1]
    place[order[low:high]] = np.arange(low, high)
    edges[one], edges[other] = (a, c), (b, d)
    return True


def _gap(place: Ints, edge: Ints) -> int:
    """Return g for the edge between the places g - 1 and g; the closing edge is the last."""
    first, second = sorted(place[edge].tolist())
    return second if second == first + 1 else len(place)
