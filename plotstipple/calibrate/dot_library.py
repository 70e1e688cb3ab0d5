"""Extracting isolated dots from scans, for a dot library."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from plotstipple.calibrate.scan import (
    InkMap,
    IsolatedDots,
    Scan,
    find_lone_dots,
    load_scan,
    segment_ink,
)
from plotstipple.tone.image.picture import PictureSource
from plotstipple.tone.image.pixels import resize_plane
from plotstipple.tone.image.view import Box
from plotstipple.util import progress
from plotstipple.util.arrays import Floats, Floats32, Ints
from plotstipple.util.errors import InputError

MIN_DOTS = 10
MIN_DIAMETER_PX = 6

# A large scan is searched at a reduced size, and then its fullest part is cut at full size.
_SEARCH_PIXELS = 10_000_000
_PART_PIXELS = 5_000_000
_ENOUGH_DOTS = 80  # With fewer dots in that part, more dots are worth more than more pixels.
_MAX_CUTOUTS = 800  # From one scan. A library keeps fewer still.
_SIZE_RANGE = (0.45, 1.9)  # Of the typical dot. Smaller is dust, and larger is a blot.
_MIN_STRENGTH = 0.6  # Of the typical dot's.
_FRINGE = 0.3  # How far a dot's stain is kept beyond its edge, in diameters.
_MAX_GRAIN = 0.12  # Of a dot's strength: paper that varies more is not bare paper.


@dataclasses.dataclass(frozen=True, eq=False)
class DotCutouts:
    """Dots cut from scans, all at one scale."""

    dots: list[Floats32]  # A picture of each, from 0 for paper to 1 for black.
    ppi: float | None  # Their pixels per inch, if the scans state it.


def cut_dots(sources: Sequence[PictureSource]) -> DotCutouts:
    """Cut the dots from scans. Those that state no resolution are taken to have the same."""
    parts = []
    with progress.task("Cutting dots", len(sources)) as advance:
        for source in sources:
            parts.append(_cut_scan(source))
            advance(1)
    if sum(len(part.dots) for part in parts) < MIN_DOTS:
        raise _too_few_error("The scan has" if len(parts) == 1 else "The scans have")
    ppi = max((part.ppi for part in parts if part.ppi), default=None)
    dots = [_resample_to_ppi(dot, part.ppi, ppi) for part in parts for dot in part.dots]
    return DotCutouts(dots, ppi)


def _too_few_error(subject: str) -> InputError:
    return InputError(
        f"{subject} fewer than {MIN_DOTS} lone dots that stand out clearly from bare paper. "
        "Make a hundred dots that do not touch, and scan them at 1200 ppi."
    )


def _resample_to_ppi(dot: Floats32, own_ppi: float | None, ppi: float | None) -> Floats32:
    if not own_ppi or not ppi or math.isclose(own_ppi, ppi, rel_tol=0.01):
        return dot
    rows, columns = (round(side * ppi / own_ppi) for side in dot.shape)
    return resize_plane(dot, (rows, columns))


def _cut_scan(source: PictureSource) -> DotCutouts:
    scan = load_scan(source, max_pixels=_SEARCH_PIXELS)
    ink_map, dots, typical = _find_typical_dots(scan)
    if scan.scale < 1 and len(typical):
        side = scan.scale * math.sqrt(_PART_PIXELS / ink_map.ink.size)
        box, n_inside = _find_densest_box(dots.xy_px[typical] / ink_map.ink.shape[::-1], side)
        if n_inside >= min(_ENOUGH_DOTS, len(typical) / 2):
            scan = load_scan(source, box=box)
            ink_map, dots, typical = _find_typical_dots(scan)
    if len(typical) > _MAX_CUTOUTS:
        typical = typical[np.arange(_MAX_CUTOUTS) * len(typical) // _MAX_CUTOUTS]
    cutouts = [dot for index in typical if (dot := _cut_dot(ink_map, dots, index)) is not None]
    if 2 * len(cutouts) <= len(typical):  # Most lie on no bare paper, as specks in a photo do.
        raise _too_few_error(f"{scan.name} has")
    if (diameter_px := np.median(dots.diameter_px[typical])) < MIN_DIAMETER_PX:
        raise InputError(
            f"{scan.name}: its dots are {diameter_px:.1f} pixels wide, and their shape needs "
            f"{MIN_DIAMETER_PX}. Scan it again at 1200 ppi."
        )
    return DotCutouts(cutouts, scan.ppi)


def _find_typical_dots(scan: Scan) -> tuple[InkMap, IsolatedDots, Ints]:
    """Return the ink, its lone dots, and the indices of those that are like the rest."""
    # A coloured ink is read in the channel that it darkens most, since the pen gives the colour.
    sample = scan.rgb[::3, ::3].reshape(-1, 3)
    channel = int(np.argmax(sample.std(axis=0) / (sample.mean(axis=0) + 0.1)))
    ink_map = segment_ink(dataclasses.replace(scan, rgb=scan.rgb[..., [channel] * 3]))
    dots = find_lone_dots(ink_map)
    if not len(dots):
        return ink_map, dots, np.empty(0, np.int64)
    median_px = np.quantile(dots.diameter_px, 0.5, weights=dots.diameter_px, method="inverted_cdf")
    size = dots.diameter_px / median_px
    is_typical = (size >= _SIZE_RANGE[0]) & (size <= _SIZE_RANGE[1])
    is_typical &= dots.strength >= _MIN_STRENGTH * np.median(dots.strength[is_typical])
    return ink_map, dots, np.flatnonzero(is_typical)


def _find_densest_box(places: Floats, side: float) -> tuple[Box, int]:
    """Return the square of this side with the most points, and their count. All are fractions."""
    corners = np.clip(places[:: len(places) // 100 + 1] - side / 2, 0, 1 - side)
    counts = [((places > corner) & (places < corner + side)).all(1).sum() for corner in corners]
    left, top = corners[np.argmax(counts)].tolist()
    return (left, top, min(left + side, 1.0), min(top + side, 1.0)), max(counts)


def _cut_dot(ink_map: InkMap, dots: IsolatedDots, index: int) -> Floats32 | None:
    """Return a dot with its fringe and without its neighbours, or None if it is not on paper."""
    fringe_px = max(2.0, _FRINGE * dots.diameter_px[index])
    reach_px = math.ceil(dots.diameter_px[index] + fringe_px)
    x, y = np.rint(dots.xy_px[index]).astype(int)
    window = np.s_[max(y - reach_px, 0) : y + reach_px + 1, max(x - reach_px, 0) : x + reach_px + 1]
    ink, labels = ink_map.ink[window], dots.labels[window]
    distance_px, nearest = ndimage.distance_transform_edt(labels == 0, return_indices=True)
    paper = ink[distance_px > fringe_px]
    if not paper.size:
        return None
    level, grain = float(np.median(paper)), float(paper.std())
    if math.hypot(level, grain) > _MAX_GRAIN * dots.strength[index]:
        return None
    is_own = labels[tuple(nearest)] == dots.label[index]
    fade = np.clip(2 * (1 - distance_px / fringe_px), 0, 1) * is_own
    # The paper's grain is taken off the fringe alone, so the body keeps its darkness.
    floor = level + grain * np.minimum(distance_px, 1)
    return np.clip((ink - floor) * fade, 0, 1).astype(np.float32)
