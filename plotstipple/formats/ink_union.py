"""The outline of the union of the ink, so that a laser burns each place once.

One union of a whole drawing takes minutes. So shapely unites small squares of the page, on all
cores, and then joins the pieces of outline that cross from square to square.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from plotstipple.model.marks import Marks
from plotstipple.util import progress
from plotstipple.util.arrays import Bools, Floats, Ints
from plotstipple.util.errors import PlotstippleError
from plotstipple.util.kernels import parallel_map

Geometries = NDArray[Any]

_ROUNDNESS_MM = 0.005
_MIN_SIDES, _MAX_SIDES = 16, 64
_CLEARANCE_MM = 0.002
_MIN_RING_MM2 = 2e-5
_SPECK_SHARE = 0.01  # Of a dot's area. Solid ink has many such pinholes, which no beam can spare.
_SQUARE_DOTS = 9
_MIN_STROKES_PER_SQUARE = 30
_SQUARES_AT_ONCE = 256
_SNAP_DECIMALS = 7
# Irrational, so that no outline runs along a square's side. If one does, the next is tried.
_GRID_OFFSETS = (math.sqrt(2) - 1, math.pi - 3, math.e - 2)


class InkUnion(NamedTuple):
    """One layer's ink, as shapes that overlap no others."""

    discs: Marks  # The dots that touch nothing.
    # Closed lines. Each shape's outer edge is followed by its holes, which run the other way round.
    rings: Geometries
    is_outer: Bools  # Which rings are outer edges.


class _Capsules:
    """The ink of all layers, as straight strokes with round ends. A dot is one of no length."""

    def __init__(self, layers: Sequence[Marks]) -> None:
        parts = []
        for number, marks in enumerate(layers):
            is_last = np.zeros(len(marks.xy_mm), bool)
            is_last[marks.starts[1:] - 1] = True
            first = np.flatnonzero(~is_last | np.repeat(marks.n_points == 1, marks.n_points))
            radius_mm = np.repeat(marks.diameter_mm / 2, marks.n_points)[first]
            ends_mm = marks.xy_mm[first], marks.xy_mm[first + ~is_last[first]]
            parts.append(np.column_stack([*ends_mm, radius_mm, np.full(len(first), number)]))
        table = np.concatenate(parts)
        self.start_mm, self.stop_mm, self.radius_mm = table[:, :2], table[:, 2:4], table[:, 4]
        self.layer = table[:, 5].astype(np.int64)
        self.n_layers = len(layers)

        sides = math.pi * math.sqrt(self.radius_mm.max() / (2 * _ROUNDNESS_MM))
        n_sides = 2 * math.ceil(min(max(sides, _MIN_SIDES), _MAX_SIDES) / 2)
        step = 2 * math.pi / n_sides
        self._growth = math.sqrt(step / math.sin(step))  # The polygon keeps the disc's area.
        self._half_turn = np.exp(1j * (math.pi / 2 + step * np.arange(n_sides // 2 + 1)))
        self._reach_mm = self._growth * self.radius_mm + _CLEARANCE_MM
        self.low_mm = np.minimum(self.start_mm, self.stop_mm) - self._reach_mm[:, None]
        self.high_mm = np.maximum(self.start_mm, self.stop_mm) + self._reach_mm[:, None]
        self.tree = shapely.STRtree(shapely.box(*self.low_mm.T, *self.high_mm.T))

    def lone_dots(self) -> Bools:
        """Tell which strokes are dots that surely touch no other."""
        is_lone: Bools = (self.start_mm == self.stop_mm).all(axis=1)
        dots = np.flatnonzero(is_lone)
        found, other = self.tree.query(self.tree.geometries[dots])
        dot = dots[found]
        apart_mm = np.hypot(*(self.start_mm[dot] - self.start_mm[other]).T)
        is_near = ~is_lone[other] | (apart_mm < self._reach_mm[dot] + self._reach_mm[other])
        is_lone[dot[is_near & (dot != other)]] = False
        return is_lone

    def polygons(self, which: Ints) -> Geometries:
        start, stop = (xy[which] @ [1, 1j] for xy in (self.start_mm, self.stop_mm))
        spokes = np.outer(
            self._growth * self.radius_mm[which] * np.exp(1j * np.angle(stop - start)),
            self._half_turn,
        )
        spokes[start != stop, :: spokes.shape[1] - 1] /= self._growth  # A line keeps its width.
        corners = np.hstack([start[:, None] + spokes, stop[:, None] - spokes])
        is_dot = start == stop  # Its two halves must meet exactly.
        corners[is_dot, spokes.shape[1]] = corners[is_dot, spokes.shape[1] - 1]
        corners[is_dot, -1] = corners[is_dot, 0]
        return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def merge(layers: Sequence[Marks]) -> list[InkUnion]:
    """Return each layer's outlines. Where layers overlap, the later one has the place."""
    if not any(map(len, layers)):
        return [InkUnion(marks, np.empty(0, object), np.empty(0, bool)) for marks in layers]
    strokes = _Capsules([_simplify(marks) for marks in layers])
    is_lone = strokes.lone_dots()
    for offset in _GRID_OFFSETS:
        rings = [_join_pieces(pieces) for pieces in _outline_squares(strokes, is_lone, offset)]
        if all(shapely.is_closed(lines).all() for lines in rings):
            break
    else:
        raise PlotstippleError("Could not merge the dots. Write them as circles instead.")
    speck_mm2 = max(_MIN_RING_MM2, _SPECK_SHARE * math.pi * strokes.radius_mm.min() ** 2)
    outlines = []
    for number, lines in enumerate(rings):
        lone = is_lone & (strokes.layer == number)
        discs = Marks.from_dots(strokes.start_mm[lone], 2 * strokes.radius_mm[lone])
        outlines.append(InkUnion(discs, *_nest_rings(lines, speck_mm2)))
    return outlines


def _simplify(marks: Marks) -> Marks:
    """Drop the points that a curve does not need. Many short strokes are slow to unite."""
    is_long = marks.n_points > 2
    if not is_long.any():
        return marks
    long = marks.take(is_long)
    lines = shapely.linestrings(long.xy_mm, indices=np.repeat(np.arange(len(long)), long.n_points))
    lines = shapely.simplify(lines, _ROUNDNESS_MM, preserve_topology=False)
    starts = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(lines))])
    simple = dataclasses.replace(long, xy_mm=shapely.get_coordinates(lines), starts=starts)
    return Marks.concatenate([marks.take(~is_long), simple])


