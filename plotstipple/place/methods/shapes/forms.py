"""The forms that `shapes` draws, and the pen's path for a form of a given size.

Points here are complex numbers, so that a product turns and scales them.
"""

import dataclasses
import math
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from plotstipple.svgparse.fills import Geometry, polygons_of
from plotstipple.util import progress
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError

Complexes = NDArray[np.complex128]
FormName = Literal["line", "dot", "cross", "triangle", "square", "hexagon", "circle", "star"]

_MAX_SYMBOL_PATHS = 100
_MAX_SYMBOL_POINTS = 20_000

_CORNERS = {"triangle": 3, "square": 4, "hexagon": 6, "circle": 48}
_STAR_WAIST = 0.4
_TYPICAL_SIZE_DOTS = 7
_FLATNESS_DOTS = 0.06
_MIN_LENGTH_DOTS = 0.04  # Plotter software drops a path of no length.
_RING_PITCH_DOTS = 0.75


def as_xy(points: Complexes) -> Floats:
    """View complex points as (n, 2)."""
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def as_complex(xy: Floats) -> Complexes:
    return xy[:, 0] + 1j * xy[:, 1]


@dataclasses.dataclass(frozen=True, eq=False)
class Form:
    """A shape around the origin, 1 across: its polylines, and the area to fill, if any."""

    paths: tuple[Floats, ...]
    solid: Geometry | None = None

    @property
    def is_hollow(self) -> bool:
        return self.solid is None and any(
            (path[0] == path[-1]).all() for path in self.paths if len(path) > 3
        )

    def strokes(self, size_dots: float) -> list[Complexes]:
        """Return the pen's paths, in dots. Parts whose ink touches are one stroke."""
        paths = [_simplify(shapely.LineString(path * size_dots)) for path in self.paths]
        if self.solid is not None:
            paths += _rings_within(shapely.transform(self.solid, lambda xy: xy * size_dots))
        strokes = [as_complex(stroke) for stroke in _join_paths(paths)]
        return [
            stroke
            if abs(stroke - stroke[0]).max() > _MIN_LENGTH_DOTS
            else stroke[0] + np.array([0, _MIN_LENGTH_DOTS])
            for stroke in strokes
        ]


def named_form(name: FormName, *, filled: bool) -> Form:
    """Return one of the forms that need no file."""
    level = np.array([(-0.5, 0), (0.5, 0)])
    if name in ("line", "dot", "cross"):
        paths = {"line": (level,), "dot": (0 * level,), "cross": (level, level[:, ::-1])}
        return Form(paths[name])
    n_corners = _CORNERS.get(name, 10)
    corner = np.arange(n_corners + 1) % n_corners
    radius = np.where((name == "star") & (corner % 2 == 1), _STAR_WAIST, 1) / 2
    angle = math.tau * (corner + 0.5) / n_corners  # It stands on a level side, or on two points.
    if name == "star":
        angle += math.pi / n_corners
    ring = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return Form((ring,), shapely.Polygon(ring) if filled else None)


