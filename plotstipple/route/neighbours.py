"""Each point's k nearest neighbours, from a k-d tree, which copes with uneven density.

The tree is implicit. Box 1 holds all points, boxes 2b and 2b + 1 are the halves of box b, and the
points are sorted so that each box holds one run of them.
"""

from collections.abc import Callable

import numpy as np

from plotstipple.util.arrays import Floats, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_for, parallel_map

_LEAF_POINTS = 16
_POINTS_PER_CALL = 8192
_STACK_SIZE = 64


@inlined
def _first_point(box: int, depth: int, n_points: int) -> int:
    return (box - (1 << depth)) * n_points >> depth


@inlined
def _quickselect(xy: Floats, source: Ints32, axis: int, low: int, middle: int, high: int) -> None:
    """Hoare's selection: put the smaller values of `low..high` before `middle`."""
    state = low + 1
    while low < high:
        state = state * 48271 % 2147483647  # A scattered pivot keeps sorted input linear.
        pivot = xy[low + state % (high - low + 1), axis]
        left, right = low, high
        while left <= right:
            while xy[left, axis] < pivot:
                left += 1
            while xy[right, axis] > pivot:
                right -= 1
            if left <= right:
                xy[left, 0], xy[right, 0] = xy[right, 0], xy[left, 0]
                xy[left, 1], xy[right, 1] = xy[right, 1], xy[left, 1]
                source[left], source[right] = source[right], source[left]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@kernel
def _split_boxes(
    start: int, stop: int, depth: int, xy: Floats, source: Ints32, bounds: Floats
) -> None:
    """Measure some boxes of one depth, and halve each across its longer side."""
    for box in range((1 << depth) + start, (1 << depth) + stop):
        first = _first_point(box, depth, len(xy))
        end = _first_point(box + 1, depth, len(xy))
        left = top = np.inf
        right = bottom = -np.inf
        for point in range(first, end):
            left, right = min(left, xy[point, 0]), max(right, xy[point, 0])
            top, bottom = min(top, xy[point, 1]), max(bottom, xy[point, 1])
        bounds[box, 0], bounds[box, 1], bounds[box, 2], bounds[box, 3] = left, top, right, bottom
        if 2 * box < len(bounds):
            axis = 0 if right - left >= bottom - top else 1
            middle = _first_point(2 * box + 1, depth + 1, len(xy))
            _quickselect(xy, source, axis, first, middle, end - 1)


@inlined
def _squared_distance(bounds: Floats, box: int, x: float, y: float) -> float:
    gap_x = max(max(bounds[box, 0] - x, x - bounds[box, 2]), 0.0)
    gap_y = max(max(bounds[box, 1] - y, y - bounds[box, 3]), 0.0)
    return gap_x * gap_x + gap_y * gap_y


@kernel
def _find_nearest(
    start: int,
    stop: int,
    depth: int,
    xy: Floats,
    bounds: Floats,
    stack: Ints,
    squares: Floats,
    nearest: Ints32,
) -> None:
    last = len(squares) - 1
    for point in range(start, stop):
        x, y = xy[point, 0], xy[point, 1]
        for rank in range(last + 1):
            squares[rank] = np.inf
        # The point's own leaf comes first, then the sibling of each box above it.
        leaf = (1 << depth) + (((point + 1) << depth) - 1) // len(xy)
        for level in range(depth):
            stack[level] = (leaf >> (depth - 1 - level)) ^ 1
        stack[depth] = leaf
        height = depth + 1
        while height:
            height -= 1
            box = stack[height]
            if _squared_distance(bounds, box, x, y) >= squares[last]:
                continue
            if 2 * box < len(bounds):
                near = 2 * box
                near += _squared_distance(bounds, near + 1, x, y) < _squared_distance(
                    bounds, near, x, y
                )
                stack[height], stack[height + 1] = near ^ 1, near
                height += 2
                continue
            end = _first_point(box + 1, depth, len(xy))
            for other in range(_first_point(box, depth, len(xy)), end):
                dx, dy = xy[other, 0] - x, xy[other, 1] - y
                square = dx * dx + dy * dy
                if square >= squares[last] or other == point:
                    continue
                rank = last
                while rank and squares[rank - 1] > square:
                    squares[rank] = squares[rank - 1]
                    nearest[point, rank] = nearest[point, rank - 1]
                    rank -= 1
                squares[rank], nearest[point, rank] = square, other


def sort_and_find_nearest(
    xy: Floats, n_nearest: int, advance: Callable[[float], None]
) -> tuple[Ints32, Ints32]:
    """Sort (n, 2) points in place, so that those close on the page are close in memory.

    Returns:
        The former index of each point, and the new indices of its `n_nearest` neighbours (all the
        others, if there are fewer), nearest first.
    """
    n_points = len(xy)
    leaf_depth = ((n_points - 1) // _LEAF_POINTS).bit_length()
    source = np.arange(n_points, dtype=np.int32)
    bounds = np.empty((2 << leaf_depth, 4))
    for depth in range(leaf_depth + 1):
        min_boxes = max(1, (_POINTS_PER_CALL << depth) // n_points)
        parallel_for(_split_boxes, 1 << depth, depth, xy, source, bounds, min_slice=min_boxes)

    nearest = np.empty((n_points, min(n_nearest, n_points - 1)), np.int32)

    def find(start: int) -> None:
        stop = min(start + _POINTS_PER_CALL, n_points)
        stack, squares = np.empty(_STACK_SIZE, np.int64), np.empty(nearest.shape[1])
        _find_nearest(start, stop, leaf_depth, xy, bounds, stack, squares, nearest)
        advance((stop - start) / n_points)

    parallel_map(find, range(0, n_points, _POINTS_PER_CALL))
    return source, nearest
