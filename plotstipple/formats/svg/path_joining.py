"""Whether plotter software, at its default settings, would join an SVG's dots without a lift."""

import numpy as np

from plotstipple.formats.paths import TAP_MM
from plotstipple.model.drawing import Drawing
from plotstipple.model.marks import Marks
from plotstipple.util.arrays import Floats

# AxiDraw's and NextDraw's `min_gap`. They join any such ends within a layer.
_AXIDRAW_GAP_MM = 0.006 * 25.4
# saxi first fits the marks into Arch A less its margins, and sorts them by nearest neighbour.
_SAXI_GAP_MM = 0.5
_SAXI_FRAME_MM = (264.8, 188.6)


def _has_close_dots(marks: Marks, gap_mm: float) -> bool:
    """Tell whether a dot, or a chain of them, ends within the gap of another's start."""
    is_dots = ~marks.is_line
    starts_mm = marks.xy_mm[marks.starts[:-1][is_dots]]
    ends_mm = marks.xy_mm[marks.starts[1:][is_dots] - 1]
    ends_mm[marks.n_points[is_dots] == 1, 0] += TAP_MM
    if len(starts_mm) < 2:
        return False
    # In plot order close dots mostly follow each other, which saves the search.
    return bool(
        (np.hypot(*(starts_mm[1:] - ends_mm[:-1]).T) <= gap_mm).any()
        or _has_close_pair(ends_mm, starts_mm, gap_mm)
    )


def _has_close_pair(ends_mm: Floats, starts_mm: Floats, gap_mm: float) -> bool:
    from scipy.spatial import KDTree

    tree = KDTree(starts_mm, balanced_tree=False, compact_nodes=False)
    distances_mm, others = tree.query(ends_mm, k=2, distance_upper_bound=gap_mm)
    return bool((np.isfinite(distances_mm) & (others != np.arange(len(ends_mm))[:, None])).any())


def axidraw_joins(marks: Marks) -> bool:
    """Tell whether AxiDraw's software would join any of a layer's dots."""
    return _has_close_dots(marks, _AXIDRAW_GAP_MM)


def saxi_joins(drawing: Drawing) -> bool:
    """Tell whether saxi would join any of a pen's dots, as it fits them or at their true size."""
    layers = [layer.marks for layer in drawing.layers if len(layer.marks)]
    if not layers:
        return False
    size_mm = np.ptp(np.concatenate([marks.xy_mm for marks in layers]), axis=0)
    shrinkage = max(1.0, *(size_mm / _SAXI_FRAME_MM).tolist())
    return any(_has_close_dots(marks, _SAXI_GAP_MM * shrinkage) for marks in layers)
