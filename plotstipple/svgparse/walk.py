"""Walking an SVG document, and listing what it draws in the order that it is drawn."""

import collections
import math
import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from plotstipple.svgparse import basic_shapes
from plotstipple.svgparse.basic_shapes import Attributes
from plotstipple.svgparse.cascade import Cascade, Style
from plotstipple.svgparse.shapes import Appearance, LayerTag, Rotation, ShapeList, Shapes
from plotstipple.svgparse.values import (
    IDENTITY,
    Affine,
    Box,
    Size,
    apply_transform,
    box_transform,
    compose,
    diagonal,
    length_px,
    parse_position,
    translation,
    view_box,
    view_transform,
)
from plotstipple.util.errors import InputError
from plotstipple.util.safe_xml import elements_by_id, used_element

INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"

_GROUPS = {"g", "a", "switch", "svg", "symbol"}
_PATHS = {"path", "line", "polyline", "polygon", "rect"}
_NOT_DRAWN = {
    "text": "texts",
    "flowRoot": "texts",
    "image": "images",
    "foreignObject": "HTML objects",
}
_TAGS = {
    space + tag: tag
    for tag in {"circle", "ellipse", "use", *_GROUPS, *_PATHS, *_NOT_DRAWN}
    for space in ("", "{http://www.w3.org/2000/svg}")
}
_MAX_BOX_DEPTH = 4
_ROTATING = re.compile("rotate|skew|matrix")


class Context(NamedTuple):
    """What an element inherits. `viewport` is the size that percentages refer to."""

    matrix: Affine
    style: Style
    viewport: Size
    layer: LayerTag | None = None


class Effect(NamedTuple):
    """The rows `start:stop` are clipped or masked as `context.style` says, in `context.matrix`."""

    start: int
    stop: int
    context: Context
    rotations: range


class WalkSource:
    """What all walks through one document share."""

    def __init__(self, root: Element, max_points: int) -> None:
        self.by_id = elements_by_id(root)
        self.cascade = Cascade(root)
        self.is_ours = "data-plotstipple" in root.attrib
        self.max_points = max_points
        self.viewport: Size = math.nan, math.nan  # The root's, to which clips and masks refer.


