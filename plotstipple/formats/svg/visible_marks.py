"""The marks that an SVG shows: its dots and lines, less what is hidden or off the page."""

from typing import NamedTuple

import numpy as np

from plotstipple.formats.svg.dot_detection import (
    MAX_TAP_WIDTHS,
    STROKE_KINDS,
    DotClassifier,
    SvgDots,
    concatenate_dots,
)
from plotstipple.formats.svg.paper import find_cover_clips, find_paper
from plotstipple.model.marks import Marks
from plotstipple.svgparse.document import SvgDocument
from plotstipple.svgparse.polylines import MAX_COORDINATE_MM, Clip
from plotstipple.svgparse.shapes import Appearance
from plotstipple.svgparse.values import BLACK, box_transform
from plotstipple.svgparse.walk import INKSCAPE
from plotstipple.util import progress
from plotstipple.util.arrays import Bools, Floats, Ints

_OUTLINE_MM = 0.3  # The width for the outline of a fill, where no stroke suggests one.
_MAX_OUTLINE_MM = 1.0
_MIN_WIDTH_MM = 1e-4
_MIN_PIECE_MM = 1e-3
_PAGE_SLACK_MM = 0.01
# With more of the marks in the paper's colour, the file only lacks its dark ground.
_MAX_UNSEEN_SHARE = 0.75


class VisibleMarks(NamedTuple):
    """A document's marks in its order, the number of each one's look, and the paper's colour."""

    marks: Marks
    looks: Ints
    paper: str


def ink_colour(look: Appearance, is_line: bool, paper: str) -> str:
    """Return the colour that a shape is drawn in: a dot's fill, or a line's stroke, if it shows."""
    if look.kind == "tiles" and look.stroke:
        return look.stroke
    colours = [colour for colour in (look.fill, look.stroke)[:: -1 if is_line else 1] if colour]
    return next((colour for colour in colours if colour != paper), paper if colours else BLACK)


def find_marks(document: SvgDocument) -> VisibleMarks:
    """Return the marks, and add what cannot be drawn to `document.left_out`."""
    with np.errstate(all="ignore"):  # Broken numbers are NaN, and their shapes are left out.
        return _MarkFinder(document).find()


def _has_pen(look: Appearance, colour: str) -> bool:
    return look.is_ours or bool(look.layer and colour in look.layer.stored_pen)


