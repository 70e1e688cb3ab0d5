"""Cutting tiles so that none overlaps another. Lengths are in millimetres.

Each tile starts as a square too large for its place. Any two that could meet are cut by one
straight line that they agree on, so all tiles are convex and no two share any area.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from plotstipple.model.marks import Marks
from plotstipple.util.arrays import Bools, Bytes, Floats, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_for

MAX_CORNERS = 16

# A joint takes no more than this share of the way to a tile's centre, so no tile vanishes.
_MAX_JOINT_SHARE = 0.7


class TileSites(NamedTuple):
    """Each tile's centre, the unit vector along its row, and its width before it is cut."""

    xy: Floats
    along: Floats
    size: Floats


class _CutOptions(NamedTuple):
    width: float
    height: float
    oversize: float
    squareness: float
    joint: float


class TileOutlines(NamedTuple):
    """Convex polygons, (tiles, MAX_CORNERS, 2). Spare rows repeat the first corner."""

    corners: Floats
    n_corners: Ints

    def take(self, which: Bools) -> "TileOutlines":
        return TileOutlines(self.corners[which], self.n_corners[which])

    def marks(self, width_mm: float, fill_rgb: Bytes | None) -> Marks:
        """Return each polygon as a closed line."""
        return Marks(
            self.corners[np.arange(MAX_CORNERS) <= self.n_corners[:, None]],
            np.concatenate([[0], np.cumsum(self.n_corners + 1)]),
            np.full(len(self.corners), width_mm),
            np.ones(len(self.corners), bool),
            fill_rgb,
        )

    def measure(self) -> tuple[Floats, Floats]:
        """Return the areas and the centroids."""
        corners = self.corners[:, : self.n_corners.max(initial=1)]
        spokes = corners[:, 1:] - corners[:, :1]
        x, y = spokes[..., 0], spokes[..., 1]
        fans = (x[:, :-1] * y[:, 1:] - x[:, 1:] * y[:, :-1]) / 2
        areas = fans.sum(axis=1)
        moments = np.einsum("tf,tfa->ta", fans, spokes[:, :-1] + spokes[:, 1:]) / 3
        return areas, corners[:, 0] + moments / np.maximum(areas, 1e-30)[:, None]


@inlined
def _clip_polygon(polygon: Floats, n_corners: int, nx: float, ny: float, limit: float) -> int:
    """Cut the polygon in rows 0 and 1 down to where x * nx + y * ny <= limit."""
    n_kept = 0
    for corner in range(n_corners):
        last = corner - 1 if corner else n_corners - 1
        x, y = polygon[0, corner], polygon[1, corner]
        last_x, last_y = polygon[0, last], polygon[1, last]
        over, last_over = x * nx + y * ny - limit, last_x * nx + last_y * ny - limit
        if (over > 0) != (last_over > 0):
            share = last_over / (last_over - over)
            polygon[2, n_kept] = last_x + share * (x - last_x)
            polygon[3, n_kept] = last_y + share * (y - last_y)
            n_kept += 1
        if over <= 0:
            polygon[2, n_kept], polygon[3, n_kept] = x, y
            n_kept += 1
    n_kept = min(n_kept, MAX_CORNERS - 1)  # To leave out a corner only makes it smaller.
    for corner in range(n_kept):
        polygon[0, corner], polygon[1, corner] = polygon[2, corner], polygon[3, corner]
    return n_kept


@inlined
def _facing(ax: float, ay: float, vx: float, vy: float) -> tuple[float, float]:
    """Return the one of a square's four normals that points most nearly along v."""
    along, across = ax * vx + ay * vy, ax * vy - ay * vx
    if abs(along) >= abs(across):
        return (ax, ay) if along > 0 else (-ax, -ay)
    return (-ay, ax) if across > 0 else (ay, -ax)


@inlined
def _init_square(site: Floats, options: _CutOptions, polygon: Floats) -> int:
    """Start a tile, about its own centre, as an oversize square that is cut to the frame."""
    x, y, half = site[0], site[1], options.oversize * site[4] / 2
    spoke_x, spoke_y = half * (site[2] - site[3]), half * (site[2] + site[3])
    for corner in range(4):
        polygon[0, corner], polygon[1, corner] = spoke_x, spoke_y
        spoke_x, spoke_y = -spoke_y, spoke_x
    n_corners = 4
    right, bottom = options.width - x, options.height - y
    for nx, ny, room in ((-1.0, 0.0, x), (0.0, -1.0, y), (1.0, 0.0, right), (0.0, 1.0, bottom)):
        n_corners = _clip_polygon(polygon, n_corners, nx, ny, _less_joint(room, options))
    return n_corners


@inlined
def _less_joint(room: float, options: _CutOptions) -> float:
    return room - min(options.joint / 2, _MAX_JOINT_SHARE * room)


@inlined
def _separating_normal(site: Floats, other: Floats, squareness: float) -> tuple[float, float]:
    """Return the normal of the line between two tiles. Seen from the other, it is just reversed."""
    vx, vy = other[0] - site[0], other[1] - site[1]
    own_x, own_y = _facing(site[2], site[3], vx, vy)
    other_x, other_y = _facing(other[2], other[3], vx, vy)
    roundness = (1 - squareness) / math.sqrt(vx * vx + vy * vy)
    nx = squareness * (own_x + other_x) / 2 + roundness * vx
    ny = squareness * (own_y + other_y) / 2 + roundness * vy
    length = math.sqrt(nx * nx + ny * ny)
    return nx / length, ny / length


