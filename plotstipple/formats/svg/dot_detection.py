"""Telling which of an SVG's shapes are dots, and which are lines."""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.formats.page_fit import DEFAULT_PEN
from plotstipple.formats.paths import TAP_MM
from plotstipple.svgparse.polylines import Polylines, apply_affine, merge_polylines
from plotstipple.svgparse.shapes import Shapes
from plotstipple.util.arrays import Bools, Floats, Ints

MAX_TAP_WIDTHS = 0.5
STROKE_KINDS = ("chains", "lines", "tiles")  # The classes that our writer gives all but dots.

_MAX_DOT_MM = 50.0
# Up to each size, the most that a dot's perimeter² may be, over that of a disc of its area. They
# admit a triangle, a pentagon, and little but a circle.
_MAX_ROUGHNESS = ((2.0, 1.9), (5.0, 1.2), (_MAX_DOT_MM, 1.015))
_MAX_OVAL_MM, _MAX_OVALNESS = 5.0, 1.2
_MAX_OBLONG, _MAX_POLYGON_OBLONG = 2.0, 1.5
# An outline stands for a dot if all of it is this small, or its hole is both this and two strokes.
_MAX_HOLE_MM = 1.0001
_MIN_STIPPLE_CIRCLES, _MIN_STIPPLE_SHARE = 50, 0.1
_MAX_SCRIBBLE_WIDTHS = 5.0
_MIN_SCRIBBLE_INK = 0.9  # Length times width, over the area to be covered.
_N_SECTORS = 8
_RIM = 0.8, 1.2  # In radii.
_POINTS_PER_BATCH = 1 << 19
_MAX_NESTED_PAIRS = 5_000_000


class SvgDots(NamedTuple):
    """Dots in the document's order. Each is as large as the disc with its area, stroke included."""

    xy_mm: Floats
    diameter_mm: Floats
    rows: Ints

    def take(self, which: Bools | Ints) -> "SvgDots":
        if which.dtype == bool and which.all():
            return self
        return SvgDots(self.xy_mm[which], self.diameter_mm[which], self.rows[which])


def concatenate_dots(parts: list[SvgDots]) -> SvgDots:
    """Put dots together, in the order of their rows."""
    if len(parts := [part for part in parts if len(part.rows)] or parts[:1]) == 1:
        return parts[0]
    dots = SvgDots(*map(np.concatenate, zip(*parts, strict=True)))
    return dots.take(np.argsort(dots.rows, kind="stable"))


