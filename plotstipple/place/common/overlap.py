"""Measuring how much a pattern's dots overlap, where that depends on its settings."""

import math
from collections.abc import Callable

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.dot_density import DensityCurve, dot_area_mm2

_DENSITIES = (0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5, 1.75, 2, 2.4, 2.8, 3.4, 4.2)
_MARGIN_DOTS = 4.0
_PATCH_DOTS = 40.0
# No simple ratio, so that the raster does not beat with a pattern's own grid.
_PIXELS_PER_DOT = 5.37


def measure_density_curve(
    pattern: Callable[[float, float], Marks], *, max_density: float, black: float = 0.985
) -> DensityCurve:
    """Return the density that a pattern needs for each coverage, by drawing patches of it.

    `pattern(density, side)` fills a square with dots of mean diameter 1. The curve ends at the
    coverage `black`, since in an irregular pattern the last specks of paper cost many dots.
    """
    curve = [(0.0, 0.0)]
    for density in [*(density for density in _DENSITIES if density < max_density), max_density]:
        coverage = _coverage(pattern(density, _PATCH_DOTS + 2 * _MARGIN_DOTS), density)
        last_coverage, last_density = curve[-1]
        if coverage >= black:
            share = (black - last_coverage) / (coverage - last_coverage)
            return (*curve, (black, last_density + share * (density - last_density)))
        if coverage > last_coverage:
            curve.append((coverage, density))
    return tuple(curve)


def _coverage(marks: Marks, density: float) -> float:
    """Return the share of the patch under ink, corrected for sampling noise in its dot count."""
    side = round(_PATCH_DOTS * _PIXELS_PER_DOT)
    xy = (marks.xy_mm - _MARGIN_DOTS) * _PIXELS_PER_DOT
    radii = marks.diameter_mm[:, None, None] * (_PIXELS_PER_DOT / 2)
    reach = math.ceil(radii.max(initial=0))
    near = np.rint(xy)[:, :, None].astype(int) + np.arange(-reach, reach + 1)
    squares = np.where((near >= 0) & (near < side), (near - xy[:, :, None]) ** 2, np.inf)
    under = squares[:, 0, :, None] + squares[:, 1, None, :] < radii**2
    pixels = (near[:, 0, :, None] * side + near[:, 1, None, :])[under]
    if not len(pixels):
        return 0.0
    coverage = np.count_nonzero(np.bincount(pixels)) / side**2
    # In light tones coverage follows the count; near black it no longer does.
    count_ratio = len(pixels) / side**2 / density
    return float(coverage / count_ratio ** min(1, 3 * (1 - coverage)))


def max_grid_density(packing: float) -> float:
    """Return the density of a square grid with a dot in every cell, and `packing` cells per dot."""
    return dot_area_mm2(packing)
