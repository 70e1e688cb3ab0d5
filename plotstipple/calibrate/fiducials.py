"""Finding the sheet in a picture, by the rings at its corners."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage, spatial

from plotstipple.calibrate import sheet
from plotstipple.calibrate.scan import LUMA, Scan, blobs_of
from plotstipple.util.arrays import Bools, Floats, Floats32

_NEIGHBOURHOOD_PX = 21
_LEAST_STEP = 0.008  # From the neighbourhood's mean, for a pixel to count as ink.
_RING_RADII_PX = (5.0, 30.0)  # A larger ring is found in a coarser copy.
_MOST_RINGS = 24
_LEAST_DOTS_SEEN = 0.7
_SOUND_FLAW = 0.06


@dataclasses.dataclass(frozen=True, eq=False)
class Homography:
    """The perspective that takes places on the sheet, in units, to pixels."""

    matrix: Floats

    @classmethod
    def through(cls, units: Floats, pixels: Floats) -> Self:
        """Solve for four pairs of places."""
        (x, y), (u, v) = units.T, pixels.T
        one, zero = np.ones(4), np.zeros(4)
        equations = np.concatenate(
            [
                np.column_stack([x, y, one, zero, zero, zero, -u * x, -u * y]),
                np.column_stack([zero, zero, zero, x, y, one, -v * x, -v * y]),
            ]
        )
        solution = np.linalg.lstsq(equations, np.concatenate([u, v]))[0]
        return cls(np.append(solution, 1).reshape(3, 3))

    def __call__(self, units: Floats) -> Floats:
        projected = units @ self.matrix[:, :2].T + self.matrix[:, 2]
        return projected[..., :2] / projected[..., 2:]

    def stretches(self, units: Floats) -> Floats:
        """Return the most and the fewest pixels per unit, (n, 2), at each place."""
        steps = np.stack([self(units + step) - self(units) for step in np.eye(2)], axis=-1)
        return np.linalg.svd(steps, compute_uv=False).astype(np.float64)


class Ring(NamedTuple):
    """A ring around a spot. `flaw` is 0 for a perfect one."""

    flaw: float
    x_px: float
    y_px: float
    radius_px: float
    is_light: bool


@dataclasses.dataclass(frozen=True, eq=False)
class Sighting:
    """A sheet in a picture. `corners` are its rings, in fractions of the picture's sides."""

    corners: Floats
    is_light: bool
    is_mirrored: bool


@dataclasses.dataclass(frozen=True)
class Search:
    """The sheets found and, for when there is none, the most sound rings of one size."""

    sightings: list[Sighting]
    n_rings: int


def search(scan: Scan) -> Search:
    """Look for sheets of any size, turn and colour."""
    n_rings = 0
    for plane in _planes(scan.rgb):
        rings = _rings_in(plane)
        if sightings := list(_sheets_among(rings, plane)):
            return Search(sightings, 4)
        sound = [ring for ring in rings if ring.flaw < _SOUND_FLAW]
        n_rings = max([n_rings, *(sum(_alike(ring, other) for other in sound) for ring in sound)])
    return Search([], n_rings)


def _planes(rgb: Floats32) -> Iterator[Floats32]:
    yield rgb @ LUMA
    if np.ptp(rgb[::8, ::8], axis=2).any():  # Yellow hardly shows in grey, nor red on green.
        yield rgb[..., 2]
        yield rgb[..., 0]


