"""Marks as SVG elements, formatted in bulk and in plot order.

Each row of numbers takes one template: a head, which may open an element, a point, and a tail.
"""

import enum
import itertools

import numpy as np

from plotstipple.formats.paths import DECIMALS, TAP_MM, are_tiles, path_ends, round_widths
from plotstipple.model.marks import Marks
from plotstipple.model.pen import Pen
from plotstipple.util.arrays import Bools, Floats, Ints
from plotstipple.util.bulk_text import format_rows

# A dot up to this much wider than the pen is one tap.
_MAX_TAP_PEN_WIDTHS = 1.05
_RING_PITCH = 0.8  # In pen widths.
_MAX_RINGS = 64

_TAP = f"h{TAP_MM}".replace("0.", ".")
_RING = "h{0}a{1},{1} 0 0 0 -{3},0a{1},{1} 0 0 0 {3},0"
_CIRCLE = '<circle cx="{0}" cy="{1}" r="{3}"/>\n'
_CLOSE = '"/>\n'


class ElementKind(enum.IntEnum):
    """What a path holds. All but dots say so in their class, for the reader."""

    DOTS = 0
    CHAINS = 1
    LINES = 2
    TILES = 3

    @property
    def attributes(self) -> str:
        named = "" if self is ElementKind.DOTS else f' class="{self.name.lower()}"'
        return named + (' fill="rgb({4},{5},{6})"' if self is ElementKind.TILES else "")


def format_elements(marks: Marks, pen: Pen, *, as_circles: bool) -> bytes:
    """Return the elements for one or more marks. Their layer sets the pen's colour and width."""
    kinds = np.where(marks.is_line, ElementKind.LINES, marks.n_points > 1)
    kinds[are_tiles(marks)] = ElementKind.TILES
    is_circle = (kinds == ElementKind.DOTS) & as_circles
    n_rings = _ring_counts(marks, pen) * ((kinds == ElementKind.DOTS) & ~is_circle)
    width_mm = round_widths(np.where(n_rings, pen.dot_mm, marks.diameter_mm))
    has_own_width = (width_mm != round_widths(np.array(pen.dot_mm))) | as_circles
    opens, closes = path_ends(kinds, width_mm, alone=(kinds == ElementKind.TILES) | is_circle)

    n_rows = marks.n_points + n_rings
    last = np.cumsum(n_rows) - 1
    first = last + 1 - n_rows
    heads, tails = np.zeros((2, last[-1] + 1), np.int64)
    heads[first] = np.where(opens, 3 + 2 * kinds + has_own_width, 1)
    tails[last] = (n_rows == 1) + 2 * closes
    numbers, is_ring = _numbers(marks, width_mm, n_rings)
    heads[is_ring] = 2
    templates = _templates(pen, as_circles)
    which = heads * 4 + tails
    which[first[is_circle]] = len(templates) - 1
    decimals = [DECIMALS, DECIMALS, DECIMALS + 1, DECIMALS + 1, 0, 0, 0]
    return format_rows(templates, numbers, decimals=decimals, which=which)


def _templates(pen: Pen, as_circles: bool) -> list[str]:
    heads = [" {0},{1}", "M{0},{1}", _RING]
    for kind, width in itertools.product(ElementKind, ("", ' stroke-width="{2}"')):
        paint = ""
        if as_circles:  # The layer is then filled and has no stroke.
            paint = f' stroke="{pen.colour}"' + ' fill="none"' * (kind is not ElementKind.TILES)
        heads.append(f'<path{kind.attributes}{paint}{width} d="M{{0}},{{1}}')
    tails = ["", _TAP, _CLOSE, _TAP + _CLOSE]
    return [head + tail for head, tail in itertools.product(heads, tails)] + [_CIRCLE]


def _ring_counts(marks: Marks, pen: Pen) -> Ints:
    """A plotter ignores stroke widths, so a large dot is drawn as rings around its centre."""
    pen_widths = marks.diameter_mm / pen.dot_mm
    counts = np.ceil((pen_widths - 1) / 2 / _RING_PITCH)
    has_rings = (pen_widths > _MAX_TAP_PEN_WIDTHS) & (counts <= _MAX_RINGS)
    return np.where(has_rings, counts, 0).astype(int)


def _numbers(marks: Marks, width_mm: Floats, n_rings: Ints) -> tuple[Floats, Bools]:
    """Return a row for each point and each ring, and which rows are rings.

    A point has x, y, width, radius and colour. A ring has its step outward, its radius, the
    width and its diameter.
    """
    n_rows = marks.n_points + n_rings
    mark = np.repeat(np.arange(len(marks)), n_rows)
    within = np.arange(len(mark)) - (np.cumsum(n_rows) - n_rows)[mark]
    is_ring = (n_rings[mark] > 0) & (within > 0)

    numbers = np.zeros((len(mark), 7))
    numbers[~is_ring, :2] = marks.xy_mm
    numbers[:, 2] = width_mm[mark]
    numbers[:, 3] = round_widths(marks.diameter_mm / 2)[mark]
    if marks.fill_rgb is not None:
        numbers[:, 4:] = marks.fill_rgb[mark]

    dot, ring = mark[is_ring], within[is_ring]
    pitch_mm = (marks.diameter_mm[dot] - width_mm[dot]) / 2 / n_rings[dot]
    radius_mm = np.round(ring * pitch_mm, DECIMALS)
    numbers[is_ring, 0] = radius_mm - np.round((ring - 1) * pitch_mm, DECIMALS)
    numbers[is_ring, 1] = radius_mm
    numbers[is_ring, 3] = 2 * radius_mm
    return numbers, is_ring
