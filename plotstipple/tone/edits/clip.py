"""Keeping all ink inside an outline."""

import dataclasses

import numpy as np
import shapely

from plotstipple.model.edits import Region
from plotstipple.model.marks import Marks
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.svgparse.fills import Geometry, only_area, polygons_of
from plotstipple.tone.edits.areas import rasterise, shape_area
from plotstipple.tone.edits.regions import is_svg, same_aspect
from plotstipple.util.arrays import Bools, Floats, Floats32
from plotstipple.util.errors import InputError

# Files round their coordinates, and shapely draws arcs as chords.
_SPARE_MM = 0.002
_SPARE_SHARE = 0.01
_WIDTH_STEP = 1.05  # Marks this alike in width share one inner outline.


def clip_area(clip: Region, size_mm: tuple[float, float]) -> Geometry:
    """Return where ink may lie, in millimetres from the picture's top left corner."""
    if clip.file is None:
        area = shape_area(clip, size_mm)
    elif is_svg(clip.file):
        area = _fit_svg(clip, size_mm)
    else:
        raise InputError(f"clip: {clip.file} is not an SVG. Use --mask for a mask picture.")
    if clip.outside:
        area = shapely.box(0, 0, *size_mm).buffer(max(size_mm), join_style="mitre") - area
    if not (area & shapely.box(0, 0, *size_mm)).area > 0:
        raise InputError(
            "clip: It leaves nothing of the picture. Places are fractions from 0 to 1."
        )
    return area


def clip_weight(clip: Region, size_mm: tuple[float, float], shape: tuple[int, ...]) -> Floats32:
    """Return the share of each of (rows, columns) pixels that lies inside the outline."""
    return rasterise(clip_area(clip, size_mm), size_mm, shape)


def clip_marks(marks: Marks, settings: ToneSettings, size_mm: tuple[float, float]) -> Marks:
    """Return marks whose ink, at its full width, lies inside `settings.clip`, in no set order.

    Places are millimetres from the picture's top left corner. Points at the rim are eased inwards,
    which keeps the number of dots and leaves a line whole. What still crosses is cut or dropped.
    """
    if settings.clip is None or not len(marks):
        return marks
    area = clip_area(settings.clip, size_mm)
    steps = np.floor(np.log(marks.diameter_mm) / np.log(_WIDTH_STEP))
    parts = []
    for step in np.unique(steps):
        alike = marks.take(steps == step)
        inset_mm = alike.diameter_mm.max() / 2 * (1 + _SPARE_SHARE) + _SPARE_MM
        inner = area.buffer(-inset_mm, quad_segs=8)
        if inner.is_empty:
            continue
        shapely.prepare(inner)
        if alike.fill_rgb is None:  # Tiles must not move, or they would overlap.
            eased_mm = _push_inside(alike.xy_mm, area, inner, inset_mm)
            alike = alike.with_points(np.clip(eased_mm, 0, size_mm))
        parts += _cut(alike, inner)
    return Marks.concatenate(parts)


def _fit_svg(clip: Region, size_mm: tuple[float, float]) -> Geometry:
    """Lay the SVG's page on the picture if they have one shape, or else centre its outline."""
    from plotstipple.tone.edits.svg_outlines import read_outline

    outline = read_outline(clip.file or "")
    area = outline.area()
    if outline.page and same_aspect(outline.page, size_mm):
        low, high = np.zeros(2), np.array(outline.page)
    else:
        low, high = np.reshape(area.bounds, (2, 2))
    scale = (size_mm / (high - low)).min()
    middle, middle_mm = (low + high) / 2, np.divide(size_mm, 2)
    fitted = shapely.transform(area, lambda xy: (xy - middle) * scale + middle_mm)
    return only_area(shapely.make_valid(fitted))


