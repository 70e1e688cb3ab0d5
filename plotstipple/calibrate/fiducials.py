"""Locating the calibration sheet by its fiducials: four rings, each around a spot."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage, spatial

from plotstipple.calibrate import sheet
from plotstipple.calibrate.scan import Scan, label_blobs
from plotstipple.tone.image.pixels import LUMA
from plotstipple.util.arrays import Bools, Floats, Floats32

_NEIGHBOURHOOD_PX = 21
_MIN_STEP = 0.008  # From the neighbourhood's mean, for a pixel to count as ink.
_RING_RADII_PX = (5.0, 30.0)  # A larger ring is found in a coarser copy.
_MAX_RINGS = 24
_MIN_DOTS_SEEN = 0.7
_MAX_GOOD_RING_ERROR = 0.06


@dataclasses.dataclass(frozen=True, eq=False)
class Homography:
    """The projective transform from sheet units to pixels."""

    matrix: Floats

    @classmethod
    def from_points(cls, units: Floats, pixels: Floats) -> Self:
        """Solve for four point pairs, by the direct linear transform."""
        (x, y), (u, v) = units.T, pixels.T
        one, zero = np.ones(4), np.zeros(4)
        of_u = np.column_stack([x, y, one, zero, zero, zero, -u * x, -u * y])
        of_v = np.column_stack([zero, zero, zero, x, y, one, -v * x, -v * y])
        solution = np.linalg.lstsq(np.concatenate([of_u, of_v]), np.concatenate([u, v]))[0]
        return cls(np.append(solution, 1).reshape(3, 3))

    def __call__(self, units: Floats) -> Floats:
        projected = units @ self.matrix[:, :2].T + self.matrix[:, 2]
        return projected[..., :2] / projected[..., 2:]

    def stretches(self, units: Floats) -> Floats:
        """Return the local scale at each point: (n, 2) singular values, in pixels per unit."""
        steps = np.stack([self(units + step) - self(units) for step in np.eye(2)], axis=-1)
        return np.linalg.svd(steps, compute_uv=False).astype(np.float64)


class Ring(NamedTuple):
    """A candidate fiducial. `error` is 0 for a perfect one."""

    error: float
    x_px: float
    y_px: float
    radius_px: float
    is_light: bool


@dataclasses.dataclass(frozen=True, eq=False)
class SheetDetection:
    """A sheet in a picture. `corners` are its rings, in fractions of the picture's sides."""

    corners: Floats
    is_light: bool
    is_mirrored: bool


def find_sheets(scan: Scan) -> tuple[list[SheetDetection], int]:
    """Return sheets of any size, rotation and colour, and the most good rings of one size."""
    n_rings = 0
    for plane in _search_channels(scan.rgb):
        rings = _find_rings(plane)
        if detections := list(_match_sheets(rings, plane)):
            return detections, 4
        good = [ring for ring in rings if ring.error < _MAX_GOOD_RING_ERROR]
        for ring in good:
            n_rings = max(n_rings, sum(_is_similar(ring, other) for other in good))
    return [], n_rings


def _search_channels(rgb: Floats32) -> Iterator[Floats32]:
    yield rgb @ LUMA
    if np.ptp(rgb[::8, ::8], axis=2).any():  # Yellow hardly shows in grey, nor red on green.
        yield rgb[..., 2]
        yield rgb[..., 0]