class DotClassifier:
    """Sorts painted shapes into dots and lines."""

    def __init__(self, shapes: Shapes, paper: str, is_paper: Bools) -> None:
        self._shapes, looks = shapes, shapes.looks
        # Whether a row's inside is inked. The paper's colour within a stroke is no ink.
        self.is_filled = ~is_paper & shapes.where(
            [bool(look.fill) and not (look.fill == paper and look.stroke) for look in looks]
        )
        self._is_painted = self.is_filled | (shapes.stroke_mm > 0)
        self._is_ours = shapes.where([look.is_ours for look in looks])
        self._is_line = shapes.where([look.kind in STROKE_KINDS for look in looks])
        self._is_dashed = ~self.is_filled & shapes.where([bool(look.dashes) for look in looks])
        self.n_without_size = 0  # Circles of no radius that were left out.
        self.n_rings_as_dots = 0  # Circles with a hole that count as dots, since similar ones do.

    def classify(self) -> tuple[SvgDots, Polylines]:
        """Return the dots, and the subpaths that are not dots."""
        shapes = self._shapes
        round_dots, ring_rows = self._classify_ellipses()
        path_dots, lines = self._classify_paths(shapes.lines)
        dots = concatenate_dots([round_dots, path_dots])
        rows = np.flatnonzero(self._is_painted & (shapes.radii == 0).all(axis=1))
        if len(dots.rows):  # Among dots that have a size, a radius of 0 means no dot.
            self.n_without_size = len(rows)
        else:
            width_mm = np.where(shapes.stroke_mm > 0, shapes.stroke_mm, DEFAULT_PEN.dot_mm)[rows]
            dots = SvgDots(apply_affine(shapes.centre[rows], shapes.matrix[rows]), width_mm, rows)
        if len(ring_rows):
            lines = merge_polylines([lines, shapes.ellipse_lines(ring_rows)])
        return dots, lines

    def _classify_ellipses(self) -> tuple[SvgDots, Ints]:
        shapes = self._shapes
        rows = np.flatnonzero(self._is_painted & (shapes.radii > 0).all(axis=1))
        matrix, radii, stroke_mm = shapes.matrix[rows], shapes.radii[rows], shapes.stroke_mm[rows]
        shape_mm = 2 * np.sqrt(radii.prod(axis=1)) * shapes.scale[rows]
        a, b, c, d = (matrix[:, column] * radii[:, column // 2] for column in range(4))
        long_mm = np.hypot(a + d, b - c) + np.hypot(a - d, b + c)
        is_small = long_mm <= _MAX_OVAL_MM
        is_round = is_small | (long_mm**2 <= _MAX_OVALNESS * shape_mm**2)
        is_round &= (shape_mm + stroke_mm < _MAX_DOT_MM) & ~self._is_dashed[rows]
        is_dot = is_round & (self.is_filled[rows] | _has_no_hole(shape_mm, stroke_mm))
        is_dot |= self._is_ours[rows]
        # Stipplers such as StippleGen outline every dot, whatever its size.
        looks = shapes.look[rows]
        n_dots, n_all = np.bincount(looks, is_dot), np.bincount(looks)
        is_stipple = (n_all >= _MIN_STIPPLE_CIRCLES) & (n_dots >= _MIN_STIPPLE_SHARE * n_all)
        is_stipple &= np.bincount(looks, is_small) == n_all
        is_fellow = is_stipple[looks] & ~is_dot
        self.n_rings_as_dots = int(is_fellow.sum())
        is_dot |= is_fellow
        dots = SvgDots(apply_affine(shapes.centre[rows], matrix), shape_mm + stroke_mm, rows)
        return dots.take(is_dot), rows[~is_dot]

    def _classify_paths(self, lines: Polylines) -> tuple[SvgDots, Polylines]:
        rows, first, counts = lines.owner, lines.starts[:-1], lines.counts
        if not len(rows):
            return SvgDots(np.empty((0, 2)), np.empty(0), rows), lines
        low_mm, high_mm = lines.bounds()
        centre_mm, half_mm = (low_mm + high_mm) / 2, (high_mm - low_mm) / 2
        stroke_mm = self._shapes.stroke_mm[rows]
        may_be_dot = self._is_painted[rows] & ~self._is_line[rows]
        tap_mm = np.maximum(MAX_TAP_WIDTHS * stroke_mm, 1.01 * TAP_MM)
        is_tap = may_be_dot & (stroke_mm > 0) & (2 * np.hypot(*half_mm.T) <= tap_mm)
        shape_mm = np.where(is_tap, 0, math.nan)
        is_straight = is_tap & (counts == 2)
        np.copyto(centre_mm, lines.xy.take(first, axis=0), where=is_straight[:, None])

        chosen = np.flatnonzero(may_be_dot & (counts > 2) & ~self._is_dashed[rows])
        n_batches = 1 + counts[chosen].sum() // _POINTS_PER_BATCH
        areas_mm2 = np.zeros(len(rows))
        for batch in np.array_split(chosen, min(n_batches, len(chosen))) if len(chosen) else ():
            some = lines.take(batch)
            areas_mm2[batch] = some.signed_areas()
            sizes_mm = self._sizes(some, centre_mm[batch], half_mm[batch], abs(areas_mm2[batch]))
            shape_mm[batch] = np.fmax(shape_mm[batch], sizes_mm)
        is_dot = ~np.isnan(shape_mm)
        is_dot[self._find_holes(rows, is_dot, low_mm, high_mm, areas_mm2)] = False
        dots = SvgDots(centre_mm, shape_mm + stroke_mm, rows)
        return dots.take(is_dot), lines.take(~is_dot & self._is_painted[rows])

    def _sizes(self, lines: Polylines, centre_mm: Floats, half_mm: Floats, area: Floats) -> Floats:
        """Return the diameter, without its stroke, of each subpath that is a dot, or else NaN."""
        rows, counts = lines.owner, lines.counts
        stroke_mm, is_filled = self._shapes.stroke_mm[rows], self.is_filled[rows]
        long_mm, short_mm = 2 * half_mm.max(axis=1), 2 * half_mm.min(axis=1)
        length_mm = lines.lengths()
        gap_mm = np.hypot(*(lines.xy[lines.starts[:-1]] - lines.xy[lines.starts[1:] - 1]).T)
        is_round, nearest, farthest = _measure_roundness(lines, centre_mm, half_mm)
        is_squat = long_mm <= _MAX_OBLONG * short_mm
        is_round &= is_squat
        box_mm = 2 * np.sqrt(half_mm.prod(axis=1))
        round_mm = np.where(is_round, farthest * box_mm, box_mm)

        # One loop: a disc, or a small polygon.
        roughness = (length_mm + gap_mm) ** 2 / (4 * math.pi * area)
        loop_mm = np.where(is_round & (roughness < 1.06), round_mm, 2 * np.sqrt(area / math.pi))
        is_loop = np.any([(long_mm <= mm) & (roughness <= most) for mm, most in _MAX_ROUGHNESS], 0)
        is_loop &= is_round | (long_mm <= _MAX_POLYGON_OBLONG * short_mm)  # A comma is no dot.
        is_closed = gap_mm <= np.maximum(stroke_mm / 2, long_mm / 100)
        is_loop &= is_squat & (is_filled | (is_closed & _has_no_hole(loop_mm, stroke_mm)))
        # A spiral, rings within rings, or a small scribble, whose ink leaves no paper.
        is_solid = is_round & (long_mm < _MAX_DOT_MM) & _has_no_hole(nearest * box_mm, stroke_mm)
        is_solid |= (counts >= _N_SECTORS) & (long_mm <= _MAX_SCRIBBLE_WIDTHS * stroke_mm)
        disc_mm2 = math.pi / 4 * (long_mm + stroke_mm) ** 2
        is_solid &= length_mm * stroke_mm >= _MIN_SCRIBBLE_INK * disc_mm2
        is_solid |= is_round & self._is_ours[rows] & (nearest < _RIM[0])
        return np.where(is_solid, round_mm, np.where(is_loop, loop_mm, math.nan))

    def _find_holes(
        self, rows: Ints, is_dot: Bools, low: Floats, high: Floats, areas: Floats
    ) -> Ints:
        """Return the subpaths that are a hole in a filled shape, or have one, as an O has."""
        shapes = self._shapes
        is_holed = shapes.where([look.style["fill-rule"] == "evenodd" for look in shapes.looks])
        n_right, n_left, n_dots = (
            np.bincount(rows, weights, len(shapes)) for weights in (areas > 0, areas < 0, is_dot)
        )
        is_holed = (is_holed & (n_right + n_left > 1)) | (n_right * n_left > 0)
        chosen = np.flatnonzero((is_holed & self.is_filled & (n_dots > 0))[rows] & (abs(areas) > 0))
        if not len(chosen):
            return chosen
        import shapely

        boxes = shapely.box(*low[chosen].T, *high[chosen].T)
        tree, nested, n_pairs = shapely.STRtree(boxes), [], 0
        for at in range(0, len(chosen), 64):
            pairs = tree.query(boxes[at : at + 64], "covers")
            outer, inner = chosen[pairs[0] + at], chosen[pairs[1]]
            is_hole = (rows[outer] == rows[inner]) & (abs(areas[inner]) < abs(areas[outer]))
            nested += [np.unique(outer[is_hole]), np.unique(inner[is_hole])]
            if (n_pairs := n_pairs + len(outer)) > _MAX_NESTED_PAIRS:
                return chosen  # Shapes that overlap this much are not dots.
        return np.concatenate(nested)


def _has_no_hole(shape_mm: Floats, stroke_mm: Floats) -> Bools:
    """Tell which outlines of this diameter leave too little paper inside to be rings."""
    is_pinhole = shape_mm - stroke_mm <= np.minimum(2.0001 * stroke_mm, _MAX_HOLE_MM)
    return is_pinhole | (shape_mm + stroke_mm <= _MAX_HOLE_MM)


def _measure_roundness(
    lines: Polylines, centre_mm: Floats, half_mm: Floats
) -> tuple[Bools, Floats, Floats]:
    """Tell which subpaths are round, and how near to and far from the centre they go, in radii.

    One is round if it reaches the ellipse in its bounding box on all sides, and never passes it
    by much. That takes in rings and spirals.
    """
    first, counts = lines.starts[:-1], lines.counts
    offsets = (lines.xy - np.repeat(centre_mm, counts, axis=0)).astype(np.float32)
    offsets /= np.repeat(half_mm.astype(np.float32), counts, axis=0)
    reach = np.hypot(*offsets.T)
    turns = np.nan_to_num(np.arctan2(*offsets.T)) / (2 * math.pi)
    sectors = np.rint(turns * _N_SECTORS).astype(np.int32) % _N_SECTORS
    reached = np.bitwise_or.reduceat((reach > _RIM[0]) << sectors, first)
    farthest = np.maximum.reduceat(reach, first)
    is_round = (reached == 2**_N_SECTORS - 1) & (farthest < _RIM[1])
    return is_round, np.minimum.reduceat(reach, first), farthest
