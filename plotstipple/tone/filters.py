"""Bilinear interpolation, Gaussian blurs and edge-preserving filters."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from plotstipple.util.arrays import Floats32
from plotstipple.util.kernels import inlined, kernel, parallel_for

_SIGMA_WHEN_REDUCED_PX = 2.0
_FIRST_SWEEP_SHARE = 0.894  # With a second of half that, the variances sum to 1.
_ROWS_ABREAST = 8


@inlined
def bilinear(grid: Floats32, x: float, y: float) -> float:
    """For kernels: interpolate between the cells' centres, and continue the border outwards."""
    rows, columns = grid.shape
    x, y = min(max(x - 0.5, 0.0), columns - 1.0), min(max(y - 0.5, 0.0), rows - 1.0)
    left, top = int(x), int(y)
    right, bottom = min(left + 1, columns - 1), min(top + 1, rows - 1)
    upper = grid[top, left] + (x - left) * (grid[top, right] - grid[top, left])
    lower = grid[bottom, left] + (x - left) * (grid[bottom, right] - grid[bottom, left])
    return upper + (y - top) * (lower - upper)


def fast_blur(plane: Floats32, sigma_px: float) -> Floats32:
    """Approximate a Gaussian blur on a downsampled copy, so that its cost ignores its width."""
    factor = _downsampling_factor(sigma_px)
    small = gaussian_blur(_downsample(plane, factor), sigma_px / factor, rim="symmetric")
    return _upsample(small, factor, plane.shape)


def guided_filter(plane: Floats32, guide: Floats32, sigma_px: float, edge: float) -> Floats32:
    """Blur a plane, but not across steps in the guide that are higher than `edge`.

    This is the filter of He, Sun and Tang, "Guided Image Filtering".
    """
    factor = _downsampling_factor(sigma_px)

    def mean(values: Floats32) -> Floats32:
        return gaussian_blur(values, sigma_px / factor, reach_sigmas=2.5, rim="symmetric")

    guide_mean, plane_mean = mean(_downsample(guide, factor)), mean(_downsample(plane, factor))
    variance = np.maximum(mean(_downsample(guide * guide, factor)) - guide_mean**2, 0)
    covariance = mean(_downsample(guide * plane, factor)) - guide_mean * plane_mean
    slope = covariance / (variance + edge**2)
    offset = plane_mean - slope * guide_mean
    shape = plane.shape
    return _upsample(mean(slope), factor, shape) * guide + _upsample(mean(offset), factor, shape)


def domain_transform(plane: Floats32, guide: Floats32, sigma_px: float, edge: float) -> Floats32:
    """Blur a plane, where a step of `edge` in the guide counts as far as `sigma_px`.

    It keeps edges crisper than `guided_filter`, and flattens slopes more. This is the recursive
    filter of Gastal and Oliveira, "Domain Transform for Edge-Aware Image and Video Processing".
    """
    if plane.shape != guide.shape:
        raise ValueError("A plane and its guide must have one shape.")
    result = np.array(plane, np.float32, order="C")
    rate = -(2**0.5) / max(sigma_px * _FIRST_SWEEP_SHARE, 1e-3)
    down, across = (_feedback_weights(guide, axis, rate, sigma_px / edge) for axis in (0, 1))
    for _ in range(2):  # The second sweep, of half the width, wipes the streaks of the first.
        parallel_for(_sweep_down, result.shape[1], result, down, min_slice=1024)
        parallel_for(_sweep_across, len(result), result, across, min_slice=1024)
        down *= down
        across *= across
    return result


def _feedback_weights(guide: Floats32, axis: int, rate: float, px_per_step: float) -> Floats32:
    """Return the share of each pixel that passes to the next along an axis."""
    carries = np.require(np.diff(guide, axis=axis), np.float32, ["C", "W"])
    np.abs(carries, out=carries)
    carries *= np.float32(rate * px_per_step)
    carries += np.float32(rate)
    # Far smaller ones would lead to denormal numbers, which are slow.
    return np.exp(np.maximum(carries, -10, out=carries), out=carries)


@kernel
def _sweep_down(start: int, stop: int, plane: Floats32, carries: Floats32) -> None:
    for turn in range(2 * len(carries)):
        gap = turn if turn < len(carries) else 2 * len(carries) - 1 - turn
        source, target = (gap, gap + 1) if turn < len(carries) else (gap + 1, gap)
        before, here = plane[source, start:stop], plane[target, start:stop]
        shares = carries[gap, start:stop]
        for column in range(len(here)):
            here[column] += shares[column] * (before[column] - here[column])


