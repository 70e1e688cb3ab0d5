"""Growing a packing of disks that each hold the same mass. Lengths are in cells of its grid."""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.util import progress
from plotstipple.util.arrays import Bools, Floats, Floats32, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel

# A disk's free boundary is kept as this many directions.
_DIRECTIONS = 64
_MAX_RESIZES = 6
_RADIUS_TOLERANCE = 0.01
# Two crossed rectangles stand for a disk. These are their half sides, and give the disk's area.
_LONG = 0.95
_SHORT = _LONG - math.sqrt(_LONG**2 - math.pi / 4)
_TOUCHING = 1 - 1e-9
_DISKS_PER_CALL = 20_000
_N_RANDOMS = 100_003
# Moves that a disk tries in turn: the shares of its wanted move, along it and across it.
_NUDGES = ((1.0, 0.0), (0.5, 0.5), (0.5, -0.5), (0.5, 0.0), (0.15, 0.35), (0.15, -0.35))


class _Packing(NamedTuple):
    """The disks so far, each listed in every square bin that it reaches into."""

    disks: Floats  # x, y and radius.
    heads: Ints32  # Each bin's first link, or -1.
    links: Ints32  # A disk, and the bin's next link.
    side: float


@inlined
def _summed_area(sums: Floats, x: float, y: float) -> float:
    rows, columns = sums.shape[0] - 1, sums.shape[1] - 1
    x, y = min(max(x, 0.0), columns), min(max(y, 0.0), rows)
    left, top = min(int(x), columns - 1), min(int(y), rows - 1)
    upper = sums[top, left] + (x - left) * (sums[top, left + 1] - sums[top, left])
    lower = sums[top + 1, left] + (x - left) * (sums[top + 1, left + 1] - sums[top + 1, left])
    return upper + (y - top) * (lower - upper)


@kernel
def _fit_radius(sums: Floats, x: float, y: float, ux: float, uy: float, radius: float) -> float:
    """Resize a disk until it holds a mass of 1. Its centre is at (x, y) + radius * (ux, uy)."""
    too_small, too_large = 0.0, float(sums.shape[0] + sums.shape[1])
    for _ in range(_MAX_RESIZES):
        held = 0.0
        for wide, high, sign in ((_LONG, _SHORT, 1), (_SHORT, _LONG, 1), (_SHORT, _SHORT, -1)):
            left, right = x + radius * (ux - wide), x + radius * (ux + wide)
            top, bottom = y + radius * (uy - high), y + radius * (uy + high)
            held += sign * (_summed_area(sums, right, bottom) - _summed_area(sums, left, bottom))
            held -= sign * (_summed_area(sums, right, top) - _summed_area(sums, left, top))
        ratio = 1 / math.sqrt(max(held, 1 / 16))
        if abs(ratio - 1) < _RADIUS_TOLERANCE:
            return radius * ratio
        too_small, too_large = (radius, too_large) if ratio > 1 else (too_small, radius)
        radius *= ratio
        # Beside an edge the paper's step oscillates.
        if not too_small < radius < too_large:
            radius = (too_small + too_large) / 2
    return radius


@inlined
def _bins_under(centre: float, radius: float, side: float, n_bins: int) -> range:
    first = min(max(int((centre - radius) / side), 0), n_bins - 1)
    return range(first, min(max(int((centre + radius) / side), 0), n_bins - 1) + 1)


@inlined
def _find_overlap(packing: _Packing, x: float, y: float, radius: float) -> int:
    """Return a disk that this one would overlap, or -1."""
    disks, heads, links, side = packing
    for row in _bins_under(y, radius, side, heads.shape[0]):
        for column in _bins_under(x, radius, side, heads.shape[1]):
            link = heads[row, column]
            while link >= 0:
                other, link = links[link, 0], links[link, 1]
                apart = (radius + disks[other, 2]) * _TOUCHING
                if (disks[other, 0] - x) ** 2 + (disks[other, 1] - y) ** 2 < apart**2:
                    return int(other)
    return -1