def _push_inside(xy_mm: Floats, area: Geometry, inner: Geometry, inset_mm: float) -> Floats:
    """Compress the band along the outline into `inner`, so that its points do not line up."""
    # Signed depths from -1 to 2 insets become depths from 1 to 2.
    band = area.boundary.buffer(2 * inset_mm, quad_segs=4) & area.buffer(inset_mm, quad_segs=4)
    near = np.flatnonzero(shapely.contains_xy(band, xy_mm))
    if not near.size:
        return xy_mm
    rim_mm = _nearest_on(area.boundary, xy_mm[near])
    side = np.where(shapely.contains_xy(area, xy_mm[near]), 1, -1)
    inward = (xy_mm[near] - rim_mm) * side[:, None]
    distance_mm = np.maximum(np.hypot(*inward.T), 1e-12)
    depth_mm = side * distance_mm
    moved_mm = rim_mm + inward * ((depth_mm + 4 * inset_mm) / 3 / distance_mm)[:, None]
    # In a corner, a step away from one side nears the other.
    astray = np.flatnonzero(~shapely.contains_xy(inner, moved_mm))
    core = inner.buffer(-_SPARE_MM / 2)
    if astray.size and not core.is_empty:
        safe_mm = _nearest_on(core.boundary, moved_mm[astray])
        in_reach = np.hypot(*(safe_mm - moved_mm[astray]).T) < 4 * inset_mm
        moved_mm[astray[in_reach]] = safe_mm[in_reach]
    eased_mm = xy_mm.copy()
    eased_mm[near] = moved_mm
    return eased_mm


def _nearest_on(lines: Geometry, xy_mm: Floats) -> Floats:
    shapely.prepare(lines)
    return shapely.get_coordinates(shapely.shortest_line(lines, shapely.points(xy_mm)))[::2]


def _cut(marks: Marks, inner: Geometry) -> list[Marks]:
    """Return the marks and the parts of marks that lie in `inner`."""
    is_long = marks.n_points > 1
    fits: Bools = shapely.contains_xy(inner, marks.first_xy_mm)
    paths = np.empty(len(marks), object)
    if is_long.any():
        owners = np.repeat(np.arange(len(marks)), marks.n_points)
        is_on_long = is_long[owners]
        shapely.linestrings(marks.xy_mm[is_on_long], indices=owners[is_on_long], out=paths)
        if marks.fill_rgb is not None:
            is_tile = marks.is_line & (marks.n_points > 3)
            tiles = marks.take(is_tile)
            owners = np.repeat(np.arange(len(tiles)), tiles.n_points)
            paths[is_tile] = shapely.polygons(shapely.linearrings(tiles.xy_mm, indices=owners))
        fits[is_long] = shapely.covers(inner, paths[is_long])
    crosses = is_long & ~fits & shapely.intersects(inner, paths)
    dots = marks.take(crosses & ~marks.is_line).dots()
    parts = [marks.take(fits), dots.take(shapely.contains_xy(inner, dots.xy_mm))]
    for index in np.flatnonzero(crosses & marks.is_line):
        pieces = Marks.from_lines(_clip_path(paths[index], inner), marks.diameter_mm[index])
        if marks.fill_rgb is not None:
            fills = np.tile(marks.fill_rgb[index], (len(pieces), 1))
            pieces = dataclasses.replace(pieces, fill_rgb=fills)
        parts.append(pieces)
    return parts


def _clip_path(path: Geometry, inner: Geometry) -> list[Floats]:
    if path.geom_type == "Polygon":
        tiles = polygons_of(shapely.make_valid(path) & inner)
        parts = (part for tile in tiles for part in _split_holes(tile))
        return [shapely.get_coordinates(part.exterior) for part in parts]
    lines = [part for part in shapely.get_parts(path & inner) if part.length > 0]
    joined = shapely.line_merge(shapely.MultiLineString(lines), directed=True)
    return [shapely.get_coordinates(line) for line in shapely.get_parts(joined)]


def _split_holes(tile: Geometry) -> list[Geometry]:
    """Split a tile through its holes, since a mark has only an outer outline."""
    if not tile.interiors:
        return [tile]
    left, top, right, bottom = tile.bounds
    x = shapely.Polygon(tile.interiors[0]).point_on_surface().x
    halves = tile & shapely.box(left, top, x, bottom), tile & shapely.box(x, top, right, bottom)
    return [part for half in halves for piece in polygons_of(half) for part in _split_holes(piece)]
