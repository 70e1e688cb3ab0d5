"""Gradient descent on the blurred difference between the target coverage and the dots' union.

Lengths are in cells of half a dot, so a dot's radius is 1. A dot's *piece* is its disc cut by the
bisectors to the dots that overlap it. The pieces tile the union, so no raster of dots is needed.
"""

import math
from collections.abc import Callable

import numpy as np

from plotstipple.place.common.bins import sort_into_bins
from plotstipple.util.arrays import Floats, Floats32, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_for, vector_kernel

_N_RAYS = 32
_RAY_ANGLE = 2 * math.pi / _N_RAYS
_COS = np.cos(np.arange(_N_RAYS) * _RAY_ANGLE).astype(np.float32)
_SIN = np.sin(np.arange(_N_RAYS) * _RAY_ANGLE).astype(np.float32)
_BIN_CELLS = 2
_MAX_OVERLAPS = 64  # A power of two.
_BLUR_RADIUS = 10
_N_TAPS = 2 * _BLUR_RADIUS + 1
_MARGIN_CELLS = 2.0  # Keeps each dot's 3 x 3 spline inside the grid.
_MOMENTUM = 0.8
_MAX_STEP_CELLS = 0.5
_LEARNING_RATE = 5.5  # At 8 the dots oscillate.
# A slight push apart, in tones that need no overlap: the blur alone hardly sees two dots touch.
_REPULSION = 0.01
_REPULSION_FADE = (0.6, 0.8)
# How strongly ink is drawn to detail finer than the blur: anywhere, and beside bare paper.
_DETAIL_PULL = 0.012
_OUTLINE_PULL = 0.09

# Columns of the array of pieces. The rim is the part of the circle that no other dot covers.
_AREA, _CENTROID_X, _CENTROID_Y, _RIM_X, _RIM_Y, _RIM_XX, _RIM_XY, _RIM_YY = range(8)

f32 = np.float32
u32 = np.uint32  # An unsigned index needs no check for counting from the end.


@vector_kernel
def _cut_pieces(
    start: int, stop: int, dots: Floats32, starts: Ints32, n_columns: int, pieces_out: Floats32
) -> None:
    inverse_reach = np.empty(_N_RAYS, np.float32)  # 1 / how far the piece reaches along each ray
    to_x, to_y = np.empty(_MAX_OVERLAPS, np.float32), np.empty(_MAX_OVERLAPS, np.float32)
    for dot in range(u32(start), u32(stop)):
        x, y = dots[dot, 0], dots[dot, 1]
        home = u32(y) // _BIN_CELLS * n_columns + u32(x) // _BIN_CELLS
        n_overlaps = 0
        for middle in (home - n_columns, home, home + n_columns):
            for other in range(u32(starts[u32(middle - 1)]), u32(starts[u32(middle + 2)])):
                vx, vy = dots[other, 0] - x, dots[other, 1] - y
                # Branch-free, since a branch here would often be mispredicted.
                slot = n_overlaps & (_MAX_OVERLAPS - 1)
                to_x[slot], to_y[slot] = vx, vy
                n_overlaps += (vx * vx + vy * vy < f32(4)) & (other != dot)
        piece = pieces_out[dot]
        if n_overlaps == 0:
            piece[_AREA], piece[_CENTROID_X], piece[_CENTROID_Y] = math.pi, x, y
            piece[_RIM_X] = piece[_RIM_Y] = piece[_RIM_XY] = 0
            piece[_RIM_XX] = piece[_RIM_YY] = _N_RAYS / 2
            continue
        for ray in range(_N_RAYS):
            inverse_reach[ray] = f32(1)
        for slot in range(min(n_overlaps, _MAX_OVERLAPS)):
            vx, vy = to_x[slot], to_y[slot]
            scale = f32(2) / (vx * vx + vy * vy + f32(1e-9))
            for ray in range(_N_RAYS):
                cut = scale * vx * _COS[ray] + scale * vy * _SIN[ray]
                inverse_reach[ray] = cut if cut > inverse_reach[ray] else inverse_reach[ray]
        area = moment_x = moment_y = rim_x = rim_y = rim_xx = rim_xy = rim_yy = f32(0)
        for ray in range(_N_RAYS):
            reach = f32(1) / inverse_reach[ray]
            exposed = f32(1) if inverse_reach[ray] <= f32(1) else f32(0)
            area += reach * reach
            moment_x += reach * reach * reach * _COS[ray]
            moment_y += reach * reach * reach * _SIN[ray]
            rim_x += exposed * _COS[ray]
            rim_y += exposed * _SIN[ray]
            rim_xx += exposed * _COS[ray] * _COS[ray]
            rim_xy += exposed * _COS[ray] * _SIN[ray]
            rim_yy += exposed * _SIN[ray] * _SIN[ray]
        piece[_AREA] = area * f32(_RAY_ANGLE / 2)
        piece[_CENTROID_X] = x + f32(2 / 3) * moment_x / area
        piece[_CENTROID_Y] = y + f32(2 / 3) * moment_y / area
        piece[_RIM_X], piece[_RIM_Y] = rim_x, rim_y
        piece[_RIM_XX], piece[_RIM_XY], piece[_RIM_YY] = rim_xx, rim_xy, rim_yy