@inlined
def _close_arc(is_free: Bools, disks: Floats, parent: int, other: int, radius: float) -> None:
    """Close the directions in which a child of this radius would overlap `other`."""
    dx, dy = disks[other, 0] - disks[parent, 0], disks[other, 1] - disks[parent, 1]
    distance = math.sqrt(dx * dx + dy * dy)
    orbit, apart = disks[parent, 2] + radius, disks[other, 2] + radius
    cosine = (orbit**2 + distance**2 - apart**2) / (2 * orbit * distance)
    half = math.acos(min(max(cosine, -1.0), 1.0)) * (_DIRECTIONS / math.tau)
    middle = math.atan2(dy, dx) * (_DIRECTIONS / math.tau)
    for direction in range(math.ceil(middle - half), math.floor(middle + half) + 1):
        is_free[direction % _DIRECTIONS] = False


@inlined
def _pick(is_free: Bools, uniform: float) -> int:
    """Return a free direction, or -1."""
    n_free = 0
    for direction in range(_DIRECTIONS):
        n_free += is_free[direction]
    n_to_skip = int(uniform * n_free)
    for direction in range(_DIRECTIONS if n_free else 0):
        n_to_skip -= is_free[direction]
        if n_to_skip < 0:
            return direction
    return -1


@inlined
def _link(packing: _Packing, disk: int, reach: float, n_links: int) -> int:
    """List a disk in the bins within `reach` of its centre, and return the new number of links."""
    disks, heads, links, side = packing
    for row in _bins_under(disks[disk, 1], reach, side, heads.shape[0]):
        for column in _bins_under(disks[disk, 0], reach, side, heads.shape[1]):
            links[n_links, 0], links[n_links, 1] = disk, heads[row, column]
            heads[row, column] = n_links
            n_links += 1
    return n_links


@inlined
def _is_on_ink(is_inked: Bools, size: tuple[float, float], x: float, y: float) -> bool:
    row, column = y / size[1] * is_inked.shape[0], x / size[0] * is_inked.shape[1]
    if not (0 <= row < is_inked.shape[0] and 0 <= column < is_inked.shape[1]):
        return False
    return bool(is_inked[int(row), int(column)])


@kernel
def _grow(
    packing: _Packing,
    sums: Floats,
    is_inked: Bools,
    size: tuple[float, float],
    seeds: Floats,
    n_starts: int,
    randoms: Floats,
    is_free: Bools,
    counts: Ints,
) -> bool:
    """Add a batch of disks; say if that was all. `is_free` and `counts` carry on to the next."""
    disks = packing.disks
    n_disks, n_links, n_seeds, n_tries, n_parents = counts
    max_disks = min(n_disks + _DISKS_PER_CALL, len(disks))
    is_done = False
    while not is_done and n_disks < max_disks:
        if n_links + packing.heads.size > len(packing.links):
            break
        n_tries += 1
        parent, direction = n_parents - 1, _pick(is_free, randoms[n_tries % len(randoms)])
        if direction >= 0:
            is_free[direction] = False
            angle = direction * (math.tau / _DIRECTIONS)
            ux, uy, radius = math.cos(angle), math.sin(angle), disks[parent, 2]
            x, y = disks[parent, 0] + radius * ux, disks[parent, 1] + radius * uy
        elif n_parents < n_disks and n_seeds >= n_starts:
            n_parents += 1  # The disks not yet surrounded are the paper's queue.
            is_free[:] = True
            continue
        elif n_seeds < len(seeds):
            x, y, ux, uy, radius = seeds[n_seeds, 0], seeds[n_seeds, 1], 0.0, 0.0, packing.side / 2
            n_seeds += 1
            if _find_overlap(packing, x, y, 0.0) >= 0:
                continue
        else:
            is_done = True
            continue
        radius = _fit_radius(sums, x, y, ux, uy, radius)
        x, y = x + radius * ux, y + radius * uy
        if not _is_on_ink(is_inked, size, x, y):
            continue
        other = _find_overlap(packing, x, y, radius)
        if other < 0:
            other, n_disks = n_disks, n_disks + 1
            disks[other, 0], disks[other, 1], disks[other, 2] = x, y, radius
            n_links = _link(packing, other, radius, n_links)
        if direction >= 0 and other != parent:
            _close_arc(is_free, disks, parent, other, radius)
    for index, count in enumerate((n_disks, n_links, n_seeds, n_tries, n_parents)):
        counts[index] = count
    return is_done


