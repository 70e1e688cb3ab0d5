"""The shapes in a user's SVG, as polylines and as areas."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
import shapely

from plotstipple.model.profiles import prefix_errors
from plotstipple.svgparse.clips import clip_areas, composite_areas, group_by_owner
from plotstipple.svgparse.document import Limits, SvgDocument, read_document, report_left_out
from plotstipple.svgparse.fills import Geometry, fill_rings, polygons_of
from plotstipple.svgparse.polylines import MAX_COORDINATE_MM
from plotstipple.util import progress
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError
from plotstipple.util.files import PathLike

_LIMITS = Limits(n_bytes=32 << 20, n_elements=20_000, n_points=500_000)
_FLATNESS = 1e-4  # How far a curve's polyline may stray, as a share of the drawing's size.
_CLOSING_GAP = 1e-3  # Ends this near, as a share of the path's size, count as joined.


@dataclasses.dataclass(frozen=True, eq=False)
class OutlineShape:
    """One shape of an SVG, with its transforms applied."""

    # (n, 2) polylines, y down. A closed one repeats its first point at its end.
    paths: tuple[Floats, ...]
    fill: str | None  # '#rrggbb', or None if it is not filled.
    has_stroke: bool
    even_odd: bool

    @property
    def rings(self) -> list[Floats]:
        return [path for path in self.paths if _is_ring(path)]


@dataclasses.dataclass(frozen=True, eq=False)
class Outline:
    """The visible shapes of an SVG, in painting order, in its pixels."""

    name: str
    figures: tuple[OutlineShape, ...]
    # The width and height of its page, which starts at (0, 0), if it states them.
    page: tuple[float, float] | None

    def area(self) -> Geometry:
        """Return what the closed shapes enclose.

        A backdrop over the whole page does not count, and shapes in its colour (white, if there is
        none) cut holes.
        """
        with prefix_errors(self.name):
            areas = [(figure, fill_rings(figure.rings, figure.even_odd)) for figure in self.figures]
        areas = [(figure, area) for figure, area in areas if not area.is_empty]
        if not areas:
            raise InputError(
                f"The outline in {self.name} is open, or encloses nothing. Join its ends."
            )
        if n_open := sum(len(figure.paths) - len(figure.rings) for figure in self.figures):
            progress.notice(f"Open paths enclose nothing, so {n_open} in {self.name} are left out.")
        ground: str | None = "#ffffff"
        if len(areas) > 1 and self.page and areas[0][1].area >= 0.999 * math.prod(self.page):
            ground = areas.pop(0)[0].fill or ground
        paints = [(shape.fill != ground or shape.has_stroke, area) for shape, area in areas]
        painted = composite_areas(paints)
        return shapely.union_all([area for _, area in areas]) if painted.is_empty else painted


def read_outline(path: PathLike) -> Outline:
    """Read an SVG's paths and basic shapes. Nothing outside the file is opened."""
    document = read_document(path, _LIMITS, tolerance_share=_FLATNESS)
    with prefix_errors(path), np.errstate(all="ignore"):
        figures = tuple(_visible_shapes(document))
    if not figures and document.shapes.n_faulty:
        raise InputError(f"{path} has a shape that cannot be read. Save it as plain SVG.")
    if not figures:
        has_text = document.left_out["texts"]
        mend = "Convert its text to paths." if has_text else "Draw a closed shape in it."
        raise InputError(f"The outline in {path} is empty. {mend}")
    report_left_out(path, document.left_out)
    width, height = (side / document.mm_per_px for side in document.size_mm or (0, 0))
    is_valid = all(0 < side < MAX_COORDINATE_MM for side in (width, height))
    return Outline(str(path), figures, (width, height) if is_valid else None)


def _visible_shapes(document: SvgDocument) -> Iterator[OutlineShape]:
    shapes = document.shapes
    is_shown = shapes.where([bool(look.fill or look.stroke) for look in shapes.looks])
    if not is_shown.any():  # A cutting line is often saved with no paint at all.
        styles = [look.style for look in shapes.looks]
        is_shown = shapes.where([style.is_visible and style.opacity > 0 for style in styles])
    for row, lines in group_by_owner(shapes.all_lines()):
        if not is_shown[row]:
            continue
        look = shapes.looks[shapes.look[row]]
        paths = tuple(_close_if_near(path / document.mm_per_px) for path in lines.split())
        is_even_odd = look.style["fill-rule"] == "evenodd"
        figure = OutlineShape(paths, look.fill, bool(look.stroke), is_even_odd)
        for window in clip_areas(row, document.clips):
            window_px = shapely.transform(window, lambda xy: xy / document.mm_per_px)
            figure = _clip_shape(figure, window_px)
        if figure.paths:
            yield figure


def _clip_shape(figure: OutlineShape, window: Geometry) -> OutlineShape:
    if not figure.paths or window.covers(shapely.MultiLineString(figure.paths).envelope):
        return figure
    inside = polygons_of(fill_rings(figure.rings, figure.even_odd) & window)
    parts = [ring for polygon in inside for ring in shapely.get_rings(polygon)]
    for path in figure.paths:
        if not _is_ring(path):
            parts += [p for p in shapely.get_parts(shapely.LineString(path) & window) if p.length]
    paths = tuple(map(shapely.get_coordinates, parts))
    return dataclasses.replace(figure, paths=paths, even_odd=True)


def _is_ring(path: Floats) -> bool:
    return len(path) > 3 and bool((path[0] == path[-1]).all())


def _close_if_near(points: Floats) -> Floats:
    if math.dist(points[0], points[-1]) <= _CLOSING_GAP * np.ptp(points, axis=0).max():
        points[-1] = points[0]
    return points