def _rings_in(plane: Floats32) -> list[Ring]:
    """Return the best rings of all sizes, each once."""
    found, shrink = [], 1
    while min(plane.shape) >= 8 * _RING_RADII_PX[0]:
        relief = ndimage.gaussian_filter(plane, 0.7, truncate=3)
        relief -= ndimage.uniform_filter(plane, _NEIGHBOURHOOD_PX)
        step = _LEAST_STEP + 0.3 * ndimage.uniform_filter(np.abs(relief), _NEIGHBOURHOOD_PX)
        found += _rings_of(relief < -step, shrink, is_light=False)
        found += _rings_of(relief > step, shrink, is_light=True)
        rows, columns = (side // 2 * 2 for side in plane.shape)
        plane = plane[0:rows:2, :columns] + plane[1:rows:2, :columns]
        plane, shrink = (plane[:, 0::2] + plane[:, 1::2]) / 4, shrink * 2
    kept: list[Ring] = []
    for ring in sorted(found):
        if len(kept) < _MOST_RINGS and not any(_same(ring, other) for other in kept):
            kept.append(ring)
    return kept


def _rings_of(marked: Bools, shrink: int, is_light: bool) -> list[Ring]:
    blobs = blobs_of(marked)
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
            flaw = offset + _unevenness(
                blobs.labels, int(ring) + 1, blobs.xy_px[ring], radius[ring]
            )
            x_px, y_px = (blobs.xy_px[core] + 0.5) * shrink - 0.5
            found.append(Ring(flaw, x_px, y_px, radius[ring] * shrink, is_light))
    return [ring for ring in found if ring.flaw < 0.3]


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


def _same(ring: Ring, other: Ring) -> bool:
    apart_px = np.hypot(ring.x_px - other.x_px, ring.y_px - other.y_px)
    return ring.is_light == other.is_light and apart_px < ring.radius_px


def _alike(ring: Ring, other: Ring) -> bool:
    return ring.is_light == other.is_light and 0.4 < ring.radius_px / other.radius_px < 2.5


def _sheets_among(rings: list[Ring], plane: Floats32) -> Iterator[Sighting]:
    used: set[Ring] = set()
    for four in itertools.combinations(rings, 4):
        if used.isdisjoint(four) and all(_alike(four[0], ring) for ring in four):
            corners = _corners(four)
            if corners is not None and (sighting := _sighting(corners, plane, four[0].is_light)):
                used.update(four)
                yield sighting


def _corners(four: tuple[Ring, ...]) -> Floats | None:
    """Put rings in clockwise order, if they are as far apart as a sheet's of their size."""
    table = np.array([(ring.x_px, ring.y_px, ring.radius_px) for ring in four])
    x, y = (table[:, :2] - table[:, :2].mean(axis=0)).T
    table = table[np.argsort(np.arctan2(y, x))]
    sides = np.roll(table[:, :2], -1, axis=0) - table[:, :2]
    before = np.roll(sides, 1, axis=0)
    area = before[:, 0] * sides[:, 1] - before[:, 1] * sides[:, 0]
    expected = np.ptp(sheet.RING_CENTRES, axis=0).prod() * (table[:, 2] / sheet.RING_RADIUS) ** 2
    return table[:, :2] if ((area > 0.4 * expected) & (area < 2 * expected)).all() else None


def _sighting(clockwise: Floats, plane: Floats32, is_light: bool) -> Sighting | None:
    """Try the eight ways that a sheet can lie on four rings."""
    ways = [
        (np.roll(clockwise[:: -1 if is_mirrored else 1], turn, axis=0), is_mirrored)
        for is_mirrored in (False, True)
        for turn in range(4)
    ]
    scores = [_likeness(corners, plane, is_light) for corners, _ in ways]
    if max(scores) < _LEAST_DOTS_SEEN:
        return None
    corners, is_mirrored = ways[int(np.argmax(scores))]
    return Sighting((corners + 0.5) / plane.shape[::-1], is_light, is_mirrored)


def _likeness(corners: Floats, plane: Floats32, is_light: bool) -> float:
    """Return the share of lone dots that are in place, or 0 if the wedge runs the wrong way."""
    view = Homography.through(sheet.RING_CENTRES, corners)

    def ink_around(places: Floats, reach: float, n_steps: int) -> Floats:
        steps = np.linspace(-reach, reach, n_steps)
        x, y = view(places[:, None] + np.array(list(itertools.product(steps, steps)))).T
        values = ndimage.map_coordinates(plane, [y, x], order=1, mode="nearest")
        return (values if is_light else -values).T

    ends = np.array([sheet.WEDGE[0].centre, sheet.WEDGE[4].centre])
    paper = np.median(ink_around(ends, 9.5, 2), axis=1)
    faint, strong = np.abs((ink_around(ends, 4, 15).mean(axis=1) - paper) / (np.abs(paper) + 0.1))
    lone = sheet.lone_dots()
    contrast = ink_around(lone, 1.0, 5).max(axis=1) - ink_around(lone, 3, 2).max(axis=1)
    is_seen = contrast > max(_LEAST_STEP, 0.3 * np.percentile(contrast, 75))
    return float(is_seen.mean()) if strong > 1.5 * faint else 0.0
