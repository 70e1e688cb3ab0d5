"""The dots of a sample drawing: from a file of dots, from a scan, or synthetic."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from plotstipple.model.marks import Marks
from plotstipple.place.methods.example.spacing import even_dots
from plotstipple.tone.image.decoding import decode
from plotstipple.tone.image.picture import load_picture
from plotstipple.tone.image.view import View
from plotstipple.util.arrays import Bools, Floats, Floats32
from plotstipple.util.errors import InputError

_MIN_DOTS = 200

_MAX_SCAN_PIXELS = 16_000_000
_MIN_SCAN_CONTRAST = 30
_PALEST_INK = 0.85
_MIN_DOT_PX = 5
_SPECK_DOTS = 0.25  # A blob of less area is dust.
_MAX_CLUMP_DOTS = 16  # A blob of more is a line or a solid.
_ADDED_BY_A_DOT = 0.9  # Dots that run together share some of their ink.
_SPLITTING_STEPS = 6
_JITTER_SPACINGS = 0.12


class Sample(NamedTuple):
    """Centres (n, 2) and diameters (n,), in any one unit."""

    xy: Floats
    diameter: Floats


_NO_DOTS = Sample(np.empty((0, 2)), np.empty(0))


def load_sample(path: Path, dots: Marks | None = None) -> Sample:
    """Check the `dots` that were read from a drawing; without them, find the dots in a scan."""
    sample = _find_dots_in_scan(path) if dots is None else Sample(dots.xy_mm, dots.diameter_mm)
    xy, first = np.unique(sample.xy, axis=0, return_index=True)
    if len(xy) < _MIN_DOTS:
        raise InputError(
            f"The sample {path} shows {len(xy)} separate dots, and at least {_MIN_DOTS} are "
            "needed. Use a larger piece of stippling, and scan it at 600 dpi or more."
        )
    spread = np.linalg.eigvalsh(np.cov(xy.T))
    if spread[0] < 1e-4 * spread[1]:
        raise InputError(f"The dots of the sample {path} lie in a line. Use a stippled area.")
    return Sample(xy, sample.diameter[first])


def _find_dots_in_scan(path: Path) -> Sample:
    picture = load_picture(path)
    width, height = picture.size_px
    scale = min(1.0, (_MAX_SCAN_PIXELS / (width * height)) ** 0.5)
    pixels = decode(picture, View(), width_px=width * scale)
    grey = pixels.grey if pixels.alpha is None else 255 - (255 - pixels.grey) * pixels.alpha
    grey = scipy.ndimage.gaussian_filter(grey, 0.6)
    if np.ptp(grey) < _MIN_SCAN_CONTRAST:
        return _NO_DOTS
    # The ink may be the lighter of the two. Paper holds together in one piece, and ink does not.
    inks = _darker_than_paper(grey), _darker_than_paper(255 - grey)
    return _split_blobs(min(inks, key=_largest_component_share))


def _largest_component_share(mask: Bools) -> float:
    areas = np.bincount(scipy.ndimage.label(mask)[0][mask])
    return float(areas.max() / areas.sum()) if mask.any() else 1.0


def _darker_than_paper(grey: Floats32) -> Bools:
    """Compare each pixel with the paper around it, for a photographed sheet is lit unevenly."""
    from skimage.filters import threshold_otsu

    window_px = max(grey.shape) // 10 + 1
    paper = scipy.ndimage.uniform_filter(scipy.ndimage.maximum_filter(grey, window_px), window_px)
    share = grey / np.maximum(paper, 1)
    return share < min(threshold_otsu(share), _PALEST_INK)


def _split_blobs(ink: Bools) -> Sample:
    """Take each blob as one dot, or as several that ran together, by its area."""
    labels = scipy.ndimage.label(ink)[0]
    row, column = np.nonzero(ink)
    blob = labels[row, column] - 1
    area = np.bincount(blob)
    if not (area >= _MIN_DOT_PX).any():
        return _NO_DOTS
    dot_area = _single_dot_area(area[area >= _MIN_DOT_PX].astype(float))
    n_dots = np.maximum(np.rint(1 + (area / dot_area - 1) / _ADDED_BY_A_DOT), 1).astype(np.int64)
    n_dots[(area < _SPECK_DOTS * dot_area) | (n_dots > _MAX_CLUMP_DOTS)] = 0
    pixels = np.column_stack([column, row])[np.argsort(blob, kind="stable")] + 0.5
    pixels = pixels[np.repeat(n_dots > 0, area)]
    area, n_dots = area[n_dots > 0], n_dots[n_dots > 0]
    # Each blob's pixels are dealt out to its dots, and k-means then moves those to their centres.
    within = np.arange(len(pixels)) - np.repeat(np.cumsum(area) - area, area)
    owner = np.repeat(np.cumsum(n_dots) - n_dots, area)
    owner += within * np.repeat(n_dots, area) // np.repeat(area, area)
    is_shared = np.repeat(n_dots > 1, area)
    for _ in range(_SPLITTING_STEPS):
        owned = np.bincount(owner)
        sums = np.column_stack([np.bincount(owner, values) for values in pixels.T])
        xy = sums[owned > 0] / owned[owned > 0, None]
        nearest = scipy.spatial.KDTree(xy).query(pixels[is_shared])[1]
        owner[is_shared] = np.flatnonzero(owned)[nearest]
    return Sample(xy, np.sqrt(owned[owned > 0] * 4 / np.pi))


def _single_dot_area(area: Floats) -> float:
    """Return the usual area among the smaller blobs, which are single dots."""
    small = np.quantile(area, 0.3, method="lower")
    return float(np.median(area[(area > small / 2) & (area < 1.5 * small)]))


def synthetic_sample() -> Sample:
    """Return a jittered even stipple, with dots about 1 apart."""
    rng = np.random.default_rng(0)
    side = 40
    xy = even_dots(np.full((2 * side, 2 * side), 0.25, np.float32), side**2, rng, n_steps=20) / 2
    diameter = 0.6 * rng.lognormal(0, 0.1, len(xy))
    return Sample(xy + rng.normal(0, _JITTER_SPACINGS, xy.shape), diameter)
