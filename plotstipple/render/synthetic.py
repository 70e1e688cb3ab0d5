"""The default dot library, generated procedurally.

A nib leaves a lopsided blot. Its ink creeps further along the paper's fibres than between them,
and dries mottled.
"""

import functools

import numpy as np

from plotstipple.render.library import DotLibrary
from plotstipple.util.arrays import Floats, Floats32

_N_DOTS = 120
_SIDE_PX = 52
_MEAN_RADIUS_PX = 11
_SIZES = (0.76, 1.24)
_PAPER_PX = 192
_N_FIBRE_DIRECTIONS = 6

# The outline's waves: how many go round it, and their height as a share of the radius.
_LOBES = {2: 0.085, 3: 0.055, 4: 0.035, 5: 0.025}
_CREEP = 0.095  # How far fibres move the edge, in mean radii.
_EDGE = 0.05  # The softness of the edge, in mean radii.
_DEPTH, _DEPTH_SPREAD, _MOTTLE = 0.88, 0.02, 0.065
_FRINGE = 0.22  # The darkness of the pale stain that fibres draw out beyond the edge.
_MIN_INK = 0.012


@functools.cache
def synthetic_library() -> DotLibrary:
    """Return the same dots on every call."""
    rng = np.random.default_rng(2011)
    fibres, mottle = _fibres(rng), _noise(rng, 1.1, 1.1)
    cutouts = []
    for size in np.linspace(*_SIZES, _N_DOTS):
        windows = [_random_window(sheet, rng) for sheet in (fibres, mottle)]
        cutouts.append(_dot(_blot(size, rng), *windows, depth=rng.normal(_DEPTH, _DEPTH_SPREAD)))
    return DotLibrary.from_cutouts(cutouts)


def _noise(
    rng: np.random.Generator, along_px: float, across_px: float, angle: float = 0.0
) -> Floats32:
    """Return a sheet of noise with unit variance, blurred by these two standard deviations."""
    down = 2 * np.pi * np.fft.fftfreq(_PAPER_PX)[:, None]
    right = 2 * np.pi * np.fft.rfftfreq(_PAPER_PX)
    along = (right * np.cos(angle) + down * np.sin(angle)) * along_px
    across = (down * np.cos(angle) - right * np.sin(angle)) * across_px
    white = np.fft.rfft2(rng.standard_normal((_PAPER_PX, _PAPER_PX)))
    return _standardise(np.fft.irfft2(white * np.exp(-(along**2 + across**2) / 2)))


def _standardise(sheet: Floats | Floats32) -> Floats32:
    return ((sheet - sheet.mean()) / sheet.std()).astype(np.float32)


def _fibres(rng: np.random.Generator) -> Floats32:
    """Return how readily each place of the paper takes ink: streaks in all directions."""
    angles = np.arange(_N_FIBRE_DIRECTIONS) * np.pi / _N_FIBRE_DIRECTIONS
    streaks = [np.maximum(_noise(rng, 2.4, 1.15, angle), 0) ** 2 for angle in angles]
    return _standardise(np.sqrt(np.sum(streaks, axis=0)))


def _random_window(sheet: Floats32, rng: np.random.Generator) -> Floats32:
    top, left = rng.integers(_PAPER_PX - _SIDE_PX, size=2)
    return sheet[top : top + _SIDE_PX, left : left + _SIDE_PX]


def _blot(size: float, rng: np.random.Generator) -> Floats32:
    """Return how far inside the nib's blot each pixel lies, in mean radii."""
    steps = (np.arange(_SIDE_PX, dtype=np.float32) - (_SIDE_PX - 1) / 2) / _MEAN_RADIUS_PX
    angle = np.arctan2(steps[:, None], steps)
    outline = np.ones_like(angle)
    for n_waves, height in _LOBES.items():
        outline += min(rng.rayleigh(), 2) * height * np.cos(n_waves * angle + rng.uniform(0, 7))
    return (size * outline - np.hypot(steps[:, None], steps)).astype(np.float32)


def _dot(inside: Floats32, fibres: Floats32, mottle: Floats32, *, depth: float) -> Floats32:
    def wetted(distance: Floats32, softness: float) -> Floats32:
        return (1 + np.tanh(distance / (2 * softness))) / 2

    body = wetted(inside + _CREEP * fibres, _EDGE)
    fringe = _FRINGE * wetted(inside + 2 * _CREEP * fibres + 0.5 * _CREEP * mottle, _EDGE)
    # Ink is thickest where the nib pressed, which also keeps the visual centre near the middle.
    thickness = depth + _MOTTLE * mottle + 0.14 * (np.minimum(inside, 0.6) - 0.3)
    ink = _blur_columns(_blur_columns(np.clip(np.maximum(body * thickness, fringe), 0, 1)).T)
    return ink * (ink > _MIN_INK)


def _blur_columns(ink: Floats32) -> Floats32:
    """Blur down the columns, as light that spreads inside the paper does."""
    return 0.6 * ink + 0.2 * (np.roll(ink, 1, axis=0) + np.roll(ink, -1, axis=0))