class _MarkFinder:
    def __init__(self, document: SvgDocument) -> None:
        self._document, self._shapes, self._left_out = document, document.shapes, document.left_out
        self._paper, self._is_backdrop = find_paper(document)
        classifier = DotClassifier(self._shapes, self._paper, self._is_backdrop)
        self._dots, self._lines = classifier.classify()
        self._is_filled = classifier.is_filled
        self._left_out["circles with a radius of 0"] += classifier.n_without_size
        if n_rings := classifier.n_rings_as_dots:
            progress.notice(f"{n_rings:,} small rings count as dots, like the circles near them.")

    def find(self) -> VisibleMarks:
        self._drop_broken()
        self._close_fills()
        clips = self._drop_paper_coloured()
        self._join_fills_to_strokes()
        self._count_effects()
        if any(look.dashes for look in self._shapes.looks):
            from plotstipple.svgparse.hiding import dash_gaps

            self._lines = self._lines.without(dash_gaps(self._lines, self._shapes))
            self._shorten_to_dots()
        self._hide([*self._document.clips, *clips], "marks that a clip, a mask or a fill hides")
        self._hide(self._page_clips(), "marks off the page")
        return self._as_marks()

    def _filter(self, of_dots: Bools, of_lines: Bools, cause: str) -> None:
        if n_dropped := int((~of_dots).sum() + (~of_lines).sum()):
            self._left_out[cause] += n_dropped
            self._dots, self._lines = self._dots.take(of_dots), self._lines.take(of_lines)

    def _drop_broken(self) -> None:
        dots, lines = self._dots, self._lines
        is_sound = np.isfinite(dots.xy_mm[:, 0] + dots.xy_mm[:, 1] + dots.diameter_mm)
        reach_mm = np.abs(np.hstack(lines.bounds())).max(axis=1)
        reach_mm += self._shapes.stroke_mm[lines.owner]
        self._filter(
            is_sound & (dots.diameter_mm >= _MIN_WIDTH_MM / 2),
            (reach_mm < MAX_COORDINATE_MM) & (self._shapes.scale[lines.owner] > 0),
            "shapes with no size or with broken numbers",
        )
        is_broken = self._shapes.is_ellipse & ~(self._shapes.radii >= 0).all(axis=1)
        self._left_out["shapes with no size or with broken numbers"] += int(is_broken.sum())

    def _close_fills(self) -> None:
        """A fill is drawn as its outline. Where it has no stroke, that goes all the way round."""
        shapes, lines = self._shapes, self._lines
        is_filled = self._is_filled & shapes.where([look.kind != "tiles" for look in shapes.looks])
        if not is_filled[lines.owner].any():
            return
        is_bare = ~(shapes.stroke_mm[lines.owner] > 0)
        has_area = lines.counts > 2
        is_seen = shapes.where([look.fill != self._paper for look in shapes.looks])
        rows = lines.owner[has_area & (is_filled & is_seen)[lines.owner]]
        self._left_out["fills (their outlines are drawn)"] += len(np.unique(rows))
        self._lines = lines.closed(is_bare).take(has_area | ~is_bare)

    def _drop_paper_coloured(self) -> list[Clip]:
        """Drop the marks that would not show, and return clips for what they paint over."""
        shapes, paper = self._shapes, self._paper
        # A pen of ours may have the paper's colour on purpose.
        is_unseen = shapes.where([ink_colour(look, False, paper) == paper for look in shapes.looks])
        is_unseen &= shapes.where([not _has_pen(look, paper) for look in shapes.looks])
        of_dots, of_lines = is_unseen[self._dots.rows], is_unseen[self._lines.owner]
        if of_dots.sum() + of_lines.sum() > _MAX_UNSEEN_SHARE * (len(of_dots) + len(of_lines)):
            return []
        self._filter(~of_dots, ~of_lines, "shapes in the paper's colour")
        is_cover = ~self._is_backdrop & shapes.where(
            [look.fill == paper and look.style.alpha("fill") == 1 for look in shapes.looks]
        )
        is_cover &= shapes.where([not (look.is_ours or look.kind) for look in shapes.looks])
        if not is_cover.any():
            return []
        return find_cover_clips(self._document, is_cover, self._dots, self._lines)

    def _join_fills_to_strokes(self) -> None:
        """Some programs write a shape twice, filled and then stroked. It is one mark."""
        shapes, dots, lines = self._shapes, self._dots, self._lines
        is_fill = shapes.where([not (look.stroke or look.is_ours) for look in shapes.looks])
        is_stroke = shapes.where([not (look.fill or look.is_ours) for look in shapes.looks])
        if not (is_fill.any() and is_stroke.any()):
            return

        def fills_of_pairs(rows: Ints, places: Floats) -> Ints:
            is_same = np.abs(np.diff(places, axis=0)).max(axis=1, initial=0) < _MIN_PIECE_MM
            return np.flatnonzero(is_same & is_fill[rows[:-1]] & is_stroke[rows[1:]])

        fills = fills_of_pairs(dots.rows, dots.xy_mm)
        dots.diameter_mm[fills] = np.maximum(dots.diameter_mm[fills], dots.diameter_mm[fills + 1])
        self._dots = dots.take(np.delete(np.arange(len(dots.rows)), fills + 1))
        fills = fills_of_pairs(lines.owner, np.column_stack([*lines.bounds(), lines.lengths()]))
        self._lines = lines.take(np.delete(np.arange(len(lines.owner)), fills))

    def _count_effects(self) -> None:
        n_shapes = np.bincount(self._shapes.look, minlength=len(self._shapes.looks)).tolist()
        for look, count in zip(self._shapes.looks, n_shapes, strict=True):
            style = look.style
            if not (style.is_visible and style.opacity > 0):
                continue
            if style["fill"].startswith("url") or style["stroke"].startswith("url"):
                self._left_out["gradients and patterns (they count as black)"] += count
            has_markers = any(style[f"marker-{at}"] != "none" for at in ("start", "mid", "end"))
            if has_markers and look.tag not in ("circle", "ellipse", "rect"):
                self._left_out["the markers of paths"] += count

    def _shorten_to_dots(self) -> None:
        """Make a dot of each dash that is no longer than a tap."""
        shapes, lines = self._shapes, self._lines
        width_mm = shapes.stroke_mm[lines.owner]
        is_dot = shapes.where([bool(look.dashes) for look in shapes.looks])[lines.owner]
        is_dot &= lines.lengths() <= MAX_TAP_WIDTHS * width_mm
        dots = SvgDots(np.mean(lines.bounds(), axis=0), width_mm, lines.owner).take(is_dot)
        self._dots, self._lines = concatenate_dots([self._dots, dots]), lines.take(~is_dot)

    def _hide(self, clips: list[Clip], cause: str) -> None:
        """Cut lines at the clips' edges. A dot stays whole if its centre shows."""
        if not clips:
            return
        from plotstipple.svgparse.hiding import hidden_points, hidden_stretches

        is_hidden = hidden_points(self._dots.xy_mm, self._dots.rows, clips)
        stretches = np.vstack([np.empty((0, 2)), *hidden_stretches(self._lines, clips)])
        n_cut = len(np.unique(np.searchsorted(self._lines.starts, stretches[:, 0], "right")))
        self._left_out[f"{cause}, in whole or in part"] += int(is_hidden.sum()) + n_cut
        self._dots = self._dots.take(~is_hidden)
        if n_cut:
            pieces = self._lines.without([stretches])
            self._lines = pieces.take(pieces.lengths() > _MIN_PIECE_MM)

    def _page_clips(self) -> list[Clip]:
        """Clip to the page, unless that would leave nothing, or we wrote the marks there."""
        shapes, dots, lines = self._shapes, self._dots, self._lines
        if (size_mm := self._document.size_mm) is None:
            return []

        def is_off(xy_mm: Floats) -> Bools:
            x, y = xy_mm.T
            return np.min([x, y, size_mm[0] - x, size_mm[1] - y], axis=0) < -_PAGE_SLACK_MM

        may_cut = shapes.where([not look.is_ours for look in shapes.looks])
        may_cut |= f"{INKSCAPE}version" in self._document.attributes
        if not may_cut.any():
            return []
        dots_off, points_off = is_off(dots.xy_mm), is_off(lines.xy)
        low_mm, high_mm = lines.bounds()
        is_beside = ((high_mm < 0) | (low_mm > size_mm)).any(axis=1)
        rows = np.union1d(dots.rows[dots_off], np.repeat(lines.owner, lines.counts)[points_off])
        if not len(rows := rows[may_cut[rows]]) or (dots_off.all() and is_beside.all()):
            return []
        from plotstipple.svgparse.clips import UNIT_SQUARE

        matrices = np.tile(box_transform((0, 0, *size_mm)), (len(rows), 1))
        return [Clip(UNIT_SQUARE, rows, rows + 1, matrices)]

    def _as_marks(self) -> VisibleMarks:
        shapes, dots, lines = self._shapes, self._dots, self._lines
        marks = Marks.from_dots(dots.xy_mm, np.maximum(dots.diameter_mm.round(4), _MIN_WIDTH_MM))
        if not len(lines.owner):
            return VisibleMarks(marks, shapes.look[dots.rows], self._paper)
        width_mm = shapes.stroke_mm[lines.owner]
        # An outline takes the finest of the drawing's strokes and dots, so that one pen draws both.
        others_mm = np.concatenate([width_mm[width_mm > 0], marks.diameter_mm])
        finest_mm = others_mm.min(initial=np.inf)
        outline_mm = finest_mm if finest_mm <= _MAX_OUTLINE_MM else _OUTLINE_MM
        width_mm = np.maximum(np.where(width_mm > 0, width_mm, outline_mm).round(4), _MIN_WIDTH_MM)
        is_line = shapes.where([look.kind != STROKE_KINDS[0] for look in shapes.looks])[lines.owner]
        rows = np.concatenate([dots.rows, lines.owner])
        order = np.argsort(rows, kind="stable")
        marks = Marks.concatenate([marks, Marks(lines.xy, lines.starts, width_mm, is_line)])
        return VisibleMarks(marks.take(order), shapes.look[rows[order]], self._paper)
