"""Every form at every size that a drawing needs. Lengths are in dots.

A *variant* is one form at one size.
"""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np
import shapely

from plotstipple.model.marks import Marks
from plotstipple.place.methods.shapes.forms import Complexes, Form, as_complex, as_xy
from plotstipple.util.arrays import Bools, Floats, Ints

N_SIZES = 16

_MIN_SCALE = 0.4  # Of its size, to which a shape may shrink to keep off bare paper.
_DARK_DENSITY = 0.85
_SITE_GAP_DOTS = 1.6
_MAX_SITES = 10
_SITES_PER_SIZE = 2.2  # Larger shapes have their sites further apart.


def expand_ranges(starts: Ints, picked: Ints) -> tuple[Ints, Ints]:
    """List the items of the picked runs: for each, its rank among those picked, and its index."""
    counts = np.diff(starts)[picked]
    owner = np.repeat(np.arange(len(picked)), counts)
    return owner, np.arange(len(owner)) + (starts[picked] - np.cumsum(counts) + counts)[owner]


@dataclasses.dataclass(frozen=True, eq=False)
class VariantTable:
    """Variant `form * N_SIZES + step` is a form at `sizes[step]`, centred on its ink.

    Attributes:
        points, stroke_starts: The pen's paths, one after another.
        first_strokes: Where each variant's strokes start.
        sites, first_sites: Points along each variant. Their Voronoi cells make up its region.
        ink: The area that each variant covers.
        is_hollow: For each form, whether it rings some paper.
        span: The sizes in the lightest and the darkest tones.
    """

    sizes: Floats
    points: Complexes
    stroke_starts: Ints
    first_strokes: Ints
    sites: Complexes
    first_sites: Ints
    ink: Floats
    is_hollow: Bools
    span: tuple[float, float]

    @classmethod
    def of(cls, forms: Sequence[Form], light_size: float, dark_size: float) -> Self:
        span = light_size, dark_size
        sizes = np.geomspace(_MIN_SCALE * min(span), max(span), N_SIZES)
        strokes: list[Complexes] = []
        first_strokes, sites, ink = [0], [], []
        for form in forms:
            for size in sizes:
                variant = form.strokes(size)
                lines = shapely.MultiLineString([as_xy(stroke) for stroke in variant])
                inked = shapely.union_all(shapely.buffer(shapely.get_parts(lines), 0.5))
                centre = complex(inked.centroid.x, inked.centroid.y)
                strokes += [stroke - centre for stroke in variant]
                first_strokes.append(len(strokes))
                sites.append(_sites_along(form, size) - centre)
                ink.append(inked.area)
        return cls(
            sizes,
            np.concatenate(strokes),
            np.cumsum([0, *map(len, strokes)]),
            np.array(first_strokes),
            np.concatenate(sites),
            np.cumsum([0, *map(len, sites)]),
            np.array(ink),
            np.array([form.is_hollow for form in forms]),
            span,
        )

    @property
    def n_forms(self) -> int:
        return len(self.ink) // N_SIZES

    def size_at(self, density: Floats) -> Floats:
        """Return the shapes' size where their areas add up to this share of the paper."""
        return np.interp(density, (0, _DARK_DENSITY), self.span)

    def step_of(self, sizes: Floats) -> Floats:
        """Return where sizes lie among the steps."""
        return np.interp(sizes, self.sizes, np.arange(N_SIZES))

    def mean_ink(self, sizes: Floats) -> Floats:
        """Return the area that a shape of each size covers, over all forms."""
        return np.interp(sizes, self.sizes, self.ink.reshape(-1, N_SIZES).mean(axis=0))

    def outlines(
        self, variants: Ints, centres: Complexes, headings: Complexes
    ) -> tuple[Ints, Complexes]:
        """Return the points of some shapes, and the shape that each belongs to."""
        owner, point = expand_ranges(self.stroke_starts[self.first_strokes], variants)
        return owner, centres[owner] + headings[owner] * self.points[point]

    def marks(self, variants: Ints, points: Complexes, dot_mm: float) -> Marks:
        """Divide the points of `outlines` into marks."""
        _, stroke = expand_ranges(self.first_strokes, variants)
        starts = np.concatenate([[0], np.cumsum(np.diff(self.stroke_starts)[stroke])])
        widths_mm = np.full(len(stroke), dot_mm)
        return Marks(as_xy(points) * dot_mm, starts, widths_mm, np.ones(len(stroke), bool))


def _sites_along(form: Form, size: float) -> Complexes:
    lines = shapely.MultiLineString([path * size for path in form.paths])
    gap = max(_SITE_GAP_DOTS, size / _SITES_PER_SIZE)
    n_sites = int(np.clip(round(lines.length / gap) + (not lines.is_closed), 1, _MAX_SITES))
    if lines.length == 0:
        return as_complex(shapely.get_coordinates(lines)[:1])
    along = (np.arange(n_sites) + 0.5) / n_sites
    xy = shapely.get_coordinates(shapely.line_interpolate_point(lines, along, normalized=True))
    return np.unique(as_complex(xy).round(3))
