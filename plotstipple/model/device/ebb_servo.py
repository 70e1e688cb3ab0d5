"""The two lifts of an AxiDraw or NextDraw, by the figures of their maker's software."""

import dataclasses
import math

PULSE_SLOT_MS = 3  # Each servo channel takes this long, and the pulse changes once per round.
MIN_PULSE = 3000  # A quarter of a millisecond, which is too short for any servo.


@dataclasses.dataclass(frozen=True)
class EbbServo:
    """Pulses are in twelfths of a microsecond.

    Attributes:
        lowest: The pulse for 0 %.
        highest: The pulse for 100 %.
        lag_ms: The least time of a move.
        ms_per_percent: What the mechanism adds to that.
        usual_ms: The times to rise and to fall at the maker's heights and rates.
    """

    lowest: int
    highest: int
    lag_ms: float
    ms_per_percent: float
    usual_ms: tuple[int, int]

    def pulse_at(self, percent: float) -> int:
        """The pulse for a height as the maker's software gives it."""
        return round(self.lowest + (self.highest - self.lowest) * percent / 100)

    def swing_ms(self, pulse_change: float, sweep_ms: float) -> int:
        """How long a swing takes, if the board needs `sweep_ms` to change the pulse."""
        percent = 100 * pulse_change / (self.highest - self.lowest)
        mechanism_ms = self.lag_ms + self.ms_per_percent * percent
        return max(math.floor((mechanism_ms**4 + sweep_ms**4) ** 0.25), math.ceil(sweep_ms))


STANDARD = EbbServo(9855, 27831, 45, 2.69, (130, 146))
BRUSHLESS = EbbServo(5400, 12600, 20, 1.28, (59, 61))
