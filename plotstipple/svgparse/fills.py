"""What closed paths enclose, as shapely geometry."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError

Geometry: TypeAlias = Any

_MAX_CROSSINGS = 200_000


def fill_rings(rings: Sequence[Floats], even_odd: bool = False) -> Geometry:
    """Return what closed paths enclose, by the nonzero or the even-odd rule. They may cross."""
    if not rings:
        return shapely.Polygon()
    if len(rings) == 1 and (polygon := shapely.Polygon(rings[0])).is_valid:
        return polygon
    edges, tree = index_edges(rings)
    lines = shapely.union_all([shapely.LineString(ring) for ring in rings])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    right = edges[..., 0].max()
    windings = np.zeros(len(faces), int)
    for index, (x, y) in enumerate(shapely.get_coordinates(shapely.point_on_surface(faces))):
        windings[index] = _winding(edges[tree.query(shapely.box(x, y, right, y))] - (x, y))
    return shapely.union_all(faces[windings % 2 == 1 if even_odd else windings != 0])


def index_edges(paths: Sequence[Floats]) -> tuple[Floats, Any]:
    """Return paths' edges and their R-tree. Refuse a scribble, whose crossings take minutes."""
    edges = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
    tree = shapely.STRtree(shapely.linestrings(edges))
    n_crossings = 0
    for start in range(0, len(tree), 32):
        n_crossings += tree.query(tree.geometries[start : start + 32], "crosses").shape[1]
        if n_crossings > _MAX_CROSSINGS:
            raise InputError("The outline crosses itself too often. Simplify it.")
    return edges, tree


def _winding(edges: Floats) -> int:
    """Return the winding number of (n, 2, 2) edges about the origin, by ray crossing."""
    (x0, y0), (x1, y1) = edges.transpose(1, 2, 0)
    side = x0 * y1 - x1 * y0
    rising, falling = (y0 <= 0) & (y1 > 0), (y0 > 0) & (y1 <= 0)
    return int((rising & (side > 0)).sum() - (falling & (side < 0)).sum())


def polygons_of(area: Geometry) -> list[Geometry]:
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def only_area(geometry: Geometry) -> Geometry:
    """Drop the lines and points that an intersection leaves where areas touch."""
    return shapely.MultiPolygon(polygons_of(geometry))
