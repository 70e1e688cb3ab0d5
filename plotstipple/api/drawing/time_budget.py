"""Searching for the dot count that fills a plot time, by the secant method on a power law."""

import math
from collections.abc import Callable

from plotstipple.model.drawing import Drawing
from plotstipple.util import progress
from plotstipple.util.errors import InputError
from plotstipple.util.units import format_duration

# Shares of the limit. The top stays below 1, since the estimate may be a little low.
_GOOD_ENOUGH, _AIM, _TOP = 0.978, 0.986, 0.994
_MAX_TRIES = 12
_FIRST_PROBE_DOTS = 150_000


def fit_to_time(
    draw: Callable[[int | None], Drawing],
    seconds_of: Callable[[Drawing], float],
    *,
    limit_s: float,
    n_true_dots: float,
) -> Drawing:
    """Search for the dot budget that fills `limit_s`. `draw(None)` is the picture's own tone.

    Time to spare is not spent on a darker picture.
    """
    top_s = _TOP * limit_s
    # A huge drawing is not made just to learn that it is far too slow.
    n_dots = None if n_true_dots <= 2 * _FIRST_PROBE_DOTS else _FIRST_PROBE_DOTS
    fits, too_slow = (0, 0.0), (math.inf, math.inf)  # Each is a budget and its seconds.
    best: Drawing | None = None
    with progress.task("Fitting the plot time", _MAX_TRIES / 3) as advance:
        for _ in range(_MAX_TRIES):
            drawing = draw(n_dots)
            seconds = seconds_of(drawing)
            advance(1)
            if seconds > top_s:
                too_slow = n_dots or _budget_count(drawing), seconds
            elif n_dots is None or seconds >= _GOOD_ENOUGH * limit_s:
                return drawing
            else:
                fits, best = (n_dots, seconds), drawing
            if too_slow[0] - fits[0] <= 1:
                break
            n_dots = _next_budget(fits, too_slow, _AIM * limit_s, n_true_dots)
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
