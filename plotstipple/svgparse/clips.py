"""Clip paths, masks and viewports, as areas outside which shapes do not show."""

import collections
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from plotstipple.model.colour import luma_of
from plotstipple.svgparse.basic_shapes import css_shape_path, parse_box
from plotstipple.svgparse.fills import Geometry, fill_rings, index_edges, only_area
from plotstipple.svgparse.path_data import flatten
from plotstipple.svgparse.polylines import MAX_COORDINATE_MM, Clip, Polylines, apply_affine
from plotstipple.svgparse.shapes import Appearance, Shapes
from plotstipple.svgparse.values import (
    BLACK,
    Affine,
    Box,
    Size,
    apply_transform,
    box_transform,
    compose,
    translation,
)
from plotstipple.svgparse.walk import Context, Effect, Walker, WalkSource
from plotstipple.util.errors import InputError
from plotstipple.util.safe_xml import tag_of

MAX_CLIP_POINTS = 500_000
MAX_CLIP_DEPTH = 8

UNIT_SQUARE = shapely.box(0, 0, 1, 1)
_REFERENCE = re.compile(r"""url\(\s*+["']?#([^"')]*+)""")
_CSS_SHAPE = re.compile(r"\b(\w++)\(([^()]*+)\)")
_MASK_REGION = {"x": "-10%", "y": "-10%", "width": "120%", "height": "120%"}
_BY_BOX = "objectBoundingBox"
_MIN_MASK_ALPHA = 0.02  # A mask that lets less through hides.
_POINTS_PER_SHAPE = 20  # What a shape costs beside its points.
_NOT_APPLIED = "clips and masks that cannot be followed (all that is under them is drawn)"


