"""Many polylines in flat arrays, and cutting stretches out of them.

A place along the polylines is a point's index, plus the share of the way to the next point.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plotstipple.util.arrays import Bools, Floats, Ints

MAX_COORDINATE_MM = 1e12


class Clip(NamedTuple):
    """A shapely area and its uses. Use i clips rows `starts[i]:stops[i]`, through `matrices[i]`."""

    area: Any
    starts: Ints
    stops: Ints
    matrices: Floats


class Polylines(NamedTuple):
    """Subpaths. Subpath i has the points `starts[i]:starts[i + 1]`, and belongs to `owner[i]`."""

    xy: Floats
    starts: Ints
    owner: Ints

    @property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    def take(self, which: Bools | Ints) -> "Polylines":
        """Pick subpaths by mask or by index."""
        first, stop = self.starts[:-1][which], self.starts[1:][which]
        points = expand_ranges(first, stop)[0]
        return Polylines(self.xy[points], starts_of(stop - first), self.owner[which])

    def split(self) -> list[Floats]:
        return np.split(self.xy, self.starts[1:-1]) if len(self.owner) else []

    def sums(self, of_segments: Floats) -> Floats:
        """Add up, for each subpath, values that are given from every point to the next."""
        values = np.append(of_segments, 0.0)
        values[self.starts[1:] - 1] = 0
        return np.add.reduceat(values, self.starts[:-1]) if len(self.owner) else np.empty(0)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest x and y of each subpath."""
        if (self.counts == 2).all():  # All are taps: the common case, and much quicker.
            return np.minimum(self.xy[::2], self.xy[1::2]), np.maximum(self.xy[::2], self.xy[1::2])
        first = self.starts[:-1]
        return np.minimum.reduceat(self.xy, first), np.maximum.reduceat(self.xy, first)

    def lengths(self) -> Floats:
        return self.sums(np.hypot(*np.diff(self.xy, axis=0).T))

    def signed_areas(self) -> Floats:
        """Return what each subpath would enclose if it were closed, by the shoelace formula."""
        x, y = (self.xy - np.repeat(self.xy[self.starts[:-1]], self.counts, axis=0)).T
        return self.sums(x[:-1] * y[1:] - x[1:] * y[:-1]) / 2

    def closed(self, which: Bools) -> "Polylines":
        """Join the ends of these subpaths."""
        first, stop = self.starts[:-1], self.starts[1:]
        which = which & (self.xy[first] != self.xy[stop - 1]).any(axis=1)
        xy = np.insert(self.xy, stop[which], self.xy[first[which]], axis=0)
        return Polylines(xy, starts_of(self.counts + which), self.owner)

    def without(self, stretches: Sequence[Floats]) -> "Polylines":
        """Cut out (n, 2) stretches from place to place."""
        between = np.column_stack([self.starts - 1, self.starts])
        gaps = np.concatenate([between, *stretches])
        gaps = gaps[np.argsort(gaps[:, 0], kind="stable")]
        begin, end = np.maximum.accumulate(gaps[:-1, 1]), gaps[1:, 0]
        begin, end = begin[begin < end], end[begin < end]
        first, stop = np.floor(begin).astype(np.int64), np.ceil(end).astype(np.int64) + 1
        xy, starts = self.xy[expand_ranges(first, stop)[0]], starts_of(stop - first)
        xy[starts[:-1]], xy[starts[1:] - 1] = self._at(begin), self._at(end)
        subpath = np.searchsorted(self.starts, first, "right") - 1
        return Polylines(xy, starts, self.owner[subpath])

    def _at(self, places: Floats) -> Floats:
        before, after = (self.xy[way(places).astype(np.int64)] for way in (np.floor, np.ceil))
        return before + (after - before) * (places % 1)[:, None]


def merge_polylines(parts: Sequence[Polylines]) -> Polylines:
    """Put polylines together, in the order of their owners."""
    xy, owner = np.concatenate([p.xy for p in parts]), np.concatenate([p.owner for p in parts])
    lines = Polylines(xy, starts_of(np.concatenate([part.counts for part in parts])), owner)
    return lines.take(np.argsort(owner, kind="stable"))


def starts_of(counts: Ints) -> Ints:
    """Return where runs of these lengths start, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand_ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Return all the indices in these ranges, and the range that each is from."""
    counts = stop - first
    which = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(which)) + (stop - np.cumsum(counts))[which], which


def apply_affine(xy: Floats, matrices: Floats) -> Floats:
    """Apply one transform to all points, or (n, 6) transforms to a point each."""
    a, b, c, d, e, f = matrices.T
    x, y = xy.T
    return np.column_stack([a * x + c * y + e, b * x + d * y + f])


def invert_affine(matrices: Floats) -> Floats:
    """Invert one or (n, 6) transforms. One that flattens gives numbers that are not finite."""
    a, b, c, d, e, f = matrices.T
    return (np.array([d, -b, -c, a, c * f - d * e, b * e - a * f]) / (a * d - b * c)).T
