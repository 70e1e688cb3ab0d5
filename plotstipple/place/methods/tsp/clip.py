"""Keeping a closed line so far inside an outline that clipping neither moves nor cuts it."""

import numpy as np
import shapely

from plotstipple.place.methods.tsp.self_avoidance import make_simple
from plotstipple.svgparse.fills import Geometry, polygons_of
from plotstipple.tone.edits.areas import rasterise
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats

# In dots from the outline: clipping eases a corner nearer than 1.02, and cuts an edge at 0.51.
_CORNER_DEPTH, _EDGE_DEPTH = 1.1, 0.56
_DETOUR_FLATNESS_DOTS = 0.3
_MAX_ROUNDS = 6


def inset_target(target: Target, clip: Geometry, dot_mm: float) -> Target:
    """Leave out the ink along the outline, unless that is all there is."""
    size_mm = target.width_mm, target.height_mm
    inside = rasterise(clip.buffer(-_CORNER_DEPTH * dot_mm), size_mm, target.coverage.shape)
    coverage = target.coverage * (inside == 1)
    return target.with_coverage(coverage) if coverage.any() else target


def confine_loop(
    xy_mm: Floats, clip: Geometry, dot_mm: float, size_mm: tuple[float, float]
) -> Floats:
    """Lead a simple loop round the outline's notches and holes. A bridge between islands stays."""
    core, inner = (clip.buffer(-depth * dot_mm) for depth in (_CORNER_DEPTH, _EDGE_DEPTH))
    core &= shapely.box(0, 0, *size_mm)
    if not core.area > 0:
        return xy_mm
    shapely.prepare([core, inner])
    rims = shapely.get_rings(polygons_of(core))
    is_outside = ~shapely.intersects_xy(core, xy_mm)
    xy_mm = xy_mm.copy()
    ways_in = shapely.shortest_line(core, shapely.points(xy_mm[is_outside]))
    xy_mm[is_outside] = shapely.get_coordinates(ways_in)[::2]
    n_best, best_mm = len(xy_mm) + 1, xy_mm
    for _ in range(_MAX_ROUNDS):  # Parting a detour from the strands that it meets may undo it.
        xy_mm = make_simple(xy_mm, size_mm)
        edges = shapely.linestrings(np.stack([xy_mm, np.roll(xy_mm, -1, axis=0)], axis=1))
        leaving = np.flatnonzero(~shapely.covers(inner, edges))
        if len(leaving) < n_best:
            n_best, best_mm = len(leaving), xy_mm
        detours = [_detour(edge, core, rims, dot_mm) for edge in edges[leaving]]
        if not any(map(len, detours)):
            break
        before = np.repeat(leaving + 1, [len(detour) for detour in detours])
        xy_mm = np.insert(xy_mm, before, np.vstack(detours), axis=0)
    return best_mm


def _detour(edge: Geometry, core: Geometry, rims: Geometry, dot_mm: float) -> Floats:
    """Return corners along the core's rim, the shorter way round, for the parts that leave it."""
    from shapely.ops import substring

    corners = [np.empty((0, 2))]
    for part in shapely.get_parts(edge - core):
        ends = shapely.get_point(part, [0, -1])
        one, other = (int(shapely.distance(rims, end).argmin()) for end in ends)
        if one != other:
            continue
        rim = shapely.get_coordinates(rims[one])
        length = rims[one].length
        start, stop = shapely.line_locate_point(rims[one], ends)
        if abs(stop - start) > length / 2:
            start, stop = (start, stop + length) if stop < start else (start + length, stop)
        arc = substring(shapely.LineString(np.vstack([rim, rim[1:]])), start, stop)
        corners.append(shapely.get_coordinates(arc.simplify(_DETOUR_FLATNESS_DOTS * dot_mm)))
    return np.vstack(corners)
