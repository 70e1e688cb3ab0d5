"""A hedcut's feature lines, and the pen strokes that draw them."""

import math

import numpy as np
import scipy

from plotstipple.place.common.voronoi_cells import values_at
from plotstipple.place.method import PlacementInput
from plotstipple.tone.flow import line_drawing
from plotstipple.util.arrays import Floats, Floats32

_MAX_PIXELS_ACROSS = 600  # Of a square picture. The paper works at 640 x 480.
_MIN_PIXEL_DOTS = 0.55
_MIN_PIXEL_PHOTO_PX = 0.65
_SWELLING_COVERAGE = (0.3, 0.75)
_MIN_SWELL_DOTS = 0.15
_TAPER_DOTS = 6.0


def feature_lines(
    job: PlacementInput, *, scale: float, contrast: float, shortest_mm: float
) -> list[Floats]:
    """Find lines at the scale of the whole picture, but none finer than the pen or the photo."""
    target = job.target
    pixel_mm = max(
        math.sqrt(target.area_mm2) / _MAX_PIXELS_ACROSS,
        _MIN_PIXEL_DOTS * job.dot_mm,
        _MIN_PIXEL_PHOTO_PX * target.width_mm / target.coverage.shape[1],
    )
    return line_drawing(
        target, pixel_mm=pixel_mm * scale, min_contrast=contrast, min_length_mm=shortest_mm
    )


def polyline_length(line: Floats) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def swell_line(line: Floats, coverage: Floats32, *, dot_cells: float, widest_dots: float) -> Floats:
    """Return the pen's path for a line, in cells of `coverage`.

    Where the picture is dark the line swells, as an engraver's does: the pen goes out a little to
    one side of it, and comes back on the other.
    """
    heading = np.gradient(line, axis=0)
    steps = np.maximum(np.hypot(*heading.T), 1e-9)
    along = np.cumsum(steps)
    to_end = np.minimum(along - along[0], along[-1] - along)
    taper = np.sqrt(np.minimum(to_end / (_TAPER_DOTS * dot_cells), 1))
    darkness = scipy.ndimage.gaussian_filter1d(values_at(coverage, line), 3)
    swell = np.interp(darkness, _SWELLING_COVERAGE, (0, widest_dots - 1)) * taper
    if swell.max() < _MIN_SWELL_DOTS:
        return line
    aside = heading[:, ::-1] * (1, -1) * (swell * dot_cells / 2 / steps)[:, None]
    return np.concatenate([line + aside, (line - aside)[-2::-1]])