def load_symbol(path: Path, *, filled: bool | None) -> Form:
    """Read all that an SVG shows as one form. With `filled` None, it is filled as it is painted."""
    from plotstipple.tone.edits.svg_outlines import read_outline

    outline = read_outline(path)
    figures = [figure for figure in outline.figures if figure.fill or figure.has_stroke]
    if not figures:
        raise InputError(f"The symbol in {path} is empty: nothing has a fill or a stroke. Add one.")
    paths = [line for figure in figures for line in figure.paths]
    if len(paths) > _MAX_SYMBOL_PATHS or sum(map(len, paths)) > _MAX_SYMBOL_POINTS:
        raise InputError(
            f"The symbol in {path} has over {_MAX_SYMBOL_PATHS} paths or {_MAX_SYMBOL_POINTS:,} "
            "points. Simplify it: it is drawn only a few pen widths across."
        )
    painted = [
        dataclasses.replace(figure, paths=tuple(figure.rings))
        for figure in figures
        if figure.rings and (filled or figure.fill)
    ]
    if filled and not painted:
        raise InputError(
            f"The outline in {path} is open, so it cannot be filled. Join its ends, or leave out "
            "filled=true."
        )
    # Icons often lie on a square as large as their page, which is no part of them.
    if len(figures) > 1 and not figures[0].has_stroke and _covers(figures[0].paths, outline.page):
        paths = paths[len(figures[0].paths) :]
    points = np.concatenate(paths)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    size = 2 * np.hypot(*(points - centre).T).max()
    if size == 0:
        raise InputError(
            f"The symbol in {path} is empty: it is a single point. Draw a shape in it."
        )
    solid = None
    if filled is not False and any(map(_encloses, (r for f in painted for r in f.paths))):
        area = dataclasses.replace(outline, figures=tuple(painted)).area()
        solid = shapely.transform(area, lambda xy: (xy - centre) / size)
    form = Form(tuple((line - centre) / size for line in paths), solid)
    if len(paths) > 1 and len(form.strokes(_TYPICAL_SIZE_DOTS)) > 1:
        progress.notice(f"The symbol in {path} has parts that do not touch. Each takes a lift.")
    return form


def _encloses(ring: Floats) -> bool:
    return bool(shapely.make_valid(shapely.Polygon(ring)).area > 0)


def _covers(paths: tuple[Floats, ...], page: tuple[float, float] | None) -> bool:
    if page is None or len(paths[0]) < 4:
        return False
    return bool(shapely.Polygon(paths[0]).area >= 0.999 * math.prod(page))


def _simplify(line: Geometry) -> Floats:
    return np.asarray(shapely.get_coordinates(line.simplify(_FLATNESS_DOTS)))


def _rings_within(area: Geometry) -> list[Floats]:
    """Return rings, each inside the last, whose ink fills what an area's outline leaves."""
    rings = []
    area = area.simplify(_FLATNESS_DOTS)
    while not area.buffer(-0.5).is_empty:
        inner = area.buffer(-_RING_PITCH_DOTS, quad_segs=2)
        # A core that this ring would miss gets a nearer one.
        missed = area.buffer(-0.5, quad_segs=2) - inner.buffer(0.55, quad_segs=2)
        for part in polygons_of(inner) + polygons_of(missed):
            rings += [_simplify(shapely.LineString(ring)) for ring in shapely.get_rings(part)]
        area = inner
    return rings


def _join_paths(paths: list[Floats]) -> list[Floats]:
    """Splice each path into a stroke that it touches. The pen goes back over its own ink."""
    waiting = [shapely.LineString(path) for path in paths]
    strokes = []
    while waiting:
        stroke = waiting.pop(0)
        while waiting and (gaps := shapely.distance(stroke, waiting)).min() <= 1:
            stroke = _splice(stroke, waiting.pop(int(gaps.argmin())))
        strokes.append(shapely.get_coordinates(shapely.remove_repeated_points(stroke, 1e-9)))
    return strokes


def _splice(stroke: Geometry, branch: Geometry) -> Geometry:
    on_stroke, on_branch = shapely.get_coordinates(shapely.shortest_line(stroke, branch))
    before, after = _split(stroke, on_stroke)
    head, tail = _split(branch, on_branch)
    detour = [tail, head] if branch.is_closed else [tail, tail[::-1], head[::-1], head]
    return shapely.LineString(np.concatenate([before, *detour, after]))


def _split(line: Geometry, xy: Floats) -> tuple[Floats, Floats]:
    """Return a line's points up to a place on it, and from there on."""
    points = shapely.get_coordinates(line)
    along = np.cumsum(np.hypot(*np.diff(points, axis=0).T))
    at = line.project(shapely.Point(xy)) if line.length else 0
    index = min(int(np.searchsorted(along, at)), len(along) - 1) + 1
    return np.vstack([points[:index], xy]), np.vstack([xy, points[index:]])
