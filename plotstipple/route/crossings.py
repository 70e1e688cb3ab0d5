"""Removing a closed tour's self-intersections by 2-opt moves.

Exchanging two edges that cross or touch always shortens the tour, so the process ends. The
exception is a collinear pair that runs in opposite directions. It is left alone, because where such
a run ends there is another pair whose exchange does help.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.errors import InputError, PlotstippleError

_EDGES_PER_CALL = 100_000
_MAX_ROUNDS = 1000
_COLLINEAR_OVERLAP = "1********"  # DE-9IM: the interiors meet in a line.


def remove_crossings(xy: ArrayLike, tour: ArrayLike) -> Ints:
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
    position = np.empty(len(points), np.int64)
    position[distinct] = _untangle(points[distinct])
    return order[np.argsort(position[firsts][twin], kind="stable")]


def _untangle(xy: Floats) -> Ints:
    """Untangle the tour 0, 1, 2, ... through distinct points, and return each point's position."""
    order, position = np.arange(len(xy)), np.arange(len(xy))
    edges = np.column_stack([order, np.roll(order, -1)])
    index = _EdgeIndex(xy, edges)
    to_check = np.arange(len(xy))
    with progress.task("Uncrossing", 1.0) as advance:
        for round_index in range(_MAX_ROUNDS):
            changed: set[int] = set()
            deferred: set[int] = set()
            for one, other in index.find_intersections(to_check).tolist():
                if one in changed or other in changed:
                    continue
                if _two_opt(xy, order, position, edges, one, other):
                    changed |= {one, other}
                else:
                    deferred.add(one)  # A later reversal may turn one of the two round.
            if not changed:
                return position
            index.update(np.array(sorted(changed)))
            to_check = np.array(sorted(changed | deferred))
            advance(0.5 ** (round_index + 1))
    raise PlotstippleError("The line could not be untangled. Try another --seed.")


class _EdgeIndex:
    """A spatial index of edges: one R-tree built at the start, and a small one of changed edges."""

    def __init__(self, xy: Floats, edges: Ints) -> None:
        self._xy, self._edges = xy, edges
        batches = _batches(np.arange(len(edges)))
        self._lines = np.concatenate([shapely.linestrings(xy[edges[each]]) for each in batches])
        self._first_tree = shapely.STRtree(self._lines)
        self._is_new = np.zeros(len(edges), bool)

    def update(self, changed: Ints) -> None:
        self._lines[changed] = shapely.linestrings(self._xy[self._edges[changed]])
        self._is_new[changed] = True

    def find_intersections(self, to_check: Ints) -> Ints:
        """Pair the given edges with those that they intersect, adjacent edges excepted."""
        edges, lines, new = self._edges, self._lines, np.flatnonzero(self._is_new)
        new_tree = shapely.STRtree(lines[new])
        pairs = []
        for batch in _batches(to_check):
            with_first = self._first_tree.query(lines[batch])
            with_new = new_tree.query(lines[batch])
            with_new[1] = new[with_new[1]]
            in_batch, other = np.hstack([with_first[:, ~self._is_new[with_first[1]]], with_new])
            near = np.column_stack([batch[in_batch], other])
            near = near[(edges[near[:, 0], :, None] != edges[near[:, 1], None, :]).all(axis=(1, 2))]
            pairs.append(near[shapely.intersects(lines[near[:, 0]], lines[near[:, 1]])])
        return np.concatenate(pairs)


def _batches(rows: Ints) -> list[Ints]:
    """Cut work into pieces between which Ctrl-C gets through."""
    return np.array_split(rows, 1 + len(rows) // _EDGES_PER_CALL)


def _two_opt(xy: Floats, order: Ints, position: Ints, edges: Ints, one: int, other: int) -> bool:
    """Make the 2-opt move on two intersecting edges, unless it would not shorten the tour."""
    low, high = sorted(_gap(position, edges[edge]) for edge in (one, other))
    a, b, c, d = order[[low - 1, low, high - 1, high % len(order)]]
    if np.dot(xy[b] - xy[a], xy[d] - xy[c]) < 0:
        lines = shapely.linestrings(xy[[[a, b], [c, d]]])
        if shapely.relate_pattern(*lines, _COLLINEAR_OVERLAP):
            return False
    order[low:high] = order[low:high][::-1]
    position[order[low:high]] = np.arange(low, high)
    edges[one], edges[other] = (a, c), (b, d)
    return True


def _gap(position: Ints, edge: Ints) -> int:
    """Return g for the edge between the positions g - 1 and g; the closing edge is the last."""
    first, second = sorted(position[edge].tolist())
    return second if second == first + 1 else len(position)
