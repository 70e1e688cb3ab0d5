"""Which points and which stretches of lines are hidden, by clips or by the gaps between dashes.

Lines are cut by their places along them, and not by shapely, which would also break them wherever
they cross themselves and so add pen lifts.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from plotstipple.svgparse.fills import Geometry
from plotstipple.svgparse.polylines import (
    Clip,
    Polylines,
    apply_affine,
    expand_ranges,
    invert_affine,
)
from plotstipple.svgparse.shapes import Appearance, Shapes
from plotstipple.util.arrays import Bools, Floats, Ints
from plotstipple.util.errors import InputError

MAX_CUTS = 2_000_000

_SEGMENTS_PER_BATCH = 1 << 15
_PAIRS_PER_BATCH = 1 << 22
_RIM_SHARE = 1e-6  # What lies on a clip's edge, but for rounding, is inside.
_DOT_DASH_SHARE = 1e-4  # Of the stroke's width: the length given to a dash that has none.


def hidden_points(xy_mm: Floats, rows: Ints, clips: Sequence[Clip]) -> Bools:
    """Tell which points are outside a clip. `rows` rise."""
    is_hidden = np.zeros(len(rows), bool)
    for clip in clips:
        points, use = _members(rows, clip)
        local = apply_affine(xy_mm[points], invert_affine(clip.matrices)[use])
        is_hidden[points[~shapely.intersects_xy(_with_rim(clip.area), local)]] = True
    return is_hidden


def hidden_stretches(lines: Polylines, clips: Sequence[Clip]) -> list[Floats]:
    """Return the stretches outside the clips, for `Polylines.without`."""
    stretches = []
    for clip in clips:
        subpaths, use = _members(lines.owner, clip)
        segments, subpath = expand_ranges(lines.starts[subpaths], lines.starts[subpaths + 1] - 1)
        area, back = _with_rim(clip.area), invert_affine(clip.matrices)
        stretches += _outside(lines.xy, segments, area, back, use[subpath])
    return stretches


def _members(rows: Ints, clip: Clip) -> tuple[Ints, Ints]:
    return expand_ranges(np.searchsorted(rows, clip.starts), np.searchsorted(rows, clip.stops))


def _with_rim(area: Geometry) -> Geometry:
    if not area.is_empty:
        area = area.buffer(_RIM_SHARE * min(np.sqrt(area.area), 100), join_style="mitre")
    shapely.prepare(area)
    return area


def _outside(xy: Floats, segments: Ints, area: Geometry, back: Floats, use: Ints) -> list[Floats]:
    """Split segments where they cross the area's edges, and test the middle of each part."""
    rings = shapely.get_rings(shapely.get_parts(area))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
    tree = shapely.STRtree(shapely.linestrings(edges))
    batch = int(np.clip(_PAIRS_PER_BATCH // (len(edges) + 1), 64, _SEGMENTS_PER_BATCH))
    stretches, n_cuts = [], 0
    for at in range(0, len(segments), batch):
        first, matrices = segments[at : at + batch], back[use[at : at + batch]]
        ends = np.stack([apply_affine(xy[index], matrices) for index in (first, first + 1)], axis=1)
        ends[~np.isfinite(ends).all(axis=(1, 2))] = 1e30  # A clip of no size hides all.
        start, step = ends[:, 0], ends[:, 1] - ends[:, 0]
        crossing, edge = tree.query(shapely.linestrings(ends), "intersects")
        _check_cuts(n_cuts := n_cuts + len(edge))
        along = edges[edge, 1] - edges[edge, 0]
        share = _cross(edges[edge, 0] - start[crossing], along) / _cross(step[crossing], along)
        is_cut = (share > 0) & (share < 1)
        segment = np.concatenate([np.arange(len(first)), crossing[is_cut]])
        low = np.concatenate([np.zeros(len(first)), share[is_cut]])
        order = np.lexsort([low, segment])
        segment, low = segment[order], low[order]
        high = np.append(np.where(low[1:] > 0, low[1:], 1), 1)
        middles = start[segment] + step[segment] * ((low + high) / 2)[:, None]
        is_out = ~shapely.intersects_xy(area, middles)
        stretches.append((first[segment, None] + np.column_stack([low, high]))[is_out])
    return stretches


def _cross(u: Floats, v: Floats) -> Floats:
    return u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]


def _check_cuts(n_cuts: float) -> None:
    if not n_cuts <= MAX_CUTS:
        raise InputError(
            f"Dashes or clips cut its lines into more than {MAX_CUTS:,} pieces. Simplify it."
        )


def dash_gaps(lines: Polylines, shapes: Shapes) -> list[Floats]:
    """Return the stretches between dashes, for `Polylines.without`."""
    patterns = [look.dashes for look in shapes.looks]
    looks = shapes.look[lines.owner]
    dashed = np.flatnonzero(np.array([bool(pattern) for pattern in patterns], bool)[looks])
    dashed = dashed[np.argsort(looks[dashed], kind="stable")]
    gaps, n_cuts = [], 0.0
    changes = np.flatnonzero(np.diff(looks[dashed])) + 1
    for chosen in np.split(dashed, changes) if len(dashed) else ():
        look, pattern = shapes.looks[looks[chosen[0]]], np.array(patterns[looks[chosen[0]]])
        points, subpath = expand_ranges(lines.starts[chosen], lines.starts[chosen + 1])
        along, first, last = _distances(lines, chosen, points, subpath, shapes, look)
        edges = np.cumsum(pattern).reshape(-1, 2)  # Where each gap begins and ends.
        period = edges[-1, 1]
        if look.style["stroke-linecap"] != "butt":  # Its caps make a dot of an empty dash.
            edges[pattern[::2] == 0, 0] += _DOT_DASH_SHARE * look.stroke_px
        edges = edges[edges[:, 0] < edges[:, 1]]
        offset = np.nan_to_num(look.length_px(look.style["stroke-dashoffset"]) % period)
        n_periods = (last - first + offset) // period + 1
        _check_cuts(n_cuts := n_cuts + n_periods.sum() * max(len(edges), 1))
        turn, which = expand_ranges(np.zeros(len(chosen), np.int64), n_periods.astype(np.int64))
        places = (first[which] - offset + turn * period)[:, None, None] + edges
        places = np.clip(places, first[which, None, None], last[which, None, None]).reshape(-1, 2)
        gaps.append(np.interp(places[places[:, 0] < places[:, 1]], along, points))
    return gaps


def _distances(
    lines: Polylines, chosen: Ints, points: Ints, subpath: Ints, shapes: Shapes, look: Appearance
) -> tuple[Floats, Floats, Floats]:
    """Return the distance of each point along the subpaths, and of their starts and ends.

    Dashes are measured before the transform.
    """
    rows = lines.owner[chosen]
    local = apply_affine(lines.xy[points], invert_affine(shapes.matrix[rows])[subpath])
    steps = np.nan_to_num(np.hypot(*np.diff(local, axis=0, prepend=local[:1]).T))
    is_first = np.diff(subpath, prepend=-1) > 0
    steps[is_first] = 0
    if look.path_length > 0:
        path = np.unique(rows, return_inverse=True)[1][subpath]
        steps = np.nan_to_num(steps * look.path_length / np.bincount(path, steps)[path])
    along = np.cumsum(steps + is_first)  # A step between subpaths keeps their ends apart.
    return along, along[is_first], along[np.roll(is_first, -1)]