def _squares(strokes: _Capsules, offset: float) -> Floats:
    """Return the left, top, right and bottom of squares that cover the ink."""
    low_mm, high_mm = strokes.low_mm.min(axis=0), strokes.high_mm.max(axis=0)
    area_per_stroke_mm2 = np.prod(high_mm - low_mm) / len(strokes.layer)
    side_mm = max(
        _SQUARE_DOTS * 2 * np.median(strokes.radius_mm),
        math.sqrt(_MIN_STROKES_PER_SQUARE * area_per_stroke_mm2),
        (high_mm - low_mm).max() / len(strokes.layer),
    )
    xs, ys = (
        np.arange(low - offset * side_mm, high + side_mm, side_mm)
        for low, high in zip(low_mm, high_mm, strict=True)
    )
    edges = *np.meshgrid(xs[:-1], ys[:-1]), *np.meshgrid(xs[1:], ys[1:])
    return np.column_stack([edge.ravel() for edge in edges])


def _outline_squares(strokes: _Capsules, is_lone: Bools, offset: float) -> list[list[object]]:
    """Return, for each layer, the part of its outline in each square."""

    def unite(square: Floats) -> list[tuple[int, object]]:
        members = np.sort(strokes.tree.query(shapely.box(*square)))
        members = members[~is_lone[members]]
        found, above = [], None
        for number in np.unique(strokes.layer[members])[::-1]:
            polygons = strokes.polygons(members[strokes.layer[members] == number])
            # For a hundred shapes, a buffer of 0 is several times as fast as union_all.
            shown = ink = shapely.buffer(shapely.multipolygons(polygons), 0)
            if above is not None:
                shown = shapely.difference(ink, above)
            above = ink if above is None else shapely.union(ink, above)
            edges = shapely.boundary(shapely.orient_polygons(shown))
            found.append((number, shapely.clip_by_rect(edges, *square)))
        return found

    squares = _squares(strokes, offset)
    pieces: list[list[object]] = [[] for _ in range(strokes.n_layers)]
    with progress.task("Merging dots", len(squares)) as advance:
        for first in range(0, len(squares), _SQUARES_AT_ONCE):
            for found in parallel_map(unite, squares[first : first + _SQUARES_AT_ONCE]):
                for number, lines in found:
                    pieces[number].append(lines)
                advance(1)
    return pieces


def _join_pieces(pieces: list[object]) -> Geometries:
    lines = shapely.get_parts(np.array(pieces, object))
    is_closed = shapely.is_closed(lines)
    snapped = shapely.transform(lines[~is_closed], lambda xy: xy.round(_SNAP_DECIMALS))
    merged = shapely.line_merge(shapely.multilinestrings(snapped), directed=True)
    return np.concatenate([lines[is_closed], shapely.get_parts(merged)])


def _nest_rings(lines: Geometries, speck_mm2: float) -> tuple[Geometries, Bools]:
    """Put each hole behind the smallest outer edge around it, and drop specks."""
    lines = lines[shapely.get_num_coordinates(lines) > 3]
    xy_mm, line = shapely.get_coordinates(lines, return_index=True)
    x, y = xy_mm.T
    twice_areas = (x[:-1] * y[1:] - x[1:] * y[:-1]) * (np.diff(line) == 0)
    area_mm2 = np.bincount(line[:-1], twice_areas, len(lines)) / 2
    outer = np.flatnonzero(area_mm2 > speck_mm2)
    holes = np.flatnonzero(area_mm2 < -speck_mm2)
    is_on_outer = area_mm2[line] > speck_mm2
    ranks = np.searchsorted(outer, line[is_on_outer])
    owner = np.full(len(lines), -1)
    owner[outer] = outer
    if len(holes) and len(outer):
        filled = shapely.polygons(shapely.linearrings(xy_mm[is_on_outer], indices=ranks))
        tree = shapely.STRtree(shapely.get_point(lines[holes], 0))
        around, inside = tree.query(filled, "intersects")
        order = np.lexsort((area_mm2[outer[around]], inside))
        hole, smallest = np.unique(inside[order], return_index=True)
        owner[holes[hole]] = outer[around[order[smallest]]]
    order = np.lexsort((area_mm2 < 0, owner))
    order = order[owner[order] >= 0]
    return lines[order], area_mm2[order] > 0
