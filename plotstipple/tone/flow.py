"""Edge tangent flow (ETF), flow-based difference of Gaussians (FDoG), and ridge tracing.

After Kang, Lee and Chui, "Coherent Line Drawing". Places are in pixels from the top left corner,
so a pixel's centre lies at its index plus a half.
"""

import math
from typing import NamedTuple

import numpy as np

from plotstipple.tone.filters import bilinear
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Floats32, Ints, Ints32
from plotstipple.util.kernels import inlined, kernel, parallel_for, vector_kernel

_SURROUND = 1.6  # The wider Gaussian, in widths of the narrower.
_STEP_RESPONSE = 0.11  # The difference of Gaussians beside a step from paper to full ink.
_HYSTERESIS_SHARE = 0.4  # A line, once begun, goes on down to this share of its starting contrast.
_MIN_TURN_COS = 0.75
_KEPT_CLEAR_PX = 2
_SMOOTHING_ROUNDS = 6
_ETF_PASSES = 2
_ACROSS_PX, _ALONG_PX = 1.0, 3.0  # The FDoG's standard deviations.


class Flow(NamedTuple):
    """Unit tangents (rows, columns, 2) as x and y, of either sign, and edge strength up to 1."""

    tangent: Floats32
    strength: Floats32


@vector_kernel
def _align_along_rows(
    start: int, stop: int, field: Floats32, radius: int, field_out: Floats32
) -> None:
    columns = field.shape[2]
    for row in range(start, stop):
        x, y, strength = field[0, row], field[1, row], field[2, row]
        for column in range(columns):
            sum_x = sum_y = np.float32(0)
            for other in range(max(column - radius, 0), min(column + radius + 1, columns)):
                # The dot product is both the paper's direction weight and its sign.
                weight = x[column] * x[other] + y[column] * y[other]
                weight *= np.float32(1.001) + strength[other] - strength[column]
                sum_x += weight * x[other]
                sum_y += weight * y[other]
            length = max(math.sqrt(sum_x * sum_x + sum_y * sum_y), 1e-20)
            field_out[0, row, column], field_out[1, row, column] = sum_x / length, sum_y / length


def edge_tangent_flow(picture: Floats32, *, radius_px: int = 5) -> Flow:
    """Smooth the edges' directions, so that weak ones follow strong ones nearby.

    Where the picture is flat, the tangent is level and the strength is 0.
    """
    from scipy import ndimage

    if picture.ndim != 2 or not picture.size or not np.isfinite(picture).all():
        raise ValueError("The flow needs a grid of finite values.")
    soft = ndimage.gaussian_filter(picture.astype(np.float32), 1.0)
    slope_x, slope_y = ndimage.sobel(soft, axis=1), ndimage.sobel(soft, axis=0)
    slope = np.hypot(slope_x, slope_y)
    strength = slope / max(float(slope.max()), 1e-6)
    slope = np.maximum(slope, 1e-20)
    field = np.stack([-slope_y / slope, slope_x / slope, strength])
    for _ in range(2 * _ETF_PASSES):  # Rows and columns in turn stand in for the round window.
        aligned = field.copy()
        parallel_for(_align_along_rows, field.shape[1], field, radius_px, aligned, min_slice=32)
        field = np.ascontiguousarray(aligned.transpose(0, 2, 1))
    field[0][np.hypot(field[0], field[1]) < 0.5] = 1
    return Flow(np.stack([field[0], field[1]], axis=-1), strength)


@inlined
def _oriented_tangent(
    tangent: Floats32, x: float, y: float, dx: float, dy: float
) -> tuple[float, float]:
    """Return the tangent at a place, with the sign that carries on from (dx, dy)."""
    row = min(max(int(y), 0), tangent.shape[0] - 1)
    column = min(max(int(x), 0), tangent.shape[1] - 1)
    new_x, new_y = tangent[row, column, 0], tangent[row, column, 1]
    sign = 1.0 if new_x * dx + new_y * dy >= 0 else -1.0
    return sign * new_x, sign * new_y


@kernel
def _filter_by_flow(
    start: int,
    stop: int,
    grid: Floats32,
    tangent: Floats32,
    taps: Floats,
    across: bool,
    grid_out: Floats32,
) -> None:
    """Apply half of a symmetric filter both ways: straight across the flow, or along its curve."""
    for row in range(start, stop):
        for column in range(grid.shape[1]):
            total = taps[0] * grid[row, column]
            for sign in (-1.0, 1.0):
                x, y = column + 0.5, row + 0.5
                dx, dy = sign * tangent[row, column, 0], sign * tangent[row, column, 1]
                if across:
                    dx, dy = -dy, dx
                for tap in range(1, len(taps)):
                    x, y = x + dx, y + dy
                    total += taps[tap] * bilinear(grid, x, y)
                    if not across:
                        dx, dy = _oriented_tangent(tangent, x, y, dx, dy)
            grid_out[row, column] = total


def _half_gaussian(sigma_px: float, n_taps: int) -> Floats:
    taps = np.exp(-0.5 * (np.arange(n_taps) / sigma_px) ** 2)
    return taps / (2 * taps.sum() - taps[0])


def line_contrast(ink: Floats32, flow: Flow) -> Floats32:
    """Return the flow-based difference of Gaussians, which peaks on the inked side of an edge.

    A peak's height is about the difference in coverage across that edge.
    """
    if flow.tangent.shape != (*ink.shape, 2):
        raise ValueError("The flow must have the picture's shape.")
    n_taps = math.ceil(2.5 * _SURROUND * _ACROSS_PX) + 1
    difference = _half_gaussian(_ACROSS_PX, n_taps) - _half_gaussian(_SURROUND * _ACROSS_PX, n_taps)
    along = _half_gaussian(_ALONG_PX, math.ceil(2 * _ALONG_PX) + 1)
    grid = np.require(ink, np.float32, ["C", "W"])
    for taps, across in ((difference / _STEP_RESPONSE, True), (along, False)):
        source, grid = grid, np.empty_like(grid)
        parallel_for(
            _filter_by_flow, len(grid), source, flow.tangent, taps, across, grid, min_slice=32
        )
    return grid