@inlined
def _bspline(position: f32) -> tuple[u32, tuple[f32, f32, f32], tuple[f32, f32, f32]]:
    """Return the first of three cells, with their quadratic B-spline weights and slopes."""
    cell = u32(position)
    after = position - f32(cell)
    before = f32(1) - after
    weights = (f32(0.5) * before * before, f32(0.5) + after * before, f32(0.5) * after * after)
    return u32(cell - 1), weights, (-before, before - after, after)


@vector_kernel
def _splat_error(
    start: int,
    stop: int,
    pieces: Floats32,
    starts: Ints32,
    n_columns: int,
    target: Floats32,
    error_out: Floats32,
) -> None:
    for y in range(start, stop):
        for x in range(target.shape[1]):
            error_out[y, x] = -target[y, x]
    # Each slice writes only its own rows, and adds in the dots' order, so threads change nothing.
    first_bin = max(start - 2, 0) // _BIN_CELLS * n_columns
    last_bin = min(((stop + 1) // _BIN_CELLS + 1) * n_columns, len(starts) - 1)
    for dot in range(u32(starts[first_bin]), u32(starts[last_bin])):
        column, across, _ = _bspline(pieces[dot, _CENTROID_X])
        row, down, _ = _bspline(pieces[dot, _CENTROID_Y])
        for j in range(3):
            if start <= row + j < stop:
                for i in range(3):
                    error_out[row + j, column + i] += pieces[dot, _AREA] * down[j] * across[i]


@vector_kernel
def _blur_rows(
    start: int, stop: int, grid: Floats32, taps: Floats32, blurred_out: Floats32
) -> None:
    rows, columns = grid.shape
    line = np.zeros(columns + 2 * _BLUR_RADIUS, np.float32)
    middle = line[_BLUR_RADIUS:]
    for row in range(start, stop):
        # Loops of a fixed length are unrolled, so each sum stays in a register.
        if _BLUR_RADIUS <= row < rows - _BLUR_RADIUS:
            window = grid[row - _BLUR_RADIUS :]
            for column in range(columns):
                total = f32(0)
                for tap in range(_N_TAPS):
                    total += taps[tap] * window[tap, column]
                middle[column] = total
        else:
            for column in range(columns):
                total = f32(0)
                for source in range(max(row - _BLUR_RADIUS, 0), min(row + _BLUR_RADIUS + 1, rows)):
                    total += taps[source - row + _BLUR_RADIUS] * grid[source, column]
                middle[column] = total
        result = blurred_out[row]
        for column in range(columns):
            total = f32(0)
            for tap in range(_N_TAPS):
                total += taps[tap] * line[column + tap]
            result[column] = total


@inlined
def _clamp(value: f32, low: f32, high: f32) -> f32:
    value = value if value > low else low  # In this form, even a NaN stays on the grid.
    return value if value < high else high


@vector_kernel
def _gradient_step(
    start: int,
    stop: int,
    pieces: Floats32,
    error: Floats32,
    detail: Floats32,
    target: Floats32,
    dots: Floats32,
) -> None:
    rows, columns = target.shape
    margin = f32(_MARGIN_CELLS)
    for dot in range(u32(start), u32(stop)):
        x, y = dots[dot, 0], dots[dot, 1]
        column, across, across_slope = _bspline(x)
        row, down, down_slope = _bspline(y)
        level = slope_x = slope_y = f32(0)
        for j in range(3):
            for i in range(3):
                value = error[row + j, column + i] - detail[row + j, column + i]
                level += value * down[j] * across[i]
                slope_x += value * down[j] * across_slope[i]
                slope_y += value * down_slope[j] * across[i]
        tone = target[u32(y), u32(x)]
        room = (f32(_REPULSION_FADE[1]) - tone) / f32(_REPULSION_FADE[1] - _REPULSION_FADE[0])
        level -= f32(_REPULSION) * _clamp(room, f32(0), f32(1))
        # The gradient: the error times the outward normal, summed over the rim, to first order.
        piece = pieces[dot]
        push_x = level * piece[_RIM_X] + slope_x * piece[_RIM_XX] + slope_y * piece[_RIM_XY]
        push_y = level * piece[_RIM_Y] + slope_x * piece[_RIM_XY] + slope_y * piece[_RIM_YY]
        vx = f32(_MOMENTUM) * dots[dot, 2] - f32(_LEARNING_RATE * _RAY_ANGLE) * push_x
        vy = f32(_MOMENTUM) * dots[dot, 3] - f32(_LEARNING_RATE * _RAY_ANGLE) * push_y
        if vx * vx + vy * vy > f32(_MAX_STEP_CELLS**2):
            brake = f32(_MAX_STEP_CELLS) / math.sqrt(vx * vx + vy * vy)
            vx, vy = brake * vx, brake * vy
        new_x = _clamp(x + vx, margin, f32(columns) - margin)
        new_y = _clamp(y + vy, margin, f32(rows) - margin)
        if target[u32(new_y), u32(new_x)] == 0 and tone > 0:
            new_x, new_y = x, y  # Bare paper stays bare.
        dots[dot, 0], dots[dot, 1], dots[dot, 2], dots[dot, 3] = new_x, new_y, new_x - x, new_y - y


@kernel
def _reorder(dots: Floats32, origin: Ints32, order: Ints32) -> tuple[Floats32, Ints32]:
    new_dots, new_origin = np.empty(dots.shape, np.float32), np.empty(len(origin), np.int32)
    for dot in range(len(order)):
        new_origin[dot] = origin[u32(order[dot])]
        for column in range(4):
            new_dots[dot, column] = dots[u32(order[dot]), column]
    return new_dots, new_origin


class Descent:
    """The steps that bring dots' blurred ink, with any `other_ink`, nearer to `target`."""

    def __init__(
        self,
        target: Floats32,
        *,
        blur_cells: float,
        sharpness: float = 1.0,
        other_ink: Floats32 | None = None,
    ) -> None:
        if min(target.shape) <= 2 * _MARGIN_CELLS:
            raise ValueError("The descent needs a grid of at least 5 x 5.")
        self._taps = blur_taps(blur_cells)
        target = np.require(target, np.float32, ["C", "W"])
        self._detail = detail_pull(target, self._taps, sharpness)
        if other_ink is not None:  # Only now, since its grain is no detail of the picture.
            target = np.where(target > 0, np.maximum(target - other_ink, 1e-3), 0)
        self._target = boost_highlights(target.astype(np.float32, copy=False), self._taps)
        self._error, self._blurred = np.empty_like(self._target), np.empty_like(self._target)

    def at_rest(self, xy: Floats | Floats32) -> Floats32:
        """Return the (n, 4) position and velocity of dots that stand on the grid."""
        if xy.shape[1:] != (2,) or not np.isfinite(xy).all():
            raise ValueError("The descent needs finite (n, 2) points.")
        dots = np.zeros((len(xy), 4), np.float32)
        for axis, side in enumerate(self._target.shape[::-1]):
            dots[:, axis] = np.clip(xy[:, axis], _MARGIN_CELLS, side - _MARGIN_CELLS)
        return dots

    def step(self, dots: Floats32, labels: Ints32) -> tuple[Floats32, Ints32]:
        """Move dots from `at_rest` or from the last step. They and their labels change order."""
        target, error, blurred = self._target, self._error, self._blurred
        rows, columns = target.shape
        bins = sort_into_bins(dots, width=columns, height=rows, side=_BIN_CELLS)
        dots, labels = _reorder(dots, labels, bins.order)
        n_dots, pieces = len(dots), np.empty((len(dots), 8), np.float32)
        parallel_for(_cut_pieces, n_dots, dots, bins.starts, bins.n_columns, pieces, min_slice=4096)
        parallel_for(_splat_error, rows, pieces, bins.starts, bins.n_columns, target, error)
        parallel_for(_blur_rows, rows, error, self._taps, blurred)
        parallel_for(
            _gradient_step, n_dots, pieces, blurred, self._detail, target, dots, min_slice=4096
        )
        return dots, labels


def descend(
    xy: Floats,
    target: Floats32,
    *,
    blur_cells: float,
    n_steps: int,
    on_step: Callable[[], None],
    sharpness: float = 1.0,
    other_ink: Floats32 | None = None,
) -> Floats:
    """Move (n, 2) dots so that their blurred ink, with any `other_ink`, nears `target`."""
    descent = Descent(target, blur_cells=blur_cells, sharpness=sharpness, other_ink=other_ink)
    dots, origin = descent.at_rest(xy), np.arange(len(xy), dtype=np.int32)
    for _ in range(n_steps):
        dots, origin = descent.step(dots, origin)
        on_step()
    moved = np.empty_like(xy)
    moved[origin] = dots[:, :2]
    return moved


def blur_taps(blur_cells: float) -> Floats32:
    """Return a Gaussian kernel for two blurs: the gradient of a blurred error is blurred twice."""
    offsets = np.arange(-_BLUR_RADIUS, _BLUR_RADIUS + 1)
    taps = np.exp(-(offsets**2) / (4 * blur_cells**2))
    return (taps / taps.sum()).astype(np.float32)


def boost_highlights(target: Floats32, taps: Floats32) -> Floats32:
    """Raise the target in the lightest tones, or their dots would drain into darker ones.

    A lone dot is itself an error, so the plain least-squares fit prefers bare paper there.
    """
    lone_dot_error = math.pi * float(taps.max()) ** 2 / 2
    around = blur_grid(target, taps)
    raised = np.cbrt(around * around * around + lone_dot_error**3)
    raised += target - around
    raised[target == 0] = 0
    return raised


def detail_pull(target: Floats32, taps: Floats32, sharpness: float) -> Floats32:
    """Draw dots to the dark side of edges. The blur alone would let an outline wobble."""
    bare_share = blur_grid((target == 0).astype(np.float32), taps)
    pull = _DETAIL_PULL + _OUTLINE_PULL * np.minimum(bare_share, 1 / 3)
    return sharpness * pull * (target - blur_grid(target, taps))


def blur_grid(grid: Floats32, taps: Floats32) -> Floats32:
    result = np.empty_like(grid)
    parallel_for(_blur_rows, len(grid), grid, taps, result)
    return result
