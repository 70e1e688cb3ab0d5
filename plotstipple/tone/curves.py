"""Tone curves. Greys and colour parts run from 0 to 255 here."""

import numpy as np

from plotstipple.model.pen import Pen
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.tone.image.pixels import Pixels
from plotstipple.util.arrays import Floats32

_CLIPPED_PERCENT = 0.5
_MIN_STRETCHED_RANGE = 8  # A flatter picture holds nothing but noise.
_MAX_SAMPLES = 1 << 18


def choose_levels(pixels: Pixels, settings: ToneSettings) -> tuple[float, float]:
    """Return the greys that become black and white. Given levels win over automatic ones."""
    # A logo is stretched already, and more would erase its palest colour.
    if settings.levels or settings.logo or not settings.auto_levels:
        return settings.levels or (0.0, 255.0)
    greys = pixels.grey.ravel() if pixels.alpha is None else pixels.grey[pixels.alpha > 0.5]
    if not greys.size:
        return 0.0, 255.0
    sample = greys[:: greys.size // _MAX_SAMPLES + 1]
    black, white = np.percentile(sample, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT]).tolist()
    return (black, white) if white - black >= _MIN_STRETCHED_RANGE else (0.0, 255.0)


def apply_curve(values: Floats32, levels: tuple[float, float], settings: ToneSettings) -> Floats32:
    """Apply levels, gamma and contrast. The last two keep black and white where they are."""
    black, white = levels
    if (black, white, settings.gamma, settings.contrast) == (0, 255, 1, 1):
        return values
    unit = np.clip((values - black) / (white - black), 0, 1) ** (1 / settings.gamma)
    if settings.contrast != 1:
        light, dark = unit**settings.contrast, (1 - unit) ** settings.contrast
        unit = light / (light + dark)
    return unit * 255


def compensate_response(pen: Pen, coverage: Floats32) -> Floats32:
    """Invert a pen's tone response: return what to ask for, so that the paper gets `coverage`."""
    if not pen.response:
        return coverage
    pairs = [(0.0, 0.0), *(pair for pair in pen.response if pair[0] > 0)]
    if pairs[-1][0] < 1:
        pairs.append((1.0, 1.0))
    asked, measured = np.array(pairs).T
    # Where more ink measures no darker, the least of it will do.
    measured, first = np.unique(measured, return_index=True)
    return np.interp(coverage, measured, asked[first]).astype(np.float32)
