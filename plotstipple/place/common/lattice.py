"""Square lattices at any screen angle, and Bayer's thresholds for ordered dithering."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from plotstipple.place.common.field import Field
from plotstipple.place.method import PlacementInput
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats, Ints
from plotstipple.util.errors import InputError
from plotstipple.util.limits import check_dot_count, check_grid_size

# Printers' screen angles: 30 degrees apart while that lasts, then in between.
_LAYER_TURNS_DEG = (0, 30, 60, 45, 15, 75)
_NEXT_ROUND_TURN_DEG = 7
_MIN_PITCH_DOTS = 0.25
_POINTS_PER_BAND = 1 << 20
_MAX_FINE_CELLS = 1 << 24
_TIE_BREAK = 1e-12


class Lattice(NamedTuple):
    """Points row by row. Columns run in the lattice's direction, and rows across it."""

    xy_mm: Floats
    column: Ints
    row: Ints


def layer_angle_deg(job: PlacementInput, angle_deg: float) -> float:
    """Turn a pattern for the job's layer, so that the layers make no moiré."""
    n_rounds, index = divmod(job.layer, len(_LAYER_TURNS_DEG))
    return angle_deg + _LAYER_TURNS_DEG[index] + n_rounds * _NEXT_ROUND_TURN_DEG


def axes(angle_deg: float) -> Floats:
    """Return the unit steps of a column and of a row. Angles run anticlockwise on the page."""
    cosine, sine = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return np.array([[cosine, -sine], [sine, cosine]])


def lattice_bands(
    target: Target, angle_deg: float, *, column_mm: float, row_mm: float
) -> Iterator[Lattice]:
    """Yield the lattice's points inside the picture, some whole rows at a time.

    Point (0, 0) is at the picture's centre. A large, light picture has far more points than dots,
    so they are never all held at once.
    """
    check_grid_size(int(target.area_mm2 / column_mm / row_mm))
    half_mm = np.array([target.width_mm, target.height_mm]) / 2
    along, across = axes(angle_deg)
    last_row = int(np.abs(across) @ half_mm / row_mm)
    rows = np.arange(-last_row, last_row + 1)
    origins_mm = rows[:, None] * row_mm * across
    step_mm = np.where(np.abs(along) < 1e-12, 1e-12, along) * column_mm
    crossings = np.stack([(-half_mm - origins_mm) / step_mm, (half_mm - origins_mm) / step_mm])
    first = np.ceil(crossings.min(axis=0).max(axis=1)).astype(np.int64)
    last = np.floor(crossings.max(axis=0).min(axis=1)).astype(np.int64)
    n_points = np.maximum(last - first + 1, 0)
    band_starts = np.flatnonzero(np.diff(np.cumsum(n_points) // _POINTS_PER_BAND)) + 1
    for band in np.split(np.arange(len(rows)), band_starts):
        counts = n_points[band]
        shifts = first[band] - np.cumsum(counts) + counts
        column = np.arange(counts.sum()) + np.repeat(shifts, counts)
        xy_mm = np.repeat(origins_mm[band] + half_mm, counts, axis=0) + column[:, None] * step_mm
        yield Lattice(np.clip(xy_mm, 0, 2 * half_mm), column, np.repeat(rows[band], counts))


def inked_sites(target: Target, angle_deg: float, pitch_mm: float) -> Iterator[Lattice]:
    """Yield bands of a square lattice's points, except those on bare paper."""
    for sites in lattice_bands(target, angle_deg, column_mm=pitch_mm, row_mm=pitch_mm):
        is_inked = target.at(sites.xy_mm) > 0
        yield Lattice(sites.xy_mm[is_inked], sites.column[is_inked], sites.row[is_inked])


def select_sites(job: PlacementInput, bands: Iterable[tuple[Floats, Floats]]) -> Floats:
    """From bands of sites and scores, keep those above 1, or the best `job.n_dots`."""
    kept_mm, kept_score = [np.empty((0, 2))], np.empty(0)
    rng = job.rng()
    for xy_mm, score in bands:
        if job.n_dots is None:
            kept_mm.append(xy_mm[score > 1])
            check_dot_count(sum(map(len, kept_mm)))
        else:
            score = np.concatenate([kept_score, score * (1 + _TIE_BREAK * rng.random(len(score)))])
            best = np.sort(np.argsort(-score, kind="stable")[: job.n_dots])
            kept_mm, kept_score = [np.concatenate([*kept_mm, xy_mm])[best]], score[best]
    return np.concatenate(kept_mm)


def tone_field(target: Target, cell_mm: float) -> Field:
    """Return the tone on cells of this size. On a huge page they grow towards its pixels' size."""
    pixel_mm = target.width_mm / target.coverage.shape[1]
    coarse_mm = min(pixel_mm, math.sqrt(target.area_mm2 / _MAX_FINE_CELLS))
    return Field.of_tone(target, max(cell_mm, coarse_mm))


def pitch_for_budget(job: PlacementInput, angle_deg: float, pitch_mm: float) -> float:
    """Return this pitch, or a finer one if the job's number of dots needs more sites."""
    min_mm = _MIN_PITCH_DOTS * job.dot_mm
    while job.n_dots:
        pitch_mm = max(pitch_mm, min_mm)
        n_sites = sum(len(sites.row) for sites in inked_sites(job.target, angle_deg, pitch_mm))
        if n_sites >= job.n_dots:
            break
        if pitch_mm == min_mm:
            raise InputError(
                f"This pattern has room for {n_sites:,} dots in this picture, not {job.n_dots:,}. "
                "Ask for fewer --dots, or choose a larger paper or a finer pen."
            )
        pitch_mm *= min(max(math.sqrt(n_sites / job.n_dots), 0.5), 0.99)
    return pitch_mm


def bayer_thresholds(column: Ints, row: Ints, side: int = 16) -> Floats:
    """Return Bayer's thresholds, between 0 and 1, of a matrix whose side is a power of two."""
    matrix = np.zeros((1, 1))
    while len(matrix) < side:
        matrix = np.block([[4 * matrix, 4 * matrix + 2], [4 * matrix + 3, 4 * matrix + 1]])
    return ((matrix + 0.5) / matrix.size)[row % side, column % side]
