"""SVG for laser software: filled shapes with no stroke, none of which overlaps another."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from plotstipple.formats.ink_union import InkUnion, merge
from plotstipple.formats.paths import DECIMALS, split_blocks
from plotstipple.formats.svg import elements
from plotstipple.model.drawing import Layer
from plotstipple.util.bulk_text import format_blocks

_HEADS = (" {0},{1}", "l{0},{1}", "M{0},{1}", '<path fill-rule="evenodd" d="M{0},{1}')
_TAILS = ("", "z", 'z"/>\n')
_TEMPLATES = tuple(map("".join, itertools.product(_HEADS, _TAILS)))


def format_merged_layers(layers: Sequence[Layer]) -> list[Iterator[bytes]]:
    """Return the text of each layer's elements."""
    merged = merge([layer.marks for layer in layers])
    return [_elements(layer, outlines) for layer, outlines in zip(layers, merged, strict=True)]


def _elements(layer: Layer, outlines: InkUnion) -> Iterator[bytes]:
    for discs in split_blocks(outlines.discs):
        yield elements.format_elements(discs, layer.pen, as_circles=True)

    xy_mm, ring = shapely.get_coordinates(outlines.rings, return_index=True)
    is_repeat = np.diff(ring, append=-1) != 0  # A ring's last point, which "z" stands for.
    xy_mm, ring = xy_mm[~is_repeat].round(DECIMALS), ring[~is_repeat]
    first = np.flatnonzero(np.diff(ring, prepend=-1))
    # Steps between rounded points are short to write, and do not drift.
    numbers = np.diff(xy_mm, axis=0, prepend=0)
    numbers[first] = xy_mm[first]
    heads, tails = np.zeros((2, len(ring)), np.int8)
    heads[first] = 2 + outlines.is_outer
    heads[first + 1] = 1
    tails[first - 1] = 1 + outlines.is_outer
    which = heads * len(_TAILS) + tails
    yield from format_blocks(_TEMPLATES, numbers, decimals=DECIMALS, which=which)
