"""The dot budget: meeting a given number of dots by bending the tone curve."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from plotstipple.model.marks import Marks
from plotstipple.place.dot_density import (
    EVEN_DENSITY,
    DensityCurve,
    density_for_coverage,
    dot_area_mm2,
    expected_dots,
)
from plotstipple.place.method import PlacementInput
from plotstipple.tone.target import Target
from plotstipple.util.arrays import Floats32
from plotstipple.util.errors import InputError
from plotstipple.util.limits import check_dot_count

# Fewer dots can show less, so lightening also gains contrast, up to this power.
_MAX_GAMMA = 1.6
_STRENGTH_RANGE = (1e-12, 1e3)
_MAX_SAMPLES = 250_000
_MAX_TRIES = 10
_MAX_SURPLUS = 0.01


def bend_tone(coverage: Floats32, strength: float) -> Floats32:
    """Lighten (strength below 1) or darken (above 1). Bare paper stays bare."""
    if strength <= 1:
        return strength * coverage ** (1 + (_MAX_GAMMA - 1) * (1 - strength))
    return 1 - (1 - coverage) ** strength


def solve_tone_strength(
    job: PlacementInput, n_dots: float, curve: DensityCurve = EVEN_DENSITY
) -> float:
    """Bisect for the strength of `bend_tone` at which the target takes `n_dots` dots."""
    inked = job.target.coverage[job.target.coverage > 0]
    if not inked.size:
        return 1.0
    target_density = n_dots * dot_area_mm2(job.dot_mm) / job.target.inked_mm2
    if inked.size > _MAX_SAMPLES:
        inked = inked[np.random.default_rng(0).integers(inked.size, size=_MAX_SAMPLES)]
    levels, counts = np.unique(inked.astype(np.float16), return_counts=True)
    low, high = _STRENGTH_RANGE
    for _ in range(32):
        strength = math.sqrt(low * high)
        bent = bend_tone(levels.astype(np.float32), strength)
        density = density_for_coverage(bent, curve) @ counts / inked.size
        low, high = (strength, high) if density < target_density else (low, strength)
    return strength


def apply_budget(job: PlacementInput, curve: DensityCurve = EVEN_DENSITY) -> tuple[Target, int]:
    """Return the tone to draw and its number of dots, for a method that can place any number."""
    if job.n_dots is None:
        n_dots = expected_dots(job.target, job.dot_mm, curve)
        check_dot_count(n_dots)
        return job.target, round(n_dots)
    strength = solve_tone_strength(job, job.n_dots, curve)
    target = job.target.with_coverage(bend_tone(job.target.coverage, strength))
    return target, job.n_dots if target.coverage.any() else 0


def place_within_budget(
    job: PlacementInput,
    place: Callable[[PlacementInput], Marks],
    curve: DensityCurve = EVEN_DENSITY,
) -> Marks:
    """Run a method whose count follows from the tone, bending the tone to meet any budget."""
    if job.n_dots is None or not job.target.coverage.any():
        check_dot_count(expected_dots(job.target, job.dot_mm, curve))
        return place(dataclasses.replace(job, n_dots=None))

    def attempt(aim: float) -> Marks:
        coverage = bend_tone(job.target.coverage, solve_tone_strength(job, aim, curve))
        return place(
            dataclasses.replace(job, target=job.target.with_coverage(coverage), n_dots=None)
        )

    return search_count(job, attempt)


def search_count(job: PlacementInput, attempt: Callable[[float], Marks]) -> Marks:
    """Find a run with just over the job's number of dots, and drop the surplus.

    `attempt(aim)` should give about `aim` dots, and more for a higher aim. Lines are kept.
    """
    assert job.n_dots is not None
    budget = job.n_dots
    goal = budget * (1 + _MAX_SURPLUS / 2) + 1
    aim, too_low, too_high = goal, 0.0, math.inf
    best: Marks | None = None
    max_made = 0
    for _ in range(_MAX_TRIES):
        marks = attempt(aim)
        n_made = marks.n_dots
        max_made = max(max_made, n_made)
        if n_made >= budget and (best is None or n_made < best.n_dots):
            best = marks
        if budget <= n_made <= budget * (1 + _MAX_SURPLUS) + 2:
            break
        too_low, too_high = (aim, too_high) if n_made < budget else (too_low, aim)
        aim *= min(max(goal / max(n_made, 1), 0.1), 4.0)
        if best is None:  # Overshoot, or the tries may converge from below and never arrive.
            aim *= 1 + (goal / max(n_made, goal / 2) - 1) / 2
        if not too_low < aim < too_high:
            aim = math.sqrt(too_low * too_high)
    if best is None:
        raise InputError(
            f"This method fits at most about {max_made:,} dots in this picture, not {budget:,}. "
            "Ask for fewer --dots, or choose a larger paper or a finer pen."
        )
    return drop_surplus(best, budget, job)


def drop_surplus(marks: Marks, n_dots: int, job: PlacementInput) -> Marks:
    """Drop dots until `n_dots` are left, mostly from the darks, where a gap shows least."""
    dots = np.flatnonzero(~marks.is_line)
    darkness = job.target.at(marks.first_xy_mm[dots]) + 1e-3
    keep_priority = job.rng().exponential(size=len(dots)) / darkness**2
    keep = np.ones(len(marks), dtype=bool)
    keep[dots[np.argsort(keep_priority, kind="stable")[: max(0, len(dots) - n_dots)]]] = False
    return marks.take(keep)
