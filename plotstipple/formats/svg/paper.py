"""The paper's colour in an SVG: its background shapes, and fills of that colour that hide marks."""

import math

import numpy as np

from plotstipple.formats.svg.dot_detection import SvgDots
from plotstipple.svgparse.document import SvgDocument
from plotstipple.svgparse.polylines import Clip, Polylines, merge_polylines
from plotstipple.svgparse.values import IDENTITY, WHITE
from plotstipple.util.arrays import Bools

_MIN_BACKDROP_SHARE = 0.98
_MIN_COVER_MM = 3.0  # Anything smaller is the inside of a dot.
_MAX_COVERS = 3000
_MAX_COVER_TESTS = 1e9
_MAX_TANGLED_POINTS = 300
_FAR_MM = 1e6
_NOT_APPLIED = "fills in the paper's colour (what they hide is drawn)"


def find_paper(document: SvgDocument) -> tuple[str, Bools]:
    """Return the paper's colour, and which rows are backdrops: first drawn, over the whole page."""
    shapes, colour = document.shapes, document.background or WHITE
    is_backdrop = np.zeros(len(shapes), bool)
    for row in range(len(shapes)):
        look = shapes.looks[shapes.look[row]]
        if look.is_ours or shapes.is_ellipse[row]:
            break
        if look.fill or look.stroke:
            if not (look.fill and _covers_page(document, row)):
                break
            colour = look.fill if look.style.alpha("fill") > 0.5 else colour
            is_backdrop[row] = True
    return colour, is_backdrop


def _covers_page(document: SvgDocument, row: int) -> bool:
    shapes = document.shapes
    lines = shapes.lines.take(np.arange(*np.searchsorted(shapes.lines.owner, [row, row + 1])))
    if document.size_mm is None:  # A rectangle of 100 % has no size then.
        return shapes.looks[shapes.look[row]].tag == "rect" and not len(lines.owner)
    least_mm2 = _MIN_BACKDROP_SHARE * math.prod(document.size_mm)
    if len(lines.owner) != 1 or not least_mm2 <= abs(lines.signed_areas()[0]) < _FAR_MM**4:
        return False
    import shapely

    from plotstipple.svgparse.clips import apply_clips, fill_area

    area = apply_clips(fill_area(lines, False), row, document.clips)
    return bool((area & shapely.box(0, 0, *document.size_mm)).area >= least_mm2)


def find_cover_clips(
    document: SvgDocument, is_cover: Bools, dots: SvgDots, lines: Polylines
) -> list[Clip]:
    """Return clips for what these rows' fills, opaque and of the paper's colour, paint over."""
    import shapely

    from plotstipple.svgparse.clips import apply_clips, fill_area, group_by_owner

    shapes = document.shapes
    is_wide = 2 * shapes.radii.max(axis=1) * shapes.scale > _MIN_COVER_MM
    ellipses = shapes.ellipse_lines(np.flatnonzero(is_cover & is_wide))
    outlines = merge_polylines([shapes.lines.take(is_cover[shapes.lines.owner]), ellipses])
    low_mm, high_mm = outlines.bounds()
    is_wide[outlines.owner[(high_mm - low_mm).max(axis=1) > _MIN_COVER_MM]] = True
    outlines = outlines.take(is_wide[outlines.owner])
    rows = np.concatenate([dots.rows, lines.owner])
    n_covers = len(np.unique(outlines.owner))
    if n_covers > _MAX_COVERS or n_covers * len(rows) > _MAX_COVER_TESTS:
        document.left_out[_NOT_APPLIED] += n_covers
        return []
    (left, top), (right, bottom) = (np.vstack([dots.xy_mm, ends]).T for ends in lines.bounds())
    everywhere = shapely.box(-_FAR_MM, -_FAR_MM, _FAR_MM, _FAR_MM)
    clips = []
    for row, own in group_by_owner(outlines):
        (x0, y0), (x1, y1) = own.xy.min(axis=0), own.xy.max(axis=0)
        is_below = (rows < row) & (left <= x1) & (right >= x0) & (top <= y1) & (bottom >= y0)
        if not len(below := np.unique(rows[is_below])):
            continue
        if len(own.xy) > _MAX_TANGLED_POINTS and not shapely.MultiLineString(own.split()).is_simple:
            document.left_out[_NOT_APPLIED] += 1
        else:
            is_even_odd = shapes.looks[shapes.look[row]].style["fill-rule"] == "evenodd"
            area = everywhere - apply_clips(fill_area(own, is_even_odd), row, document.clips)
            clips.append(Clip(area, below, below + 1, np.tile(IDENTITY, (len(below), 1))))
    return clips