@inlined
def _snap_to_ridge(
    contrast: Floats32, x: float, y: float, dx: float, dy: float
) -> tuple[float, float]:
    """Step sideways, by half a pixel at most, to where the contrast peaks."""
    left, right = bilinear(contrast, x + dy, y - dx), bilinear(contrast, x - dy, y + dx)
    bend = max(2 * bilinear(contrast, x, y) - left - right, 1e-6)
    shift = min(max(0.5 * (right - left) / bend, -0.5), 0.5)
    return x - shift * dy, y + shift * dx


@kernel
def _follow_ridge(
    contrast: Floats32, tangent: Floats32, seed: int, floor: float, visits: Ints32, path_out: Floats
) -> tuple[int, int]:
    """Walk both ways from a pixel, and return the span of `path_out` that holds the walk.

    `visits` is -1 near finished lines; a walk notes its steps there, to know when it meets itself.
    """
    rows, columns = contrast.shape
    middle = len(path_out) // 2
    first = last = middle
    for way in (1, -1):
        x, y = seed % columns + 0.5, seed // columns + 0.5
        dx, dy = _oriented_tangent(tangent, x, y, 1.0, 0.0)
        dx, dy, index = way * dx, way * dy, middle
        while 0 < index < len(path_out) - 1:
            x, y = _snap_to_ridge(contrast, x, y, dx, dy)
            if not (0 <= x < columns and 0 <= y < rows) or bilinear(contrast, x, y) < floor:
                break
            visit = visits[int(y), int(x)]
            if visit < 0 or (visit > 0 and abs(visit - index) > 3):
                break
            visits[int(y), int(x)] = index
            path_out[index, 0], path_out[index, 1] = x, y
            first, last = min(first, index), max(last, index + 1)
            new_x, new_y = _oriented_tangent(tangent, x, y, dx, dy)
            if new_x * dx + new_y * dy < _MIN_TURN_COS:
                break
            x, y, dx, dy, index = x + new_x, y + new_y, new_x, new_y, index + way
    return first, last


@kernel
def _trace_ridges(
    contrast: Floats32,
    tangent: Floats32,
    seeds: Ints,
    floor: float,
    min_points: int,
    points_out: Floats,
    starts_out: Ints,
) -> int:
    rows, columns = contrast.shape
    visits = np.zeros((rows, columns), np.int32)
    path = np.empty((8 * (rows + columns), 2))
    n_lines = 0
    for seed in seeds:
        first, last = _follow_ridge(contrast, tangent, seed, floor, visits, path)
        at = starts_out[n_lines]
        is_kept = min_points <= last - first <= len(points_out) - at
        for index in range(first, last):
            column, row = int(path[index, 0]), int(path[index, 1])
            visits[row, column] = 0
        if is_kept:
            for index in range(first, last):
                points_out[at, 0], points_out[at, 1] = path[index, 0], path[index, 1]
                at += 1
                column, row = int(path[index, 0]), int(path[index, 1])
                for y in range(max(row - _KEPT_CLEAR_PX, 0), min(row + _KEPT_CLEAR_PX + 1, rows)):
                    for x in range(column - _KEPT_CLEAR_PX, column + _KEPT_CLEAR_PX + 1):
                        visits[y, min(max(x, 0), columns - 1)] = -1
            n_lines += 1
            starts_out[n_lines] = at
    return n_lines


def trace_lines(
    contrast: Floats32, flow: Flow, *, min_contrast: float, min_length_px: float
) -> list[Floats]:
    """Trace the ridges of `line_contrast` with hysteresis, as smooth polylines, strongest first."""
    if flow.tangent.shape != (*contrast.shape, 2):
        raise ValueError("The flow must have the picture's shape.")
    contrast = np.require(contrast, np.float32, ["C", "W"])
    seeds = np.flatnonzero(contrast >= min_contrast)
    seeds = seeds[np.argsort(-contrast.ravel()[seeds], kind="stable")]
    points, starts = np.empty((contrast.size, 2)), np.zeros(len(seeds) + 1, np.int64)
    floor, min_points = _HYSTERESIS_SHARE * min_contrast, max(2, round(min_length_px))
    n_lines = _trace_ridges(contrast, flow.tangent, seeds, floor, min_points, points, starts)
    lines = [points[starts[line] : starts[line + 1]].copy() for line in range(n_lines)]
    for line in lines:
        for _ in range(_SMOOTHING_ROUNDS):
            line[1:-1] = (line[:-2] + line[1:-1] + line[2:]) / 3
    return lines


def line_drawing(
    target: Target, *, pixel_mm: float, min_contrast: float, min_length_mm: float
) -> list[Floats]:
    """Return a target's feature lines in millimetres, with points about `pixel_mm` apart.

    Lines keep to the inked side of edges, and details under three such pixels are passed over.
    """
    ink = target.grid(pixel_mm)
    flow = edge_tangent_flow(ink)
    contrast = line_contrast(ink, flow)
    contrast[ink == 0] = 0
    min_length_px = min_length_mm / pixel_mm
    lines = trace_lines(contrast, flow, min_contrast=min_contrast, min_length_px=min_length_px)
    return [np.minimum(line * pixel_mm, (target.width_mm, target.height_mm)) for line in lines]
