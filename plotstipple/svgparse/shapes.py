"""A document's shapes as a struct of arrays, so that a million of them stay quick."""

import array
import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plotstipple.svgparse.basic_shapes import ellipse_path
from plotstipple.svgparse.cascade import Style
from plotstipple.svgparse.polylines import Polylines, apply_affine, invert_affine, merge_polylines
from plotstipple.svgparse.values import MM_PER_PX, Affine, Box, box_transform, compose, length_px
from plotstipple.util.arrays import Bools, Floats, Ints

_N_COLUMNS = 11
_UNIT_CORNERS = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
_NO_ELLIPSE = (math.nan,) * 4
_NO_LINES = Polylines(np.empty((0, 2)), np.zeros(1, np.int64), np.empty(0, np.int64))


class LayerTag(NamedTuple):
    """A layer: a number that tells it from others, its name, and the pen that our writer left."""

    number: int
    label: str
    stored_pen: str


class Appearance(NamedTuple):
    """The style, tag and layer that many shapes have in common."""

    style: Style
    tag: str
    layer: LayerTag | None
    is_ours: bool  # Whether they are marks as our writer left them.
    kind: str  # The element's class, in a file that we wrote.
    whole_px: float  # What 100 % means in a stroke's width or dashes.
    path_length: float  # The length that dashes refer to, or 0 for the true one.

    @property
    def fill(self) -> str | None:
        return None if self.tag == "line" else self.style.fill

    @property
    def stroke(self) -> str | None:
        return self.style.stroke if self.stroke_px > 0 else None

    @property
    def stroke_px(self) -> float:
        return self.length_px(self.style["stroke-width"])

    @property
    def dashes(self) -> list[float]:
        """The lengths of dashes and gaps in turn, or nothing for a whole line."""
        text = self.style["stroke-dasharray"]
        if text == "none" or not self.stroke:
            return []
        lengths = [self.length_px(word) for word in re.findall(r"[^\s,]+", text)]
        lengths *= 1 + len(lengths) % 2
        is_sound = all(0 <= length < math.inf for length in lengths) and sum(lengths[1::2]) > 0
        return lengths if is_sound else []

    def length_px(self, text: str) -> float:
        return length_px(text, self.whole_px, self.style.font_px)


class Rotation(NamedTuple):
    """The rows `start:stop` of a rotated or skewed element, and the rotations inside it."""

    start: int
    stop: int
    matrix: Affine
    inner: range


class ShapeList:
    """Collects shapes in the order that they are drawn."""

    def __init__(self) -> None:
        self.looks: list[Appearance] = []
        self.numbers = array.array("d")
        self.paths: list[str] = []
        self.path_rows: list[int] = []
        self.rotations: list[Rotation] = []
        self.n_rows = 0

    def add_ellipse(self, look: int, matrix: Affine, ellipse: tuple[float, ...]) -> None:
        self.numbers.extend((look, *matrix, *ellipse))
        self.n_rows += 1

    def add_path(self, look: int, matrix: Affine, path_data: str) -> None:
        self.paths.append(path_data)
        self.path_rows.append(self.n_rows)
        self.add_ellipse(look, matrix, _NO_ELLIPSE)


class Shapes:
    """Ellipses and paths. Broken numbers are NaN or infinite here."""

    def __init__(self, listed: ShapeList, tolerance_mm: float, max_points: int) -> None:
        rows = np.frombuffer(listed.numbers).reshape(-1, _N_COLUMNS)
        self.looks, self.rotations = listed.looks, listed.rotations
        self._rotation_corners: dict[int, Floats] = {}
        self.look = rows[:, 0].astype(np.int64)  # Each row's number in `looks`.
        # The transform to millimetres, and an ellipse's centre and radii before it.
        self.matrix, self.centre, self.radii = rows[:, 1:7], rows[:, 7:9], rows[:, 9:11]
        self.tolerance_mm, self.max_points = tolerance_mm, max_points
        path_rows = np.array(listed.path_rows, np.int64)
        self.is_ellipse = np.ones(len(rows), bool)
        self.is_ellipse[path_rows] = False
        # Subpaths in millimetres, owned by rows, and how many paths end early at a fault.
        self.lines, self.n_faulty = self._flatten(listed.paths, path_rows)

    def __len__(self) -> int:
        return len(self.look)

    @functools.cached_property
    def scale(self) -> Floats:
        """Millimetres to a unit, as the geometric mean of both directions."""
        a, b, c, d = self.matrix[:, :4].T
        return np.sqrt(np.abs(a * d - b * c))

    @functools.cached_property
    def stroke_mm(self) -> Floats:
        """The width of each row's stroke, or 0 if none shows."""
        width_px = np.array([look.stroke_px if look.stroke else 0.0 for look in self.looks], float)
        is_unscaled = self.where([look.style["vector-effect"] != "none" for look in self.looks])
        return width_px[self.look] * np.where(is_unscaled, MM_PER_PX, self.scale)

    def where(self, of_looks: list[bool]) -> Bools:
        """Broadcast a value for each appearance to its rows."""
        return np.array(of_looks, bool)[self.look]

    def ellipse_lines(self, rows: Ints) -> Polylines:
        ellipses = np.column_stack([self.centre[rows], self.radii[rows]]).tolist()
        return self._flatten([ellipse_path(*ellipse) for ellipse in ellipses], rows)[0]

    def all_lines(self) -> Polylines:
        rows = np.flatnonzero((self.radii > 0).all(axis=1))
        return merge_polylines([self.lines, self.ellipse_lines(rows)])

    def box(self, start: int, stop: int, matrix: Affine, rotations: range = range(0)) -> Box:
        """Return the bounding box of some rows, in the space that `matrix` leads from.

        As in a browser, it takes in the whole of each rotated element's own box.
        """
        back = invert_affine(np.array(matrix, float))
        first, last = self.lines.starts[np.searchsorted(self.lines.owner, [start, stop])]
        rows = start + np.flatnonzero((self.radii[start:stop] > 0).all(axis=1))
        centres = apply_affine(apply_affine(self.centre[rows], self.matrix[rows]), back)
        axes = self.matrix[rows, :4].reshape(-1, 2, 2) * self.radii[rows][:, :, None]
        reach = np.linalg.norm(axes @ back[:4].reshape(2, 2), axis=1)
        paths = self.lines.xy[first:last], *self._corners(rotations)
        xy = np.vstack(
            [*(apply_affine(xy, back) for xy in paths), centres - reach, centres + reach]
        )
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            return 0.0, 0.0, 0.0, 0.0
        (left, top), (width, height) = xy.min(axis=0).tolist(), np.ptp(xy, axis=0).tolist()
        return left, top, width, height

    def _corners(self, rotations: range) -> Iterator[Floats]:
        """Yield the boxes of the outermost of these rotations, in millimetres."""
        index = rotations.stop - 1
        while index >= rotations.start:
            rotation = self.rotations[index]
            if index not in self._rotation_corners:
                matrix = np.array(compose(rotation.matrix, box_transform(self.box(*rotation))))
                self._rotation_corners[index] = apply_affine(_UNIT_CORNERS, matrix)
            yield self._rotation_corners[index]
            index = rotation.inner.start - 1

    def _flatten(self, paths: list[str], rows: Ints) -> tuple[Polylines, int]:
        if not paths:
            return _NO_LINES, 0
        from plotstipple.svgparse.path_data import flatten

        matrices = self.matrix[rows]
        lines, n_faulty = flatten(paths, matrices, self.tolerance_mm, max_points=self.max_points)
        return lines._replace(owner=rows[lines.owner]), n_faulty
