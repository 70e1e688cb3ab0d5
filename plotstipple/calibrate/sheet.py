"""The layout of the calibration sheet.

Lengths are in *units*: diameters of the dot that the sheet is made for. Users keep plotted sheets,
so nothing here depends on a placement method, and a change needs a new VERSION.
"""

import binascii
import dataclasses
import math

import numpy as np

from plotstipple.util.arrays import Bools, Floats

VERSION = 1
SIZE = (102.0, 105.0)

RING_RADIUS = 4.0
RING_CENTRES = np.array([(6.0, 5.0), (96.0, 5.0), (96.0, 100.0), (6.0, 100.0)])  # Clockwise.
LONE_PITCH = 6.0

_DOTS_PER_RING = 72
_RING_ZIGZAG = 0.15  # A ring this thick stays closed when a dot is missed.
_CORE_RADIUS = 0.55
_LONE_ROWS = (15, 21, 27, 52, 58, 78, 84, 90)
_LONE_SHIFT = 0.6
_PATCH_BORDER = 1.2
_N_BITS = 32
_BIT_SHIFT = 1.7


@dataclasses.dataclass(frozen=True)
class WedgePatch:
    """A step of the wedge: a square lattice, whose dots overlap much as a fitted stipple's do."""

    centre: tuple[float, float]
    pitch: float
    n_across: int

    @property
    def side(self) -> float:
        """The distance between its outermost dots."""
        return self.pitch * (self.n_across - 1)

    @property
    def inner_side(self) -> float:
        """The side of the square that is measured: whole periods, clear of the border."""
        return self.pitch * math.floor((self.side - 2 * _PATCH_BORDER) / self.pitch + 1e-6)

    def dots(self) -> Floats:
        steps = np.linspace(-self.side / 2, self.side / 2, self.n_across)
        return _grid(steps, steps) + self.centre


# From bare paper to full ink, for any dot from 0.7 to 1.6 units.
WEDGE = (
    WedgePatch((12.0, 39.5), 2.4, 7),
    WedgePatch((31.5, 39.5), 1.95, 8),
    WedgePatch((51.0, 39.5), 1.65, 9),
    WedgePatch((70.5, 39.5), 1.4, 10),
    WedgePatch((90.0, 39.5), 1.2, 10),
    WedgePatch((12.0, 68.0), 1.02, 11),
    WedgePatch((31.5, 68.0), 0.86, 11),
    WedgePatch((51.0, 68.0), 0.72, 12),
    WedgePatch((70.5, 68.0), 0.6, 13),
)
SOLID = WedgePatch((90.0, 68.0), 0.42, 17)


def _grid(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _circle(radius: float | Floats, n_dots: int) -> Floats:
    angles = np.arange(n_dots) * math.tau / n_dots
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])


def lone_dots() -> Floats:
    """Return the lone dots. Each is a little off its grid, so that no two meet pixels alike."""
    nodes = _grid(np.arange(1, 17, dtype=np.float64) * LONE_PITCH, np.array(_LONE_ROWS, float))
    fractions = np.outer(np.arange(len(nodes)), (0.7548776662, 0.5698402910)) % 1
    return nodes + (fractions - 0.5) * _LONE_SHIFT


def bit_positions() -> tuple[Floats, Floats]:
    """Return where each bit of the code has its mark if it is 1, and where if it is 0."""
    middles = _grid(np.linspace(17, 85, _N_BITS // 2), RING_CENTRES[[0, 2], 1])
    shift = np.array([0, _BIT_SHIFT])
    return middles - shift, middles + shift


def unit_mm_for(dot_mm: float) -> float:
    """Return the unit of a pen's sheet, in the whole micrometres that the code can hold."""
    return round(dot_mm * 1000) / 1000


def encode_bits(unit_mm: float, version: int = VERSION) -> Bools:
    """Return the bits that tell a reader the sheet's version and its unit."""
    message = bytes([version]) + round(unit_mm * 1000).to_bytes(2)
    check = binascii.crc_hqx(message, 0xFFFF) & 0xFF
    return np.unpackbits(np.frombuffer(message + bytes([check]), np.uint8)).astype(bool)


def decode_bits(bits: Bools) -> tuple[int, float] | None:
    """Return the version and the unit that the bits hold, or None if they are damaged."""
    data = np.packbits(bits).tobytes()
    version, unit_mm = data[0], int.from_bytes(data[1:3]) / 1000
    return (version, unit_mm) if unit_mm and (encode_bits(unit_mm, version) == bits).all() else None


def all_dots(unit_mm: float, version: int = VERSION) -> Floats:
    radii = RING_RADIUS + _RING_ZIGZAG * (-1.0) ** np.arange(_DOTS_PER_RING)
    target = np.concatenate([_circle(radii, _DOTS_PER_RING), _circle(_CORE_RADIUS, 6), [(0, 0)]])
    bits = np.where(encode_bits(unit_mm, version)[:, None], *bit_positions())
    return np.concatenate(
        [
            *(target + centre for centre in RING_CENTRES),
            *(bits + shift for shift in _circle(0.4, 3)),
            lone_dots(),
            *(patch.dots() for patch in (*WEDGE, SOLID)),
        ]
    )
