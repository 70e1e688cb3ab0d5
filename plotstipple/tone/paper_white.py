"""Finding bare paper despite JPEG ringing.

JPEG rings in every block that an edge crosses, as faintly as a real highlight, so no threshold
separates the two. The flat area nearby decides: ringing on paper is removed, and ringing on a
tint is kept, since it averages to that tint.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plotstipple.util.arrays import Bools, Bytes, Floats32

_BLOCK_PX = 8
_MIN_PAPER_SHARE = 0.02  # Less white than this is glints in a photo.
_CALM_RANGE = 24  # A cell whose greys span more holds an edge.
_NOISE = 12  # The deepest speck that is wiped from calm paper.
_RIPPLE_PER_RANGE = 0.4
_SAG_PER_DEPTH = 0.08  # White clips a ripple's crests, so rippled paper averages a little darker.
_HUE_SLACK = 4  # Noise in hue always lowers the lowest of the three colour parts.
_REACH_CELLS = 3
# The share of a rippled cell's pale pixels that must be bare for its ground to count as paper.
_SHARE_BESIDE_PAPER = 0.15
_SHARE_ELSEWHERE = 0.45


def find_bare_paper(
    paleness: Floats32, cutoff: int, *, ripple: float, scale: float, in_colour: bool
) -> Bools:
    """Mark the pixels that get no ink.

    Args:
        paleness: From 0 for full ink to 255 for none.
        ripple: How deep the file's compression may ring, in the same units.
        scale: These pixels' count across, for each one of the file's.
        in_colour: Whether the paleness takes in hue, which files store at half the size.
    """
    bare = paleness >= cutoff - 0.5
    if ripple == 0 or np.count_nonzero(bare) < _MIN_PAPER_SHARE * bare.size:
        return bare
    coarseness = 2 if in_colour else 1
    cell_px = max(3, round(_BLOCK_PX * coarseness * scale))
    rows, columns = paleness.shape
    whole_cells = ((0, -rows % cell_px), (0, -columns % cell_px))
    levels = np.pad((paleness + 0.5).astype(np.uint8), whole_cells, mode="edge")
    # Shrinking a picture averages its ripples away.
    ripple *= coarseness * min(1.0, 2 * scale)
    floor = _paper_thresholds(levels, cutoff, cell_px, ripple, slack=_HUE_SLACK if in_colour else 0)
    return bare | _clear_of_ink(levels, floor, cell_px)[:rows, :columns]


def _clear_of_ink(levels: Bytes, floor: Bytes, cell_px: int) -> Bools:
    """Mark the pixels above their cell's floor, but for the soft edge of what lies below it."""
    pale = levels >= _per_pixel(floor, cell_px)
    is_ink = levels < _per_pixel(_combine_3x3(np.minimum, floor), cell_px)
    return pale & ~_combine_3x3(np.logical_or, is_ink)


def _paper_thresholds(
    levels: Bytes, cutoff: int, cell_px: int, ripple: float, *, slack: int
) -> Bytes:
    """Return, for each cell, the lowest level that is still paper."""
    span = _per_cell(np.maximum, levels, cell_px) - _per_cell(np.minimum, levels, cell_px)
    span_nearby = _combine_3x3(np.maximum, span)
    mean = _per_cell(np.add, levels, cell_px, np.uint16) / np.float32(cell_px**2)
    is_calm = span_nearby <= _CALM_RANGE
    is_pale = np.maximum(mean, _combine_3x3(np.add, mean) / 9) >= cutoff - 0.7
    paper = is_calm & is_pale & (mean >= cutoff - 2)
    beside_paper = _nearer_to(paper, than=is_calm & ~paper)

    depth = np.maximum(np.minimum(span_nearby * _RIPPLE_PER_RANGE, ripple), _NOISE)
    floor = np.maximum(cutoff - depth, 0).astype(np.uint8)
    pale = _clear_of_ink(levels, floor, cell_px)

    def mean_of_pale(values: NDArray[Any]) -> NDArray[Any]:
        sums = _per_cell(np.add, values * pale, cell_px, np.uint32)
        counts = _per_cell(np.add, pale, cell_px, np.uint32)
        return _combine_3x3(np.add, sums) / np.maximum(_combine_3x3(np.add, counts), 1)

    share = np.where(beside_paper, _SHARE_BESIDE_PAPER, _SHARE_ELSEWHERE)
    rippled_paper = ~is_calm & (mean_of_pale(levels >= cutoff - slack) > share)
    rippled_paper &= mean_of_pale(levels) > cutoff - slack - _SAG_PER_DEPTH * depth
    return np.where(paper | rippled_paper, floor, np.uint8(cutoff))


def _nearer_to(paper: Bools, *, than: Bools) -> Bools:
    """Grow two sets of cells towards each other, and return the first. It loses the ties."""
    for _ in range(_REACH_CELLS):
        than = _combine_3x3(np.logical_or, than) & ~paper
        paper = _combine_3x3(np.logical_or, paper) & ~than
    return paper


def _per_cell(
    combine: np.ufunc, values: NDArray[Any], cell_px: int, dtype: type = np.uint8
) -> NDArray[Any]:
    for _ in range(2):  # Reducing over rows is many times faster than over columns.
        values = combine.reduce(values.reshape(-1, cell_px, values.shape[1]), axis=1, dtype=dtype)
        values = np.ascontiguousarray(values.T)
    return values


def _per_pixel(cells: Bytes, cell_px: int) -> Bytes:
    return cells.repeat(cell_px, axis=1).repeat(cell_px, axis=0)


def _combine_3x3(combine: Callable[..., NDArray[Any]], cells: NDArray[Any]) -> NDArray[Any]:
    """Combine each cell with its eight neighbours."""
    padded = np.pad(cells, 1, mode="edge")
    rows = combine(combine(padded[:-2], padded[1:-1]), padded[2:])
    return combine(combine(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
