"""An element's style, from its attributes, the style sheets and its parent."""

import dataclasses
import functools
import math
import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from plotstipple.svgparse.values import BLACK, FONT_PX, length_px, parse_css_colour
from plotstipple.util.safe_xml import tag_of

_INHERITED = {
    "fill": "black",
    "fill-opacity": "1",
    "fill-rule": "nonzero",
    "clip-rule": "nonzero",
    "stroke": "none",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "stroke-linecap": "butt",
    "stroke-linejoin": "miter",
    "stroke-dasharray": "none",
    "stroke-dashoffset": "0",
    "color": "black",
    "visibility": "visible",
    "marker-start": "none",
    "marker-mid": "none",
    "marker-end": "none",
}
_INITIAL = _INHERITED | {
    "display": "inline",
    "opacity": "1",
    "vector-effect": "none",
    "overflow": "hidden",
    "clip-path": "none",
    "mask": "none",
    "mask-type": "luminance",
    "filter": "none",
    "font-size": "100%",
    "transform-origin": "",
    "transform-box": "view-box",
    "background-color": "none",
}
# In CSS these replace the attributes of the same name.
_GEOMETRY = {"transform", "d", "x", "y", "width", "height", "cx", "cy", "r", "rx", "ry"}
_SHORTHANDS = {
    "marker": ("marker-start", "marker-mid", "marker-end"),
    "background": ("background-color",),
    "mask-image": ("mask",),
}
_STYLE_ATTRIBUTES = frozenset([*_INITIAL, "style"])
_NEEDS_TOKENS = re.compile(r"""/\*|[!\\{]|['"][^'";]*+;[^'"]*+['"]""")
_VARIABLE = re.compile(r"var\(\s*+(--[\w-]++)\s*+(?:,((?:[^()]|\([^()]*+\))*+))?\)")
_MAX_VALUE_CHARACTERS = 1000
_MAX_VARIABLE_DEPTH = 4


@dataclasses.dataclass(frozen=True, eq=False)
class Style:
    """Computed properties. Equal styles are one object, so they hash quickly."""

    values: Mapping[str, str]
    opacity: float = 1.0  # The element's own, times that of all around it.
    font_px: float = FONT_PX
    # What CSS sets in place of the element's attributes.
    geometry: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.values.get(name) or _INITIAL[name]

    @functools.cached_property
    def has_effects(self) -> bool:
        """Whether it is clipped, masked or filtered."""
        return any(self[name] != "none" for name in ("clip-path", "mask", "filter"))

    @property
    def is_visible(self) -> bool:
        return self["visibility"] not in ("hidden", "collapse")

    @functools.cached_property
    def fill(self) -> str | None:
        """'#rrggbb', or None if no fill shows. Gradients and patterns count as black."""
        return self.colour("fill") if self.alpha("fill") > 0 else None

    @functools.cached_property
    def stroke(self) -> str | None:
        return self.colour("stroke") if self.alpha("stroke") > 0 else None

    def colour(self, name: str) -> str | None:
        """Return the colour of 'fill', 'stroke' or 'background-color', however faint it is."""
        colour, alpha = self._paint(name)
        return colour if alpha > 0 else None

    def alpha(self, name: str) -> float:
        """Return how opaque the 'fill' or the 'stroke' is, all told."""
        own = self._paint(name)[1] * _parse_opacity(self[f"{name}-opacity"])
        return own * self.opacity * self.is_visible

    def _paint(self, name: str) -> tuple[str, float]:
        text = self["color"] if self[name] == "currentcolor" else self[name]
        if text.startswith("url"):
            return BLACK, 1.0
        return (text != "none" and parse_css_colour(text)) or (BLACK, 0.0)


INITIAL_STYLE = Style({})