def pack_disks(
    mass: Floats32,
    *,
    is_inked: Bools,
    size: tuple[float, float],
    starts: Floats,
    restarts: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return (n, 3): x, y and radius of disks that each hold a mass of 1 and overlap no other.

    Centres lie where `is_inked`, which tiles the rectangle `size` at any resolution. Growth begins
    at all the `starts` at once. The `restarts` are tried in turn, beyond bare paper and in gaps.
    """
    if mass.ndim != 2 or is_inked.ndim != 2 or not starts.shape[1:] == restarts.shape[1:] == (2,):
        raise ValueError("Packing needs two grids, and two sets of (n, 2) points.")
    sums = np.zeros((mass.shape[0] + 1, mass.shape[1] + 1))
    np.cumsum(np.cumsum(mass, axis=1, dtype=float), axis=0, out=sums[1:, 1:])
    room = int(sums[-1, -1]) + 1
    side = 1.5 * math.sqrt((np.count_nonzero(mass) + 1) / room)
    heads = np.full((int(size[1] / side) + 1, int(size[0] / side) + 1), -1, np.int32)
    disks, links = np.empty((room, 3)), np.empty((3 * room + heads.size, 2), np.int32)
    # A seed in a cell that overhangs the picture is pulled inside.
    seeds = np.minimum(np.concatenate([starts, restarts]), np.multiply(size, _TOUCHING))
    randoms = rng.random(_N_RANDOMS)
    is_free, counts = np.zeros(_DIRECTIONS, bool), np.zeros(5, np.int64)
    with progress.task("Placing dots", room) as advance:
        is_done = False
        while not is_done:
            n_disks, n_links = counts[:2].tolist()
            if n_disks == len(disks):
                disks = np.concatenate([disks, disks])
            if n_links + heads.size > len(links):
                links = np.concatenate([links, links])
            packing = _Packing(disks, heads, links, side)
            is_done = _grow(
                packing, sums, is_inked, size, seeds, len(starts), randoms, is_free, counts
            )
            advance(int(counts[0]) - n_disks)
    return disks[: counts[0]]


@kernel
def _nudge(
    packing: _Packing, moves: Floats, reaches: Floats, is_inked: Bools, size: tuple[float, float]
) -> None:
    disks, n_links = packing.disks, 0
    for disk in range(len(disks)):
        n_links = _link(packing, disk, reaches[disk], n_links)
    for disk in range(len(disks)):
        x, y, dx, dy = disks[disk, 0], disks[disk, 1], moves[disk, 0], moves[disk, 1]
        disks[disk, 0] = math.inf  # Out of its own way.
        for along, across in _NUDGES:
            to_x, to_y = x + along * dx - across * dy, y + along * dy + across * dx
            is_free = _find_overlap(packing, to_x, to_y, disks[disk, 2]) < 0
            if is_free and _is_on_ink(is_inked, size, to_x, to_y):
                x, y = to_x, to_y
                break
        disks[disk, 0], disks[disk, 1] = x, y


def nudge_disks(
    xy: Floats, radii: Floats, goals: Floats, *, is_inked: Bools, size: tuple[float, float]
) -> Floats:
    """Move each of some packed disks towards its goal, as far as it can without an overlap."""
    if not xy.shape == goals.shape == (len(radii), 2) or is_inked.ndim != 2:
        raise ValueError("Each disk needs a centre, a radius and a goal.")
    moves = np.ascontiguousarray(goals - xy)
    reaches = radii + np.hypot(moves[:, 0], moves[:, 1])
    side = 1.5 * math.sqrt(size[0] * size[1] * is_inked.mean() / (len(xy) + 1)) or 1.0
    heads = np.full((int(size[1] / side) + 1, int(size[0] / side) + 1), -1, np.int32)
    n_links = np.minimum((2 * reaches / side + 2) ** 2, heads.size).sum()
    links = np.empty((int(n_links) + 1, 2), np.int32)
    packing = _Packing(np.column_stack([xy, radii]), heads, links, side)
    _nudge(packing, moves, reaches, is_inked, size)
    return packing.disks[:, :2]