@inlined
def _store(polygon: Floats, n_corners: int, site: Floats, corners_out: Floats) -> None:
    for corner in range(MAX_CORNERS):
        source = corner if corner < n_corners else 0
        corners_out[corner, 0] = site[0] + polygon[0, source]
        corners_out[corner, 1] = site[1] + polygon[1, source]


@kernel
def _cut(
    start: int,
    stop: int,
    sites: Floats,
    near: Ints32,
    near_starts: Ints32,
    options: _CutOptions,
    corners_out: Floats,
    n_corners_out: Ints,
) -> None:
    polygon = np.empty((4, 2 * MAX_CORNERS))
    for tile in range(start, stop):
        site = sites[tile]
        n_corners = _init_square(site, options, polygon)
        for index in range(near_starts[tile], near_starts[tile + 1]):
            other = sites[near[index]]
            nx, ny = _separating_normal(site, other, options.squareness)
            apart = (other[0] - site[0]) * nx + (other[1] - site[1]) * ny
            room = _less_joint(apart * site[4] / (site[4] + other[4]), options)
            n_corners = _clip_polygon(polygon, n_corners, nx, ny, room)
        n_corners_out[tile] = n_corners
        _store(polygon, n_corners, site, corners_out[tile])


@inlined
def _support(corners: Floats, n_corners: int, nx: float, ny: float) -> float:
    furthest = -np.inf
    for corner in range(n_corners):
        furthest = max(furthest, corners[corner, 0] * nx + corners[corner, 1] * ny)
    return furthest


@kernel
def _grow(
    sites: Floats,
    near: Ints32,
    near_starts: Ints32,
    options: _CutOptions,
    corners: Floats,
    n_corners: Ints,
) -> None:
    """Cut each tile anew in turn, right up to its neighbours as they then are."""
    polygon = np.empty((4, 2 * MAX_CORNERS))
    for tile in range(len(sites)):
        site = sites[tile]
        n_new = _init_square(site, options, polygon)
        for index in range(near_starts[tile], near_starts[tile + 1]):
            other = np.int64(near[index])
            # By the separating axis theorem some side parts two tiles. Take the widest gap.
            widest, best_x, best_y, limit = -np.inf, 0.0, 0.0, 0.0
            for owner, sign in ((other, -1.0), (tile, 1.0)):
                for corner in range(n_corners[owner]):
                    nx = corners[owner, corner + 1, 1] - corners[owner, corner, 1]
                    ny = corners[owner, corner, 0] - corners[owner, corner + 1, 0]
                    length = math.sqrt(nx * nx + ny * ny)
                    if length == 0:
                        continue
                    nx, ny = sign * nx / length, sign * ny / length
                    own_end = _support(corners[tile], n_corners[tile], nx, ny)
                    gap = -_support(corners[other], n_corners[other], -nx, -ny) - own_end
                    if gap > widest:
                        widest, best_x, best_y = gap, nx, ny
                        limit = own_end + max(gap - options.joint, 0.0)
            room = limit - site[0] * best_x - site[1] * best_y
            n_new = _clip_polygon(polygon, n_new, best_x, best_y, room)
        if n_new >= 3:
            n_corners[tile] = n_new
            _store(polygon, n_new, site, corners[tile])


def cut_tiles(
    sites: TileSites,
    size_mm: tuple[float, float],
    *,
    oversize: float,
    squareness: float,
    joint_mm: float = 0.0,
    close_gaps: bool = False,
) -> TileOutlines:
    """Cut tiles whose centres are distinct, and inside the rectangle from (0, 0) to `size_mm`.

    A tile may grow to `oversize` times its width. With a `squareness` of 1 cuts run along and
    across the rows, and with 0 the tiles are Voronoi cells.
    """
    table = np.column_stack(sites)
    if not np.isfinite(table).all() or (sites.xy < 0).any() or (sites.xy > size_mm).any():
        raise ValueError("The sites must be finite, and inside the rectangle.")
    options = _CutOptions(*map(float, (*size_mm, oversize, squareness, joint_mm)))
    near = _neighbours(sites.xy, oversize * sites.size / math.sqrt(2) + joint_mm / 2)
    outlines = TileOutlines(np.empty((len(table), MAX_CORNERS, 2)), np.empty(len(table), np.int64))
    parallel_for(_cut, len(table), table, *near, options, *outlines)
    if close_gaps:
        _grow(table, *near, options, *outlines)
    return outlines


def _neighbours(xy: Floats, radius: Floats) -> tuple[Ints32, Ints32]:
    """List for each disc the others that it meets, and return where each one's list starts."""
    pairs = scipy.spatial.KDTree(xy).query_pairs(2 * radius.max(initial=0), output_type="ndarray")
    one, other = pairs.T
    meet = np.hypot(*(xy[one] - xy[other]).T) < radius[one] + radius[other]
    links = scipy.sparse.csr_array((meet[meet], (one[meet], other[meet])), shape=(len(xy), len(xy)))
    links = (links + links.T).sorted_indices()
    return links.indices.astype(np.int32), links.indptr.astype(np.int32)