class Cascade:
    """Computes styles by the CSS cascade. Selectors see a used element where it is defined."""

    def __init__(self, root: Element) -> None:
        sheets = "\n".join(
            "".join(element.itertext())
            for element in root.iterfind(".//{*}style")
            if element.get("type", "").lower() in ("", "text/css")
            and element.get("media") != "print"
        )
        self._matched: Mapping[Element, Any] = {}
        if sheets.strip():
            from plotstipple.svgparse.css import match_sheets

            self._matched = match_sheets(root, sheets, _is_wanted)
        self._root = root
        self._by_source: dict[object, Style | None] = {}
        self._by_value: dict[object, Style] = {}

    def style(self, element: Element, parent: Style) -> Style | None:
        """Return an element's style, or None if it and all inside it are not displayed."""
        matched = self._matched.get(element, ())
        written = [item for item in element.items() if item[0] in _STYLE_ATTRIBUTES]
        key = parent, id(matched), *written
        try:
            return self._by_source[key]
        except KeyError:
            style = self._compute(_list_declarations(element, matched), parent)
            self._by_source[key] = None if style["display"] == "none" else style
            return self._by_source[key]

    def style_in_place(self, element: Element) -> Style:
        """Return the style of a clip path or a mask, which inherits from where it is defined."""
        above = self._parents.get(element)
        parent = INITIAL_STYLE if above is None else self.style_in_place(above)
        style = self._compute(_list_declarations(element, self._matched.get(element, ())), parent)
        return dataclasses.replace(style, opacity=1.0)

    @functools.cached_property
    def _parents(self) -> dict[Element, Element]:
        return {
            child: parent
            for parent in self._root.iter()
            for child in parent
            if len(child) or tag_of(child) in ("clipPath", "mask")
        }

    def _compute(self, declared: list[tuple[str, str]], parent: Style) -> Style:
        values = {n: v for n, v in parent.values.items() if n in _INHERITED or n.startswith("--")}
        values |= {name: value for name, value in declared if name.startswith("--")}
        geometry = {}
        for name, written in declared:
            value = _substitute_variables(written, values) if "var(" in written else written
            if name in _GEOMETRY:
                geometry[name] = value
            elif name in _INITIAL:
                value = value if "url(" in value else value.lower()  # An id keeps its case.
                if value == "inherit" or (value == "unset" and name in _INHERITED):
                    values[name] = parent[name]
                elif value in ("initial", "unset"):
                    values[name] = _INITIAL[name]
                elif _is_valid(name, value):
                    values[name] = value
        opacity = parent.opacity * _parse_opacity(values.get("opacity", "1"))
        font_px = length_px(values.get("font-size", "100%"), parent.font_px, parent.font_px)
        font_px = font_px if font_px >= 0 else parent.font_px
        key = tuple(values.items()), opacity, font_px, tuple(geometry.items())
        return self._by_value.setdefault(key, Style(values, opacity, font_px, geometry))


def _is_wanted(name: str) -> bool:
    return name in _INITIAL or name in _GEOMETRY or name in _SHORTHANDS or name.startswith("--")


def _is_valid(name: str, value: str) -> bool:
    if name in ("fill", "stroke") and (value in ("none", "currentcolor") or "url(" in value):
        return True
    if name in ("fill", "stroke", "color"):
        return parse_css_colour(value) is not None
    return length_px(value, 1) >= 0 if name == "stroke-width" else bool(value)


def _parse_opacity(text: str) -> float:
    share = length_px(text, 1)
    return 1.0 if math.isnan(share) else min(max(share, 0.0), 1.0)


def _list_declarations(element: Element, matched: Any) -> list[tuple[str, str]]:
    """List an element's declarations, the weakest first."""
    text = element.get("style", "")
    if _NEEDS_TOKENS.search(text):
        from plotstipple.svgparse.css import declarations

        inline = list(declarations(text))
    else:  # Ten times as quick, for files that give every dot a style of its own.
        pairs = ([word.strip() for word in part.partition(":")] for part in text.split(";"))
        inline = [(n if n.startswith("--") else n.lower(), value, False) for n, _, value in pairs]
    declared = [(name, value.strip()) for name, value in element.items() if name in _INITIAL]
    for name, value, _ in sorted([*matched, *inline], key=lambda item: item[2]):
        declared += [(part, value) for part in _SHORTHANDS.get(name, [name])]
    return declared


def _substitute_variables(value: str, variables: Mapping[str, str]) -> str:
    """Replace each var(). What is left undefined, or grows too long, is 'unset'."""
    for _ in range(_MAX_VARIABLE_DEPTH):
        if len(value) > _MAX_VALUE_CHARACTERS:
            return "unset"
        value = _VARIABLE.sub(
            lambda use: variables.get(use[1], use[2] or "unset")[: _MAX_VALUE_CHARACTERS + 1], value
        )
    return "unset" if "var(" in value else value.strip()
