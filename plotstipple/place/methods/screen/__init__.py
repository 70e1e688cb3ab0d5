"""Printers' dot and line screens, after Deussen and Isenberg, "Halftoning and Stippling"."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.budget import bend_tone
from plotstipple.place.common import lattice
from plotstipple.place.common.field import Field
from plotstipple.place.dot_density import dot_area_mm2
from plotstipple.place.method import Method, PlacementInput
from plotstipple.place.methods.screen.line_screen import line_screen
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError
from plotstipple.util.limits import check_dot_count
from plotstipple.util.settings import Settings, setting

_PITCH_DOTS = 2.75
_MIN_PITCH_DOTS = 1 / math.sqrt(2)
_MAX_LINE_PITCH_DOTS = 10
_BISECTION_STEPS = 11


@dataclasses.dataclass(frozen=True)
class ScreenSettings(Settings):
    shape: Literal["dots", "lines", "cross"] = setting(
        "dots", "Dots that grow, lines that swell, or two sets of lines at right angles."
    )
    pitch_mm: float | None = setting(
        None, "From row to row. By default 2.75 pen dots, or what --dots gives.", low=0.01, high=100
    )
    angle_deg: float = setting(45.0, "The rows' direction, anticlockwise.", low=-360, high=360)


def place(job: PlacementInput, settings: ScreenSettings) -> Marks:
    min_mm = job.dot_mm * (_MIN_PITCH_DOTS if settings.shape == "dots" else 1)
    pitch_mm = settings.pitch_mm or _PITCH_DOTS * job.dot_mm
    if pitch_mm < min_mm:
        raise InputError(
            f"A pitch of {pitch_mm:g} mm is too fine for a dot of {job.dot_mm:g} mm. "
            f"Set pitch_mm to at least {math.ceil(min_mm * 100) / 100:g}, or choose a finer pen."
        )
    if job.n_dots == 0 or not job.target.coverage.any():
        return Marks.from_dots([], job.dot_mm)
    angle_deg = lattice.layer_angle_deg(job, settings.angle_deg)
    if settings.shape != "dots":
        return _place_lines(job, settings, pitch_mm, angle_deg)
    if job.n_dots is not None and settings.pitch_mm is None:
        pitch_mm = _pitch_for(job, job.n_dots, angle_deg)
    return _place_dots(job, pitch_mm, angle_deg)


def _score_sites(
    job: PlacementInput, tone: Field, pitch_mm: float, angle_deg: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield bands of the screen's sites on ink, and each site's score for a dot.

    In a tone too light for the pen's own dot the score is below 1 at some sites, which stay bare.
    """
    for sites in lattice.inked_sites(job.target, angle_deg, pitch_mm):
        pen_dots = (_diameters(tone.at(sites.xy_mm)) * pitch_mm / job.dot_mm) ** 2
        yield sites.xy_mm, pen_dots / lattice.bayer_thresholds(sites.column, sites.row)


def _diameters(coverage: Floats) -> Floats:
    """Return the diameter, in pitches, at which the dots of a square lattice cover so much."""
    radius = np.linspace(0.5, math.sqrt(0.5), 64)
    # Past a radius of a half, four segments of each dot lie in its neighbours' squares.
    segment = radius**2 * np.arccos(0.5 / radius) - 0.5 * np.sqrt(radius**2 - 0.25)
    merged = np.interp(coverage, math.pi * radius**2 - 4 * segment, radius)
    return 2 * np.where(coverage < math.pi / 4, np.sqrt(coverage / math.pi), merged)


def _place_dots(job: PlacementInput, pitch_mm: float, angle_deg: float) -> Marks:
    mean_coverage = float(job.target.coverage.mean())
    inked_share = np.count_nonzero(job.target.coverage) / job.target.coverage.size
    per_mm2 = min(inked_share / pitch_mm**2, mean_coverage / dot_area_mm2(job.dot_mm))
    check_dot_count(job.n_dots or per_mm2 * job.target.area_mm2)
    tone = lattice.tone_field(job.target, pitch_mm / 3)
    xy_mm = lattice.select_sites(job, _score_sites(job, tone, pitch_mm, angle_deg))
    if job.n_dots is not None and len(xy_mm) < job.n_dots:
        raise InputError(
            f"At a pitch of {pitch_mm:g} mm this picture holds {len(xy_mm):,} dots, not "
            f"{job.n_dots:,}. Ask for fewer --dots, or leave pitch_mm unset."
        )
    diameters_mm = np.maximum(_diameters(tone.at(xy_mm)) * pitch_mm, job.dot_mm)
    return Marks.from_dots(xy_mm, diameters_mm)


def _pitch_for(job: PlacementInput, n_dots: int, angle_deg: float) -> float:
    """Return about the widest pitch at which the picture takes this many dots."""
    inked_share = np.count_nonzero(job.target.coverage) / job.target.coverage.size
    full_mm = math.sqrt(inked_share * job.target.area_mm2 / n_dots)

    def is_enough(pitch_mm: float) -> bool:
        bands = _score_sites(job, lattice.tone_field(job.target, pitch_mm / 3), pitch_mm, angle_deg)
        return sum(int(np.count_nonzero(score > 1)) for _, score in bands) >= n_dots

    # A finer pitch than this adds sites, but no dots that the tone needs.
    min_mm = min(full_mm, max(full_mm / 2, job.dot_mm))
    min_mm = lattice.pitch_for_budget(job, angle_deg, min_mm)
    return _bisect(is_enough, min_mm, 2 * max(full_mm, min_mm))


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect for the highest value at which something holds; `low` if it never does."""
    for _ in range(_BISECTION_STEPS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _place_lines(
    job: PlacementInput, settings: ScreenSettings, pitch_mm: float, angle_deg: float
) -> Marks:
    """Draw a line screen. A budget counts its strokes."""
    mean_coverage = float(job.target.coverage.mean())
    check_dot_count(mean_coverage * job.target.area_mm2 / job.dot_mm**2)
    max_mm = settings.pitch_mm or _MAX_LINE_PITCH_DOTS * job.dot_mm

    def draw(trial_mm: float) -> Marks:
        """Past the widest pitch, save strokes by a lighter tone instead."""
        strength = min(1.0, max_mm / trial_mm) ** 3
        return line_screen(
            job.target.with_coverage(bend_tone(job.target.coverage, strength)),
            dot_mm=job.dot_mm,
            pitch_mm=min(trial_mm, max_mm),
            angle_deg=angle_deg,
            crossed=settings.shape == "cross",
        )

    n_strokes = job.n_dots
    if n_strokes is None:
        return draw(pitch_mm)
    min_mm = settings.pitch_mm or job.dot_mm
    marks = draw(_bisect(lambda mm: len(draw(mm)) >= n_strokes, min_mm, 20 * max_mm))
    if len(marks) < n_strokes:
        raise InputError(
            f"These lines take about {len(marks):,} strokes in this picture, not {n_strokes:,}. "
            "Ask for fewer --dots, or choose a larger paper or a finer pen."
        )
    lengths_mm = np.hypot(*(marks.last_xy_mm - marks.first_xy_mm).T).round(6)
    longest_first = np.lexsort((job.rng().random(len(marks)), -lengths_mm))
    return marks.take(np.sort(longest_first[:n_strokes]))


METHOD = Method(
    "A printer's halftone: rows of growing dots or swelling lines.", ScreenSettings, place
)