@kernel
def _sweep_across(start: int, stop: int, plane: Floats32, carries: Floats32) -> None:
    """Several rows go side by side, since each step along one row must wait for the last."""
    n_gaps = carries.shape[1]
    for first in range(start, stop, _ROWS_ABREAST):
        rows, shares = plane[first : min(first + _ROWS_ABREAST, stop)], carries[first:]
        for gap in range(n_gaps):
            for row in range(len(rows)):
                rows[row, gap + 1] += shares[row, gap] * (rows[row, gap] - rows[row, gap + 1])
        for gap in range(n_gaps - 1, -1, -1):
            for row in range(len(rows)):
                rows[row, gap] += shares[row, gap] * (rows[row, gap + 1] - rows[row, gap])


def smoothstep(values: Floats32, low: ArrayLike, high: ArrayLike) -> Floats32:
    """Rise from 0 at `low` to 1 at `high`, with no corner at either."""
    low, high = np.asarray(low, np.float32), np.asarray(high, np.float32)
    rise = np.clip((values - low) / (high - low), 0, 1)
    return rise * rise * (3 - 2 * rise)


def gaussian_blur(
    plane: Floats32,
    sigma_px: float,
    reach_sigmas: float = 3,
    rim: Literal["symmetric", "edge"] = "edge",
) -> Floats32:
    """Blur by a separable Gaussian, several times as fast as scipy. `rim` is np.pad's mode."""
    reach_px = int(reach_sigmas * sigma_px + 0.5)
    taps = np.exp(-0.5 * (np.arange(-reach_px, reach_px + 1) / max(sigma_px, 1e-6)) ** 2)
    padded = np.ascontiguousarray(np.pad(plane, reach_px, mode=rim), np.float32)
    result = np.zeros(plane.shape, np.float32)
    parallel_for(_convolve, len(result), padded, (taps / taps.sum()).astype(np.float32), result)
    return result


@kernel
def _convolve(start: int, stop: int, padded: Floats32, taps: Floats32, sums_out: Floats32) -> None:
    line = np.empty(padded.shape[1], np.float32)
    for row in range(start, stop):
        for column in range(len(line)):
            line[column] = 0
        for tap in range(len(taps)):
            source, share = padded[row + tap], taps[tap]
            for column in range(len(line)):
                line[column] += share * source[column]
        sums = sums_out[row]
        for tap in range(len(taps)):
            source, share = line[tap:], taps[tap]
            for column in range(len(sums)):
                sums[column] += share * source[column]


def _downsampling_factor(sigma_px: float) -> int:
    return max(1, int(sigma_px / _SIGMA_WHEN_REDUCED_PX))


def _downsample(plane: Floats32, factor: int) -> Floats32:
    plane = np.asarray(plane, np.float32)
    return plane if factor == 1 else np.asarray(Image.fromarray(plane).reduce(factor))


def _upsample(small: Floats32, factor: int, shape: tuple[int, ...]) -> Floats32:
    if factor == 1:
        return small
    result = np.empty(shape[:2], np.float32)
    wide = np.empty((len(small), shape[1]), np.float32)
    _stretch(np.require(small, np.float32, ["C", "W"]), factor, wide, result)
    return result


@kernel
def _stretch(small: Floats32, factor: int, wide: Floats32, large_out: Floats32) -> None:
    """Interpolate along the rows into `wide`, and then between its rows."""
    for column in range(wide.shape[1]):
        x = min(max((column + 0.5) / factor - 0.5, 0.0), small.shape[1] - 1.0)
        left, right, share = int(x), min(int(x) + 1, small.shape[1] - 1), np.float32(x % 1)
        for row in range(len(small)):
            wide[row, column] = small[row, left] + share * (small[row, right] - small[row, left])
    for row in range(len(large_out)):
        y = min(max((row + 0.5) / factor - 0.5, 0.0), len(small) - 1.0)
        upper, lower, share = wide[int(y)], wide[min(int(y) + 1, len(small) - 1)], np.float32(y % 1)
        line = large_out[row]
        for column in range(len(line)):
            line[column] = upper[column] + share * (lower[column] - upper[column])
