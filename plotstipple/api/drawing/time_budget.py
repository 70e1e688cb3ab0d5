"""Finding the dots or lifts that fill a plot time, by the secant method on a power law."""

import math
from collections.abc import Callable
from typing import NamedTuple

from plotstipple.model.drawing import Drawing
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from plotstipple.util.units import format_duration

_TOP = 0.994  # Of the limit: below 1, since the estimate may be a little low.
_MAX_TRIES = 12
_FIRST_PROBE_DOTS = 150_000
_MAX_DRAFTS = 5
_CLOSE_DRAFT = 0.03  # From a draft this near to the aim, one more step is sure enough.
_TYPICAL_LIFT_S, _TYPICAL_POWER = 0.4, 0.8


class Search(NamedTuple):
    """Where a search starts, the shares of the limit that it accepts and aims at, and its unit."""

    first_budget: int | None
    good_enough: float
    aim: float
    count: Callable[[Drawing], int]


def fits_time(seconds: float, limit_s: float) -> bool:
    return seconds <= _TOP * limit_s


def estimate_budget(
    draft_seconds: Callable[[int | None], float], *, aim_s: float, n_most: float
) -> int | None:
    """Return the lifts that take `aim_s`, by timing drafts. None stands for `n_most` of them."""
    guess = min(aim_s / _TYPICAL_LIFT_S, _FIRST_PROBE_DOTS, n_most)
    power, last = _TYPICAL_POWER, None
    for _ in range(_MAX_DRAFTS):
        n_lifts = max(guess, 1)
        seconds = draft_seconds(None if guess >= n_most else round(n_lifts))
        if last and last[0] != n_lifts and seconds and last[1]:
            power = min(max(math.log(seconds / last[1]) / math.log(n_lifts / last[0]), 0.3), 1.1)
        last = n_lifts, seconds
        guess = min(n_lifts * (aim_s / max(seconds, 1e-3)) ** (1 / power), n_most)
        if abs(seconds / aim_s - 1) < _CLOSE_DRAFT or abs(guess - n_lifts) < 1:
            break
    return None if guess >= n_most else max(round(guess), 1)


def fit_to_time(
    draw: Callable[[int | None], Drawing],
    seconds_of: Callable[[Drawing], float],
    *,
    limit_s: float,
    n_true_dots: float,
    search: Search | None = None,
) -> Drawing:
    """Search for the dot budget that fills `limit_s`. `draw(None)` is the picture's own tone.

    Time to spare is not spent on a darker picture.
    """
    if search is None:
        # A huge drawing is not made just to learn that it is far too slow.
        first = None if n_true_dots <= 2 * _FIRST_PROBE_DOTS else _FIRST_PROBE_DOTS
        search = Search(first, good_enough=0.978, aim=0.986, count=_budget_count)
    n_dots = search.first_budget
    fits, too_slow = (0, 0.0), (math.inf, math.inf)  # Each is a budget and its seconds.
    best: Drawing | None = None
    with progress.task("Fitting the plot time", _MAX_TRIES / 3) as advance:
        for _ in range(_MAX_TRIES):
            drawing = draw(n_dots)
            seconds = seconds_of(drawing)
            advance(1)
            if not fits_time(seconds, limit_s):
                too_slow = n_dots or search.count(drawing), seconds
            elif n_dots is None or seconds >= search.good_enough * limit_s:
                return drawing
            else:
                fits, best = (n_dots, seconds), drawing
            if too_slow[0] - fits[0] <= 1:
                break
            n_dots = _next_budget(fits, too_slow, search.aim * limit_s, n_true_dots)
    if best is None:
        raise InputError(
            f"Nothing of this picture fits in {format_duration(limit_s)}: the least that was tried "
            f"takes {format_duration(too_slow[1])}. Allow more --time."
        )
    return best


def _budget_count(drawing: Drawing) -> int:
    """What a budget counts in this drawing: dots, or else marks, or else a line's points."""
    n_points = sum(len(layer.marks.xy_mm) for layer in drawing.layers)
    has_many_marks = drawing.n_lifts > len(drawing.layers)
    return drawing.n_dots or (drawing.n_lifts if has_many_marks else n_points)


def _next_budget(
    fits: tuple[int, float], too_slow: tuple[float, float], aim_s: float, n_true_dots: float
) -> int | None:
    (n_low, low_s), (n_high, high_s) = fits, too_slow
    if math.isinf(n_high):
        guess = n_low * aim_s / low_s
        return None if guess >= n_true_dots else math.ceil(guess)
    # Sparser dots have longer hops, so time grows as a power of the count, a little below 1.
    power = math.log(high_s / low_s) / math.log(n_high / n_low) if n_low and low_s else 0.9
    guess = n_high * (aim_s / high_s) ** (1 / power)
    return int(min(max(guess, n_low + 1), n_high - 1))
