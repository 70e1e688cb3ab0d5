"""The radial profile, size spread and position error of the sheet's isolated dots."""

import dataclasses

import numpy as np

from plotstipple.calibrate import sheet
from plotstipple.calibrate.rectify import (
    PX_PER_UNIT,
    RectifiedSheet,
    fit_polynomial,
    to_pixels,
    to_units,
)
from plotstipple.calibrate.scan import extract_patches, refine_centroids
from plotstipple.util.arrays import Bools, Floats

PROFILE_STEP = 0.04
PROFILE_REACH = 2.6

_MAX_OFFSET = 1.2
_NEGLIGIBLE_OFFSET = 0.06
_MIN_INK_SHARE = 0.15
_OUTLIER_DEVIATIONS = 4.0
_MAD_TO_SIGMA = 1.4826
_N_FITTED_TERMS = 10


@dataclasses.dataclass(frozen=True, eq=False)
class IsolatedDotStats:
    """The lone dots of one sheet. Lengths are in units."""

    places: Floats  # (n, 2), where each was found.
    is_valid: Bools  # False for one that is missing, or spoilt by dust or a smear.
    # The mean ink of the valid ones in each ring of PROFILE_STEP around their centres.
    profile: Floats
    profile_noise: Floats  # The standard error of that.
    # The standard deviation of their ink, as a share of its mean, without the part that the paper's
    # grain and the scan's noise explain.
    area_spread: float
    position_error: float  # The standard deviation of their places, along one axis.


def measure_lone_dots(scan: RectifiedSheet) -> IsolatedDotStats | None:
    """Measure the isolated dots. None if fewer than half are valid."""
    planned = sheet.lone_dots()
    centres_px = refine_centroids(scan.ink, to_pixels(planned), round(1.8 * PX_PER_UNIT))
    reach = _ink_radius(*_sample_around(scan, centres_px))
    # A closer look leaves out most of the dust that pulled at the first.
    centres_px = refine_centroids(scan.ink, centres_px, round(min(reach, 1.8) * PX_PER_UNIT))
    values, distances = _sample_around(scan, centres_px)
    sums = (values * (distances < reach)).sum(axis=1)
    offsets = to_units(centres_px) - planned
    strays = offsets - fit_polynomial(offsets, 3)(planned)
    away = np.hypot(*strays.T)
    is_valid = _is_inlier(sums) & (np.hypot(*offsets.T) < _MAX_OFFSET)
    is_valid &= away < max(_OUTLIER_DEVIATIONS * np.median(away), _NEGLIGIBLE_OFFSET)
    if is_valid.mean() < 0.5:
        return None

    profiles = _ring_means(values[is_valid], distances[is_valid])
    n_seen = np.isfinite(profiles).sum(axis=0).clip(1)
    profile = np.nansum(profiles, axis=0) / n_seen
    noise = np.sqrt(np.nansum((profiles - profile) ** 2, axis=0)) / n_seen
    noise[n_seen < 5] = np.inf

    # Midway between four dots, the paper is bare.
    has_row_below = np.isin(np.arange(len(planned)) // 16, (0, 1, 3, 5, 6))
    between = planned[has_row_below] + sheet.LONE_PITCH / 2
    blank_values, blank_distances = _sample_around(scan, to_pixels(between))
    grain = _robust_sigma((blank_values * (blank_distances < reach)).sum(axis=1))
    variance = max(0.0, sums[is_valid].var(ddof=1) - grain**2)

    strays = strays[is_valid]
    return IsolatedDotStats(
        to_units(centres_px),
        is_valid,
        profile,
        noise,
        area_spread=float(np.sqrt(variance) / sums[is_valid].mean()),
        position_error=float(np.sqrt((strays**2).sum() / 2 / (len(strays) - _N_FITTED_TERMS))),
    )


def _sample_around(scan: RectifiedSheet, centres_px: Floats) -> tuple[Floats, Floats]:
    """Return a row for each centre: the ink of the pixels near it, and their distances."""
    radius_px = round(PROFILE_REACH * PX_PER_UNIT) + 1
    squares, middles = extract_patches(scan.ink, centres_px, radius_px)
    steps = np.arange(-radius_px, radius_px + 1)
    x, y = ((middles - centres_px)[:, axis, None] + steps for axis in (0, 1))
    distances = np.hypot(x[:, None, :], y[:, :, None]) / PX_PER_UNIT
    return squares.reshape(len(squares), -1).astype(float), distances.reshape(len(squares), -1)


def _ink_radius(values: Floats, distances: Floats) -> float:
    """Return the radius that holds nearly all of a dot's ink, and little else."""
    rings = (distances / 0.1).astype(int).ravel()
    means = np.bincount(rings, values.ravel()) / np.bincount(rings).clip(1)
    return min(PROFILE_REACH, 0.1 * float(np.argmax(means <= 0.03 * means.max())) + 0.25)


def _ring_means(values: Floats, distances: Floats) -> Floats:
    """Return (dots, rings) of mean ink; NaN where a ring holds no pixel."""
    n_rings = round(PROFILE_REACH / PROFILE_STEP)
    rings = np.minimum(distances / PROFILE_STEP, n_rings).astype(int)
    index = (rings + np.arange(len(values))[:, None] * (n_rings + 1)).ravel()
    with np.errstate(invalid="ignore"):
        means = np.bincount(index, values.ravel()) / np.bincount(index)
    return means.reshape(len(values), -1)[:, :n_rings]


def _robust_sigma(values: Floats) -> float:
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


def _is_inlier(sums: Floats) -> Bools:
    is_there = sums > _MIN_INK_SHARE * max(np.percentile(sums, 75), 1e-6)
    if not is_there.any():
        return is_there
    widths = np.sqrt(sums.clip(0))
    typical = np.median(widths[is_there])
    tolerance = max(_OUTLIER_DEVIATIONS * _robust_sigma(widths[is_there]), 0.06 * typical)
    return is_there & (np.abs(widths - typical) < tolerance)