class Walker:
    """The shapes in a part of a document."""

    def __init__(self, source: WalkSource, box_depth: int = 0, max_rows: float = math.inf) -> None:
        self.shapes = ShapeList()
        self.effects: list[Effect] = []
        # The first row, the row to stop at, and the transform of the unit square to which a nested
        # <svg> or a <symbol> clips them.
        self.viewports: list[tuple[int, int, Affine]] = []
        self.left_out = collections.Counter[str]()  # How many things of each kind cannot be drawn.
        self._source = source
        self._box_depth, self._max_rows = box_depth, max_rows
        self._look_numbers: dict[object, int] = {}

    def visit_root(self, root: Element, context: Context) -> None:
        """Walk the document, whose root has the context's style."""
        text = context.style.geometry.get("transform") or root.get("transform", "")
        context = context._replace(matrix=apply_transform(context.matrix, text, context.viewport))
        inside = _enter_viewport(root, context, *context.viewport)
        self._source.viewport = inside.viewport
        self.visit_children(root, inside)
        if context.style.has_effects:
            self._add_effect(0, 0, inside)

    def visit_children(self, parent: Element, context: Context, only_first: bool = False) -> None:
        for element in parent:
            tag = _TAGS.get(element.tag)
            if tag and tag != "symbol" and _meets_conditions(element):
                self._visit(element, tag, context, None)
                if only_first:
                    return

    def _visit(self, element: Element, tag: str, outer: Context, use: Element | None) -> None:
        style = self._source.cascade.style(element, outer.style)
        if style is None:
            return
        given = {**element.attrib, **style.geometry} if style.geometry else element.attrib
        matrix = outer.matrix
        if text := given.get("transform"):
            if style["transform-origin"] or style["transform-box"] != "view-box":
                box = self._transform_box(element, tag, given, outer._replace(style=style), use)
                x, y = parse_position(style["transform-origin"] or "0 0", box[2:])
                matrix = compose(matrix, translation(box[0] + x, box[1] + y))
                matrix = apply_transform(matrix, text, box[2:])
                matrix = compose(matrix, translation(-box[0] - x, -box[1] - y))
            else:
                matrix = apply_transform(matrix, text, outer.viewport)
        if tag == "use":
            x, y = basic_shapes.parse_pair(given, "x", "y", outer.viewport, style.font_px)
            matrix = compose(matrix, translation(x, y))
        start, n_rotations = self.shapes.n_rows, len(self.shapes.rotations)
        self._draw(element, tag, given, matrix, style, outer, use)
        if style.has_effects:
            self._add_effect(start, n_rotations, Context(matrix, style, outer.viewport))
        if text and self.shapes.n_rows > start and _ROTATING.search(text):
            inner = range(n_rotations, len(self.shapes.rotations))
            self.shapes.rotations.append(Rotation(start, self.shapes.n_rows, matrix, inner))

    def _draw(
        self,
        element: Element,
        tag: str,
        given: Attributes,
        matrix: Affine,
        style: Style,
        outer: Context,
        use: Element | None,
    ) -> None:
        if tag in ("circle", "ellipse"):
            ellipse = basic_shapes.ellipse(given, tag, outer.viewport, style.font_px)
            self.shapes.add_ellipse(self._look(tag, given, style, outer), matrix, ellipse)
        elif tag in _PATHS:
            text = basic_shapes.path_data(given, tag, outer.viewport, style.font_px)
            self.shapes.add_path(self._look(tag, given, style, outer), matrix, text)
        elif tag in _GROUPS:
            self._visit_group(element, tag, given, Context(matrix, style, *outer[2:]), use)
        elif tag == "use":
            if self.shapes.n_rows > self._max_rows:
                raise InputError("Its clips and masks have too many shapes. Simplify them.")
            used = used_element(element, self._source.by_id)
            if used is None:
                self.left_out["links to other files or to nothing"] += 1
            elif used_tag := _TAGS.get(used.tag):
                self._visit(used, used_tag, Context(matrix, style, *outer[2:]), element)
        elif style.is_visible and style.opacity > 0:
            self.left_out[_NOT_DRAWN[tag]] += 1

    def _visit_group(
        self, group: Element, tag: str, given: Attributes, context: Context, use: Element | None
    ) -> None:
        if tag in ("svg", "symbol"):
            sizes = {"width": "100%", "height": "100%", **given}
            if use is not None:
                sizes |= {side: use.attrib[side] for side in ("width", "height") if use.get(side)}
            sizes |= {side: "100%" for side in ("width", "height") if sizes[side] == "auto"}
            self._visit_viewport(group, basic_shapes.parse_box(sizes, context.viewport), context)
            return
        if group.get(f"{INKSCAPE}groupmode") == "layer" or "data-pen" in given:
            label = group.get(f"{INKSCAPE}label", "")
            if label.lstrip().startswith("%"):  # AxiDraw's mark for a layer of notes.
                self.left_out["layers whose name starts with %"] += 1
                return
            context = context._replace(layer=LayerTag(id(group), label, given.get("data-pen", "")))
        self.visit_children(group, context, only_first=tag == "switch")

    def _visit_viewport(self, element: Element, box: Box, context: Context) -> None:
        if min(box[2:]) <= 0:
            return
        start = self.shapes.n_rows
        moved = context._replace(matrix=compose(context.matrix, translation(*box[:2])))
        self.visit_children(element, _enter_viewport(element, moved, *box[2:]))
        if context.style["overflow"] not in ("visible", "auto") and math.isfinite(sum(box)):
            matrix = compose(context.matrix, box_transform(box))
            self.viewports.append((start, self.shapes.n_rows, matrix))

    def _add_effect(self, start: int, n_rotations: int, context: Context) -> None:
        if self.shapes.n_rows > start:
            rotations = range(n_rotations, len(self.shapes.rotations))
            self.effects.append(Effect(start, self.shapes.n_rows, context, rotations))
            self.left_out["filters"] += context.style["filter"] != "none"

    def _look(self, tag: str, given: Attributes, style: Style, outer: Context) -> int:
        layer = outer.layer
        # An editor gives a style to whatever is drawn in it, and our writer to no mark.
        is_ours = self._source.is_ours and layer is not None and "style" not in given
        kind = given.get("class", "") if self._source.is_ours else ""
        key = style, layer, outer.viewport, tag, is_ours, kind, given.get("pathLength")
        if (number := self._look_numbers.get(key)) is None:
            number = self._look_numbers[key] = len(self.shapes.looks)
            is_ours = is_ours and bool(layer and layer.stored_pen)
            length = length_px(given.get("pathLength"))
            look = Appearance(style, tag, layer, is_ours, kind, diagonal(outer.viewport), length)
            self.shapes.looks.append(look)
        return number

    def _transform_box(
        self, element: Element, tag: str, given: Attributes, context: Context, use: Element | None
    ) -> Box:
        """Return the box that `transform-origin` refers to."""
        if context.style["transform-box"] == "view-box":
            return 0.0, 0.0, *context.viewport
        if self._box_depth >= _MAX_BOX_DEPTH:  # Each level walks all below it again.
            raise InputError("Its transform-box styles are nested too deep. Save it as plain SVG.")
        inner, matrix = Walker(self._source, self._box_depth + 1), IDENTITY
        if tag == "use":
            x, y = basic_shapes.parse_pair(given, "x", "y", context.viewport, context.style.font_px)
            matrix = translation(x, y)
        inner._draw(element, tag, given, matrix, context.style, context, use)
        shapes = Shapes(inner.shapes, 0.01, self._source.max_points)
        return shapes.box(0, len(shapes), IDENTITY, range(len(shapes.rotations)))


def _meets_conditions(element: Element) -> bool:
    """Answer as an English browser does, which knows no extensions."""
    if element.get("requiredExtensions") is not None:
        return False
    languages = element.get("systemLanguage", "en").lower().split(",")
    return "en" in (language.strip().partition("-")[0] for language in languages)


def _enter_viewport(element: Element, context: Context, width: float, height: float) -> Context:
    box = view_box(element)
    return context._replace(
        matrix=compose(context.matrix, view_transform(element, width, height)),
        viewport=(box[2], box[3]) if box else (width, height),
    )