def _find_rings(plane: Floats32) -> list[Ring]:
    """Find the best rings in an image pyramid, by adaptive thresholding."""
    found, shrink = [], 1
    while min(plane.shape) >= 8 * _RING_RADII_PX[0]:
        relief = ndimage.gaussian_filter(plane, 0.7, truncate=3)
        relief -= ndimage.uniform_filter(plane, _NEIGHBOURHOOD_PX)
        step = _MIN_STEP + 0.3 * ndimage.uniform_filter(np.abs(relief), _NEIGHBOURHOOD_PX)
        found += _find_rings_in_mask(relief < -step, shrink, is_light=False)
        found += _find_rings_in_mask(relief > step, shrink, is_light=True)
        rows, columns = (side // 2 * 2 for side in plane.shape)
        plane = plane[0:rows:2, :columns] + plane[1:rows:2, :columns]
        plane, shrink = (plane[:, 0::2] + plane[:, 1::2]) / 4, shrink * 2
    kept: list[Ring] = []
    for ring in sorted(found):
        if len(kept) < _MAX_RINGS and not any(_is_same_ring(ring, other) for other in kept):
            kept.append(ring)
    return kept


def _find_rings_in_mask(marked: Bools, shrink: int, is_light: bool) -> list[Ring]:
    blobs = label_blobs(marked)
    longest, shortest = blobs.spreads_px.T
    radius = np.hypot(longest, shortest)
    fill = blobs.area_px / (2 * np.pi * longest * shortest)  # 2 for a disc.
    in_range = (radius > _RING_RADII_PX[0]) & (radius < _RING_RADII_PX[1])
    rings = np.flatnonzero(in_range & (longest < 2.2 * shortest) & (fill > 0.25) & (fill < 1.5))
    cores = np.flatnonzero((fill > 1.75) & (blobs.area_px >= 3))
    if not len(rings) or not len(cores):
        return []
    apart, nearest = spatial.KDTree(blobs.xy_px[cores]).query(blobs.xy_px[rings])
    found = []
    for ring, core, offset in zip(rings, cores[nearest], apart / radius[rings], strict=True):
        if offset < 0.2 and 0.08 < radius[core] / radius[ring] < 0.4:
            unevenness = _unevenness(blobs.labels, int(ring) + 1, blobs.xy_px[ring], radius[ring])
            x_px, y_px = (blobs.xy_px[core] + 0.5) * shrink - 0.5
            found.append(Ring(offset + unevenness, x_px, y_px, radius[ring] * shrink, is_light))
    return [ring for ring in found if ring.error < 0.3]


def _unevenness(labels: np.ndarray, label: int, centre: Floats, radius: float) -> float:
    """Return 0 for a mark that runs all round an ellipse, and up to 1 for one that does not."""
    left, top = np.maximum(centre - 2 * radius, 0).astype(int)
    size = round(4 * radius)
    y, x = np.nonzero(labels[top : top + size, left : left + size] == label)
    offsets = np.column_stack([x + left, y + top]) - centre
    rounded = offsets @ np.linalg.cholesky(np.linalg.inv(np.cov(offsets.T) + 0.1 * np.eye(2)))
    turns = np.arctan2(rounded[:, 1], rounded[:, 0])
    counts = np.histogram(turns, 12, (-np.pi, np.pi))[0]
    return float(counts.std() / counts.mean() / 5 + np.mean(counts == 0))


def _is_same_ring(ring: Ring, other: Ring) -> bool:
    apart_px = np.hypot(ring.x_px - other.x_px, ring.y_px - other.y_px)
    return ring.is_light == other.is_light and apart_px < ring.radius_px


def _is_similar(ring: Ring, other: Ring) -> bool:
    return ring.is_light == other.is_light and 0.4 < ring.radius_px / other.radius_px < 2.5


def _match_sheets(rings: list[Ring], plane: Floats32) -> Iterator[SheetDetection]:
    used: set[Ring] = set()
    for four in itertools.combinations(rings, 4):
        if used.isdisjoint(four) and all(_is_similar(four[0], ring) for ring in four):
            corners = _order_corners(four)
            is_light = four[0].is_light
            if corners is not None and (detection := _orient_sheet(corners, plane, is_light)):
                used.update(four)
                yield detection


def _order_corners(four: tuple[Ring, ...]) -> Floats | None:
    """Put rings in clockwise order, if they are as far apart as a sheet's of their size."""
    table = np.array([(ring.x_px, ring.y_px, ring.radius_px) for ring in four])
    x, y = (table[:, :2] - table[:, :2].mean(axis=0)).T
    table = table[np.argsort(np.arctan2(y, x))]
    sides = np.roll(table[:, :2], -1, axis=0) - table[:, :2]
    before = np.roll(sides, 1, axis=0)
    area = before[:, 0] * sides[:, 1] - before[:, 1] * sides[:, 0]
    expected = np.ptp(sheet.RING_CENTRES, axis=0).prod() * (table[:, 2] / sheet.RING_RADIUS) ** 2
    return table[:, :2] if ((area > 0.4 * expected) & (area < 2 * expected)).all() else None


def _orient_sheet(clockwise: Floats, plane: Floats32, is_light: bool) -> SheetDetection | None:
    """Try the four rotations and their mirror images."""
    ways = [
        (np.roll(clockwise[:: -1 if is_mirrored else 1], turn, axis=0), is_mirrored)
        for is_mirrored in (False, True)
        for turn in range(4)
    ]
    scores = [_match_score(corners, plane, is_light) for corners, _ in ways]
    if max(scores) < _MIN_DOTS_SEEN:
        return None
    corners, is_mirrored = ways[int(np.argmax(scores))]
    return SheetDetection((corners + 0.5) / plane.shape[::-1], is_light, is_mirrored)


def _match_score(corners: Floats, plane: Floats32, is_light: bool) -> float:
    """Return the share of isolated dots that are in place, or 0 if the wedge is reversed."""
    homography = Homography.from_points(sheet.RING_CENTRES, corners)

    def ink_around(places: Floats, reach: float, n_steps: int) -> Floats:
        steps = np.linspace(-reach, reach, n_steps)
        x, y = homography(places[:, None] + np.array(list(itertools.product(steps, steps)))).T
        values = ndimage.map_coordinates(plane, [y, x], order=1, mode="nearest")
        return (values if is_light else -values).T

    ends = np.array([sheet.WEDGE[0].centre, sheet.WEDGE[4].centre])
    paper = np.median(ink_around(ends, 9.5, 2), axis=1)
    faint, strong = np.abs((ink_around(ends, 4, 15).mean(axis=1) - paper) / (np.abs(paper) + 0.1))
    lone = sheet.lone_dots()
    contrast = ink_around(lone, 1.0, 5).max(axis=1) - ink_around(lone, 3, 2).max(axis=1)
    is_seen = contrast > max(_MIN_STEP, 0.3 * np.percentile(contrast, 75))
    return float(is_seen.mean()) if strong > 1.5 * faint else 0.0
