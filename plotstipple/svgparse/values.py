"""The values in SVG attributes: lengths, transforms and colours."""

import functools
import math
import re
from xml.etree.ElementTree import Element

from plotstipple.util.errors import InputError, quote
from plotstipple.util.units import MM_PER_INCH

MM_PER_PX = MM_PER_INCH / 96
FONT_PX = 16.0
BLACK, WHITE = "#000000", "#ffffff"

# As in SVG's matrix(a b c d e f).
Affine = tuple[float, float, float, float, float, float]
IDENTITY: Affine = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
Size = tuple[float, float]
Box = tuple[float, float, float, float]  # Left, top, width and height.

_PX_PER_UNIT = {
    "": 1.0,
    "px": 1.0,
    "q": 0.25 / MM_PER_PX,
    "mm": 1 / MM_PER_PX,
    "cm": 10 / MM_PER_PX,
    "in": 96.0,
    "pt": 96 / 72,
    "pc": 16.0,
    "rem": FONT_PX,
}
_EMS_PER_UNIT = {"em": 1.0, "ex": 0.5, "ch": 0.5}
_DEGREES_PER_UNIT = {"": 1.0, "deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_QUANTITY = re.compile(f"({_NUMBER.pattern})([a-z%]*+)")
_STEP = re.compile(r"[\s,]*+(\w++)\s*+\(([^()]*+)\)")
_ALIGNMENTS = {"min": 0.0, "mid": 0.5, "max": 1.0}
_SIDES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
_MAX_COLOUR_CHARACTERS = 100


def length_px(text: str | None, whole_px: float = math.nan, font_px: float = FONT_PX) -> float:
    """Read a length in user units: 0 if absent, NaN if unreadable. `whole_px` is 100 %."""
    found = _QUANTITY.fullmatch((text or "0").strip().lower())
    if not found:
        return math.nan
    number, unit = float(found[1]), found[2]
    if unit == "%":
        return number * (whole_px / 100)
    return number * _PX_PER_UNIT.get(unit, font_px * _EMS_PER_UNIT.get(unit, math.nan))


def diagonal(size: Size) -> float:
    """Return 100 % of a length that is neither a width nor a height."""
    return math.hypot(*size) / math.sqrt(2)


def parse_position(text: str, size: Size) -> tuple[float, float]:
    """Read a CSS position in a box, such as 'center', 'top left' or '10px 50%'."""
    x, y = [*text.lower().split(), "center", "center"][:2]
    if x in ("top", "bottom") or y in ("left", "right"):
        x, y = y, x
    return length_px(_SIDES.get(x, x), size[0]), length_px(_SIDES.get(y, y), size[1])


def parse_numbers(text: str) -> list[float]:
    """Read a list of numbers, however they are separated."""
    return list(map(float, _NUMBER.findall(text)))


def compose(outer: Affine, inner: Affine) -> Affine:
    """Return the transform that applies `inner` and then `outer`."""
    a, b, c, d, e, f = outer
    g, h, i, j, k, m = inner
    return (
        a * g + c * h,
        b * g + d * h,
        a * i + c * j,
        b * i + d * j,
        a * k + c * m + e,
        b * k + d * m + f,
    )


def translation(x: float, y: float) -> Affine:
    return 1.0, 0.0, 0.0, 1.0, x, y


def box_transform(box: Box) -> Affine:
    """Return the transform that lays the unit square on a box."""
    return box[2], 0.0, 0.0, box[3], box[0], box[1]


def apply_transform(matrix: Affine, text: str, size: Size = (math.nan, math.nan)) -> Affine:
    """Return the transform inside an element that has this `transform`. `size` is 100 %."""
    at = 0
    while step := _STEP.match(text, at):
        name, words = step[1].lower(), _QUANTITY.findall(step[2].lower())
        inner = _step(name, _arguments(name, words, size))
        if inner is None:
            break
        matrix, at = compose(matrix, inner), step.end()
    if text[at:].strip(" ,;\t\n").lower() not in ("", "none"):
        raise InputError(f"Cannot read the transform {quote(text)}. Save the file as plain SVG.")
    return matrix


def _arguments(name: str, words: list[tuple[str, str]], size: Size) -> list[float]:
    numbers = []
    for index, (number, unit) in enumerate(words):
        if not unit:
            numbers.append(float(number))
        elif unit in _DEGREES_PER_UNIT:
            numbers.append(float(number) * _DEGREES_PER_UNIT[unit])
        else:
            whole = 1 if name.startswith("scale") else size[index > 0 or name == "translatey"]
            numbers.append(length_px(number + unit, whole))
    return numbers


def _step(name: str, numbers: list[float]) -> Affine | None:
    is_finite = all(map(math.isfinite, numbers))
    match name, numbers:
        case ("translate", [x, y]) | ("translate3d", [x, y, _]):
            return translation(x, y)
        case "translate" | "translatex", [x]:
            return translation(x, 0.0)
        case "translatey", [y]:
            return translation(0.0, y)
        case "translatez", [_]:
            return IDENTITY
        case "matrix", [a, b, c, d, e, f]:
            return a, b, c, d, e, f
        case ("scale", [x, y]) | ("scale3d", [x, y, _]):
            return x, 0.0, 0.0, y, 0.0, 0.0
        case "scale" | "scalex" | "scaley", [x]:
            return 1.0 if name == "scaley" else x, 0.0, 0.0, 1.0 if name == "scalex" else x, 0, 0
        case "rotate" | "rotatez", [degrees, *centre] if is_finite and len(centre) in (0, 2):
            cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
            x, y = centre or (0.0, 0.0)
            return compose((cosine, sine, -sine, cosine, x, y), translation(-x, -y))
        case "skew", [x, y] if is_finite:
            return 1.0, math.tan(math.radians(y)), math.tan(math.radians(x)), 1.0, 0.0, 0.0
        case "skew" | "skewx" | "skewy", [degrees]:
            return _step("skew", [0.0, degrees] if name == "skewy" else [degrees, 0.0])
    return None


def view_box(element: Element) -> list[float] | None:
    """Return the left, top, width and height of an element's viewBox, if it has a proper one."""
    box = parse_numbers(element.get("viewBox", ""))
    return box if len(box) == 4 and min(box[2:]) > 0 else None


def view_transform(element: Element, width: float, height: float) -> Affine:
    """Return the transform that shows an element's viewBox in a viewport of this size."""
    if not (box := view_box(element)):
        return IDENTITY
    scale_x, scale_y = width / box[2], height / box[3]
    aspect = element.get("preserveAspectRatio", "").lower()
    if "none" not in aspect:
        scale_x = scale_y = (max if "slice" in aspect else min)(scale_x, scale_y)
    words = re.search(r"x(min|mid|max)y(min|mid|max)", aspect)
    along_x, along_y = (_ALIGNMENTS[word] for word in (words.groups() if words else ("mid", "mid")))
    left = along_x * (width - scale_x * box[2]) - scale_x * box[0]
    top = along_y * (height - scale_y * box[3]) - scale_y * box[1]
    return scale_x, 0.0, 0.0, scale_y, left, top


@functools.lru_cache(maxsize=1024)
def parse_css_colour(text: str) -> tuple[str, float] | None:
    """Return a CSS colour as '#rrggbb' and its alpha, or None if it is not one."""
    if re.fullmatch("#[0-9a-f]{6}", text):
        return text, 1.0
    from tinycss2.color4 import parse_color

    try:
        colour = parse_color(text[:_MAX_COLOUR_CHARACTERS].partition("icc-color")[0])
        if colour is None or isinstance(colour, str):
            return None
        parts = [round(255 * min(max(part or 0, 0), 1)) for part in colour.to("srgb").coordinates]
    except NotImplementedError:  # A colour space that the library cannot convert.
        return BLACK, 1.0
    except (ValueError, ArithmeticError):
        return None
    return f"#{bytes(parts).hex()}", colour.alpha
