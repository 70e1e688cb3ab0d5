"""SVG's basic shapes as path data, with the start and the direction that dashes follow."""

import math
import re
from collections.abc import Mapping

from plotstipple.svgparse.values import FONT_PX, Box, Size, diagonal, length_px, parse_position

Attributes = Mapping[str, str]


def parse_pair(
    given: Attributes, x: str, y: str, viewport: Size, font_px: float
) -> tuple[float, float]:
    """Read two lengths, across and down."""
    try:
        return float(given.get(x, 0)), float(given.get(y, 0))
    except ValueError:
        across, down = viewport
        return length_px(given.get(x), across, font_px), length_px(given.get(y), down, font_px)


def ellipse(given: Attributes, tag: str, viewport: Size, font_px: float) -> tuple[float, ...]:
    """Return the centre and the radii of a circle or an ellipse."""
    if tag == "ellipse":
        return *parse_pair(given, "cx", "cy", viewport, font_px), *_radii(given, viewport, font_px)
    try:
        radius = float(given.get("r", 0))
    except ValueError:
        radius = length_px(given["r"], diagonal(viewport), font_px)
    return *parse_pair(given, "cx", "cy", viewport, font_px), radius, radius


def _radii(given: Attributes, viewport: Size, font_px: float) -> tuple[float, float]:
    """One radius that is missing is the same as the other."""
    stated = {name: given[name] for name in ("rx", "ry") if given.get(name, "auto") != "auto"}
    x, y = parse_pair(stated, "rx", "ry", viewport, font_px)
    return x if "rx" in stated else y, y if "ry" in stated else x


def ellipse_path(x: float, y: float, radius_x: float, radius_y: float) -> str:
    arc = f"A{radius_x} {radius_y} 0 0 1 "
    return f"M{x + radius_x} {y}{arc}{x - radius_x} {y}{arc}{x + radius_x} {y}"


def rect_path(box: Box, radius_x: float = 0.0, radius_y: float = 0.0) -> str:
    left, top, width, height = box
    if width <= 0 or height <= 0:
        return ""
    right, bottom = left + width, top + height
    x, y = min(radius_x, width / 2), min(radius_y, height / 2)
    if not (x > 0 and y > 0):
        return f"M{left} {top}H{right}V{bottom}H{left}z"
    arc = f"A{x} {y} 0 0 1 "
    return (
        f"M{left + x} {top}H{right - x}{arc}{right} {top + y}V{bottom - y}{arc}{right - x} {bottom}"
        f"H{left + x}{arc}{left} {bottom - y}V{top + y}{arc}{left + x} {top}"
    )


def parse_box(given: Attributes, viewport: Size, font_px: float = FONT_PX) -> Box:
    corner = parse_pair(given, "x", "y", viewport, font_px)
    return *corner, *parse_pair(given, "width", "height", viewport, font_px)


def path_data(given: Attributes, tag: str, viewport: Size, font_px: float) -> str:
    """Return the `d` of any shape but an ellipse."""
    if tag == "path":
        text = given.get("d", "")
        return text[5:].strip("\"') ") if text.startswith("path(") else text
    if tag == "line":
        (x1, y1), (x2, y2) = (parse_pair(given, f"x{n}", f"y{n}", viewport, font_px) for n in "12")
        return f"M{x1} {y1} {x2} {y2}"
    if tag in ("polyline", "polygon"):
        return _points_path(given.get("points", ""), tag == "polygon")
    return rect_path(parse_box(given, viewport, font_px), *_radii(given, viewport, font_px))


def _points_path(points: str, is_closed: bool) -> str:
    return f"M{points}{'z' * is_closed}" if points.strip() else ""


def css_shape_path(name: str, arguments: str, size: Size) -> str | None:
    """Return the `d` of a CSS shape such as circle(40%), in a box of this size at the origin."""
    arguments = re.sub(r"^\s*(evenodd|nonzero)\s*,", "", arguments)
    if name == "path":
        return arguments.strip("\"' ")
    if name == "polygon":
        words = enumerate(arguments.replace(",", " ").split())
        return _points_path(" ".join(str(length_px(w, size[i % 2])) for i, w in words), True)
    if name == "inset":
        sides, _, rounding = arguments.partition("round")
        words_given = sides.split() or ["0"]
        four = [*words_given, words_given[1]] if len(words_given) == 3 else (words_given * 4)[:4]
        top, right, bottom, left = map(length_px, four, size[::-1] * 2)
        radius = [*rounding.split(), "0"][0]
        box = left, top, size[0] - left - right, size[1] - top - bottom
        return rect_path(box, length_px(radius, size[0]), length_px(radius, size[1]))
    if name not in ("circle", "ellipse"):
        return None
    lengths, _, place = f" {arguments}".partition(" at ")
    x, y = parse_position(place, size)
    reaches = [[abs(x), abs(size[0] - x)], [abs(y), abs(size[1] - y)]]
    stated, wholes = [*lengths.split(), "closest-side", "closest-side"], size
    if name == "circle":
        reaches = [reaches[0] + reaches[1]] * 2
        stated, wholes = stated[:1] * 2, (diagonal(size),) * 2
    radii = [
        {"closest-side": min(reach), "farthest-side": max(reach)}.get(word, length_px(word, whole))
        for word, reach, whole in zip(stated, reaches, wholes, strict=False)
    ]
    return ellipse_path(x, y, *radii) if math.isfinite(x + y + sum(radii)) else None