class ClipFinder:
    """Works out each clip path and mask once, however often it is used."""

    def __init__(self, source: WalkSource, left_out: collections.Counter[str]) -> None:
        self._source, self._left_out = source, left_out
        self._areas: dict[object, Geometry | None] = {}
        self._open: list[Element] = []
        self._points_left = MAX_CLIP_POINTS

    def clips(self, walk: Walker, shapes: Shapes) -> list[Clip]:
        """Return all that clips the shapes of a walk."""
        uses = {id(UNIT_SQUARE): (UNIT_SQUARE, list(walk.viewports))}
        for effect in walk.effects:
            for area, matrix in self._of_effect(effect, shapes):
                if area is None:
                    self._left_out[_NOT_APPLIED] += 1
                else:
                    uses.setdefault(id(area), (area, []))[1].append((*effect[:2], matrix))
        return [
            Clip(area, *map(np.array, zip(*places, strict=True)))
            for area, places in uses.values()
            if places
        ]

    def _of_effect(self, effect: Effect, shapes: Shapes) -> Iterator[tuple[Geometry, Affine]]:
        matrix, own_style, _, _ = effect.context
        viewport = self._source.viewport

        def bounding_box() -> Box:
            return shapes.box(effect.start, effect.stop, matrix, effect.rotations)

        if "url(" not in (text := own_style["clip-path"]) and text != "none":
            yield self._css_shape(text, bounding_box(), effect, shapes)
        for name, tag in (("clip-path", "clipPath"), ("mask", "mask")):
            style, seen = own_style, list(self._open)
            # A clip path may itself be clipped, and a mask masked.
            while "url(" in style[name]:
                found = _REFERENCE.search(style[name])
                element = self._source.by_id.get(unquote(found[1]).strip()) if found else None
                if element is None or tag_of(element) != tag or element in seen:
                    yield None, matrix
                    break
                seen.append(element)
                if len(seen) > MAX_CLIP_DEPTH:
                    raise InputError(
                        f"Its clips and masks are nested more than {MAX_CLIP_DEPTH} deep. "
                        "Release some of them."
                    )
                inner = matrix
                if tag == "clipPath":
                    inner = apply_transform(matrix, element.get("transform", ""), viewport)
                else:
                    by_box = element.get("maskUnits", _BY_BOX) == _BY_BOX
                    region = parse_box(
                        _MASK_REGION | element.attrib, (1, 1) if by_box else viewport
                    )
                    space = compose(matrix, box_transform(bounding_box())) if by_box else matrix
                    if by_box or math.isfinite(sum(region)):
                        yield UNIT_SQUARE, compose(space, box_transform(region))
                if element.get("maskContentUnits" if tag == "mask" else "clipPathUnits") == _BY_BOX:
                    inner = compose(inner, box_transform(bounding_box()))
                # Curves are traced at about the size that they are used at.
                scale = 4.0 ** math.ceil(math.log(_stretch(inner), 4))
                key = element, scale
                if key not in self._areas:
                    self._areas[key] = self._content(element, scale, viewport, shapes.tolerance_mm)
                yield self._areas[key], compose(inner, box_transform((0, 0, 1 / scale, 1 / scale)))
                style = self._source.cascade.style_in_place(element)

    def _css_shape(
        self, text: str, box: Box, effect: Effect, shapes: Shapes
    ) -> tuple[Geometry | None, Affine]:
        matrix, _, viewport, _ = effect.context
        if "view-box" in text:
            box = 0, 0, *viewport
        elif not re.search("(fill|content|padding)-box", text):
            rim = float(shapes.stroke_mm[effect.start : effect.stop].max()) / _stretch(matrix)
            box = box[0] - rim / 2, box[1] - rim / 2, box[2] + rim, box[3] + rim
        found = _CSS_SHAPE.search(text)
        path = css_shape_path(found[1], found[2], box[2:]) if found else None
        if path is None:
            return None, matrix
        tolerance = shapes.tolerance_mm / _stretch(matrix)
        lines, _ = flatten([path], None, tolerance, max_points=MAX_CLIP_POINTS)
        self._spend(len(lines.xy) + _POINTS_PER_SHAPE)
        return fill_area(lines, "evenodd" in text), compose(matrix, translation(*box[:2]))

    def _content(
        self, element: Element, scale: float, viewport: Size, tolerance_mm: float
    ) -> Geometry | None:
        """Return what a clip path or a mask lets through, or None if text or a picture decides."""
        style = self._source.cascade.style_in_place(element)
        walk = Walker(self._source, max_rows=self._points_left // _POINTS_PER_SHAPE)
        walk.visit_children(element, Context(box_transform((0, 0, scale, scale)), style, viewport))
        if any(walk.left_out[kind] for kind in ("texts", "images")):
            return None
        shapes = Shapes(walk.shapes, tolerance_mm, MAX_CLIP_POINTS)
        lines = shapes.all_lines()
        self._spend(len(lines.xy) + _POINTS_PER_SHAPE * (len(shapes) + 5))
        self._open.append(element)
        clips = self.clips(walk, shapes)
        self._open.pop()
        for clip in clips:
            n_rows = int((clip.stops - clip.starts).sum())
            self._spend(n_rows * (shapely.get_num_coordinates(clip.area) + _POINTS_PER_SHAPE))
        paints = []
        for row, own in group_by_owner(lines):
            look = shapes.looks[shapes.look[row]]
            if tag_of(element) == "mask":
                painted = self._mask_paints(own, look, shapes.stroke_mm[row], style["mask-type"])
            else:
                is_even_odd = look.style["clip-rule"] == "evenodd"
                painted = [(True, fill_area(own, is_even_odd))] * look.style.is_visible
            paints += [(shows, apply_clips(area, row, clips)) for shows, area in painted]
        return only_area(composite_areas(paints))

    def _mask_paints(
        self, lines: Polylines, look: Appearance, stroke_mm: float, mask_type: str
    ) -> list[tuple[bool, Geometry]]:
        """Return a shape's fill and stroke, and whether each shows or hides what is masked."""
        paints = []
        for name, colour in (("fill", look.fill), ("stroke", look.stroke)):
            is_graded = look.style[name].startswith("url")
            self._left_out["gradients and patterns in masks (they count as white)"] += is_graded
            light = 1 if mask_type == "alpha" or is_graded else luma_of(colour or BLACK)
            alpha = look.style.alpha(name) if colour else 0
            shows = light * alpha > _MIN_MASK_ALPHA
            if not shows and alpha < 1 - _MIN_MASK_ALPHA:
                continue
            if name == "fill":
                paints.append((shows, fill_area(lines, look.style["fill-rule"] == "evenodd")))
            elif stroke_mm < MAX_COORDINATE_MM:
                paints.append((shows, _stroke_area(lines, look, stroke_mm)))
        return paints

    def _spend(self, n_points: int) -> None:
        self._points_left -= n_points
        if self._points_left < 0:
            raise InputError(
                f"Its clips and masks have more than {MAX_CLIP_POINTS:,} points. Simplify them."
            )


def _stretch(matrix: Affine) -> float:
    stretch = max(math.hypot(*matrix[:2]), math.hypot(*matrix[2:4]))
    return stretch if 1 / MAX_COORDINATE_MM < stretch < MAX_COORDINATE_MM else 1.0


def group_by_owner(lines: Polylines) -> Iterator[tuple[int, Polylines]]:
    """Yield each row and its subpaths, unless its numbers are broken."""
    rows, first = np.unique(lines.owner, return_index=True)
    for row, (low, high) in zip(rows, itertools.pairwise([*first, len(lines.owner)]), strict=True):
        starts = lines.starts[low : high + 1]
        xy = lines.xy[starts[0] : starts[-1]]
        if np.abs(xy).max() < MAX_COORDINATE_MM:
            yield int(row), Polylines(xy, starts - starts[0], lines.owner[low:high])


def fill_area(lines: Polylines, is_even_odd: bool) -> Geometry:
    """Return what a fill covers. It closes open subpaths."""
    rings = [np.vstack([ring, ring[0]]) for ring in lines.split() if len(ring) > 2]
    return fill_rings(rings, is_even_odd)


def _stroke_area(lines: Polylines, look: Appearance, width_mm: float) -> Geometry:
    cap = {"round": "round", "square": "square"}.get(look.style["stroke-linecap"], "flat")
    join = {"round": "round", "bevel": "bevel"}.get(look.style["stroke-linejoin"], "mitre")
    index_edges(lines.split())
    paths = shapely.MultiLineString(lines.split())
    return paths.buffer(width_mm / 2, cap_style=cap, join_style=join, mitre_limit=4)


def composite_areas(paints: Sequence[tuple[bool, Geometry]]) -> Geometry:
    """Paint areas in order: those marked true add to the result, and the others cut from it."""
    painted = shapely.Polygon()
    for adds, run in itertools.groupby(paints, lambda coat: coat[0]):
        area = shapely.union_all([area for _, area in run])
        painted = painted | area if adds else painted - area
    return painted


def clip_areas(row: int, clips: Sequence[Clip]) -> Iterator[Geometry]:
    """Yield every area that a row is clipped to, in millimetres."""
    for clip in clips:
        for matrix in clip.matrices[(clip.starts <= row) & (row < clip.stops)]:
            if not np.abs(matrix).max() < MAX_COORDINATE_MM:
                yield shapely.Polygon()
                continue
            area = shapely.transform(clip.area, lambda xy, matrix=matrix: apply_affine(xy, matrix))
            yield only_area(shapely.make_valid(area))


def apply_clips(area: Geometry, row: int, clips: Sequence[Clip]) -> Geometry:
    """Return the part of a row's area that shows."""
    for window in clip_areas(row, clips):
        area = only_area(area & window)
    return area
