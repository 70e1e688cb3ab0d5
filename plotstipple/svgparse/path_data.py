"""Parsing the `d` of many SVG paths at once, and flattening their curves to polylines.

A general path library takes a tenth of a millisecond for each segment, which is minutes for a
large drawing, so this is a kernel.
"""

import math
from collections.abc import Sequence

import numpy as np

from plotstipple.svgparse.polylines import Polylines
from plotstipple.svgparse.values import IDENTITY
from plotstipple.util.arrays import Bytes, Floats, Ints
from plotstipple.util.errors import InputError
from plotstipple.util.kernels import kernel

_N_ARGUMENTS = np.full(256, -1, np.int64)
_N_ARGUMENTS[list(b"zhvmltsqca")] = 0, 1, 1, 2, 2, 2, 4, 4, 6, 7
_CLOSE, _HORIZONTAL, _VERTICAL, _MOVE, _LINE, _ARC = b"zhvmla"
_CUBIC, _SMOOTH_CUBIC, _QUADRATIC, _SMOOTH_QUADRATIC = b"csqt"
_SPACE, _COMMA, _POINT, _PLUS, _MINUS, _ZERO, _NINE, _EXPONENT = b" ,.+-09e"
_LOWER_CASE = 0x20
_MIN_CURVE_STEPS, _MAX_CURVE_STEPS = 4, 4096
_MAX_UNCOUNTED_CHARACTERS = 10_000
_ARC_STEP = math.pi / 8 + 1e-6


def flatten(
    paths: Sequence[str],
    matrices: Floats | None = None,
    tolerance: float = math.inf,
    *,
    max_points: int,
) -> tuple[Polylines, int]:
    """Trace each path as far as its first fault, as SVG viewers do, and count those with one.

    `matrices` has each path's transform, after which a polyline may stray by `tolerance`.
    """
    matrices = np.tile(IDENTITY, (len(paths), 1)) if matrices is None else matrices
    numbers: dict[str, int] = {}  # The copies that <use> makes share one text.
    which = np.array([numbers.setdefault(path, len(numbers)) for path in paths], np.int64)
    # Two spaces after each path let the kernel look ahead without a check.
    text = np.frombuffer(bytearray("  ".join([*numbers, ""]), "ascii", "replace"), np.uint8)
    bounds = np.cumsum([0, *(len(path) + 2 for path in numbers)], dtype=np.int64)
    matrices = np.ascontiguousarray(matrices)
    fixed = float(tolerance), max_points, _N_ARGUMENTS, np.zeros(7)
    nothing = np.empty((0, 2)), np.empty(0, np.int64), np.empty(0, np.int64)
    # Many copies of a long path are refused from one reading of it.
    n_copies, n_points = np.bincount(which), 0
    for one in np.flatnonzero((n_copies - 1) * np.diff(bounds) > _MAX_UNCOUNTED_CHARACTERS):
        alone = text, bounds[[one]], bounds[[one + 1]] - 2, np.array([IDENTITY]), math.inf
        n_points += n_copies[one] * _trace(*alone, *fixed[1:], *nothing)[0]
    given = text, bounds[which], bounds[which + 1] - 2, matrices
    if n_points <= max_points:
        n_points, n_lines, n_faulty = _trace(*given, *fixed, *nothing)
    if n_points > max_points:
        raise InputError(f"Its paths have more than {max_points:,} points. Simplify or split it.")
    starts, owner = np.full(n_lines + 1, n_points), np.empty(n_lines, np.int64)
    lines = Polylines(np.empty((n_points, 2)), starts, owner)
    _trace(*given, *fixed, *lines)
    return lines, n_faulty


@kernel
def _skip(text: Bytes, at: int, end: int) -> int:
    while at < end and (text[at] <= _SPACE or text[at] == _COMMA):
        at += 1
    return at


@kernel
def _number(text: Bytes, at: int) -> tuple[float, int]:
    """Return the number that starts here, or NaN, and where it ends."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    digits, power, has_digit, has_point = 0.0, 0.0, False, False
    while _ZERO <= text[at] <= _NINE or (text[at] == _POINT and not has_point):
        if text[at] == _POINT:
            has_point = True
        else:
            digits = 10 * digits + (text[at] - _ZERO)
            power -= has_point
            has_digit = True
        at += 1
    if text[at] | _LOWER_CASE == _EXPONENT:
        exponent_sign = -1.0 if text[at + 1] == _MINUS else 1.0
        at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        exponent = 0.0
        while _ZERO <= text[at] <= _NINE:
            exponent = 10 * exponent + (text[at] - _ZERO)
            at += 1
        power += exponent_sign * exponent
    return sign * digits / 10.0**-power if has_digit else math.nan, at


@kernel
def _arguments(text: Bytes, at: int, end: int, count: int, values: Floats) -> int:
    """Read a command's numbers into `values`. Returns where they end, or -1 for a fault."""
    for index in range(count):
        at = _skip(text, at, end)
        if count == 7 and 3 <= index <= 4:  # An arc's flags need nothing after them.
            values[index] = text[at] - _ZERO if _ZERO <= text[at] <= _ZERO + 1 else math.nan
            at += 1
        else:
            values[index], at = _number(text, at)
        if not abs(values[index]) < 1e30:
            return -1
    return at


@kernel
def _put(xy: Floats, count: int, point: complex) -> int:
    if count < len(xy):
        xy[count, 0] = point.real
        xy[count, 1] = point.imag
    return count + 1


@kernel
def _n_steps(wanted: float) -> int:
    return int(wanted) + 1 if wanted < _MAX_CURVE_STEPS else _MAX_CURVE_STEPS


@kernel
def _put_arc(
    xy: Floats, count: int, start: complex, stop: complex, values: Floats, tolerance: float
) -> int:
    """Put the points between an arc's ends, by appendix F.6 of SVG 1.1."""
    radius_x, radius_y = abs(values[0]), abs(values[1])
    tilt = complex(math.cos(math.radians(values[2])), math.sin(math.radians(values[2])))
    # Work where the ellipse is the unit circle and the chord's middle is the origin.
    half = (start - stop) * 0.5 * tilt.conjugate()
    half = complex(half.real / radius_x, half.imag / radius_y)
    reach = abs(half)
    if not 0 < reach < math.inf:
        return count
    if reach > 1:
        radius_x, radius_y = radius_x * reach, radius_y * reach
        half, reach = half * (1 / reach), 1.0
    side = -1j if values[3] != values[4] else 1j
    centre = half * side * (math.sqrt(1 - reach * reach) / reach)
    angle = 2 * math.asin(reach)
    angle = 2 * math.pi - angle if values[3] else angle
    n_steps = int(angle / _ARC_STEP) + 1
    # A whole multiple keeps the points at a circle's top, bottom and sides.
    needed = _n_steps(angle * math.sqrt(max(radius_x, radius_y) / 8 / tolerance))
    n_steps *= (needed - 1) // n_steps + 1
    if not len(xy):
        return count + n_steps - 1
    step = angle / n_steps if values[4] else -angle / n_steps
    spoke = half - centre
    for _ in range(n_steps - 1):
        spoke *= complex(math.cos(step), math.sin(step))
        point = complex((centre + spoke).real * radius_x, (centre + spoke).imag * radius_y)
        count = _put(xy, count, (start + stop) * 0.5 + point * tilt)
    return count


@kernel
def _put_cubic(
    xy: Floats, count: int, a: complex, b: complex, c: complex, d: complex, tolerance: float
) -> int:
    """Put the points between the ends of the Bézier curve with these four control points."""
    bend = max(abs(a - 2 * b + c), abs(b - 2 * c + d))
    n_steps = max(_MIN_CURVE_STEPS, _n_steps(math.sqrt(0.75 * bend / tolerance)))  # Wang's bound.
    if not len(xy):
        return count + n_steps - 1
    for step in range(1, n_steps):
        t = step / n_steps
        u = 1 - t
        count = _put(xy, count, u * u * (u * a + 3 * t * b) + t * t * (3 * u * c + t * d))
    return count


@kernel
def _trace(
    text: Bytes,
    begins: Ints,
    ends: Ints,
    matrices: Floats,
    tolerance: float,
    max_points: int,
    n_arguments: Ints,
    values: Floats,
    xy: Floats,
    starts: Ints,
    owner: Ints,
) -> tuple[int, int, int]:
    """Fill the last three arrays as far as they go. Count the points, lines and faulty paths."""
    n_points = int(np.int64(0))  # A literal would compile each helper twice.
    n_lines = n_faulty = 0
    for path in range(len(ends)):
        end = ends[path]
        at = _skip(text, begins[path], end)
        a, b, c, d, e, f = matrices[path]
        stretch = (math.hypot(a + d, b - c) + math.hypot(a - d, b + c)) / 2
        slack, first_point = tolerance / stretch, n_points
        here = first = control = 0j
        letter, before, is_open = 0, _CLOSE, False
        while at < end and n_points <= max_points:
            if n_arguments[text[at] | _LOWER_CASE] >= 0:
                letter = text[at]
                at += 1
            elif before == _CLOSE:
                break
            elif before == _MOVE:
                letter += _LINE - _MOVE
            command = letter | _LOWER_CASE
            count = n_arguments[command]
            at = _arguments(text, at, end, count, values)
            if at < 0:
                break
            at = _skip(text, at, end)

            origin = here if letter == command else 0j
            if command == _CLOSE:
                there = first
            elif command == _HORIZONTAL:
                there = complex(origin.real + values[0], here.imag)
            elif command == _VERTICAL:
                there = complex(here.real, origin.imag + values[0])
            else:
                there = origin + complex(values[count - 2], values[count - 1])

            if command == _MOVE:
                first = there
            else:
                if not is_open:
                    if n_lines < len(owner):
                        starts[n_lines] = n_points
                        owner[n_lines] = path
                    n_lines += 1
                    n_points = _put(xy, n_points, here)
                given = origin + complex(values[0], values[1])
                if command == _ARC:
                    n_points = _put_arc(xy, n_points, here, there, values, slack)
                elif command == _CUBIC:
                    control = origin + complex(values[2], values[3])
                    n_points = _put_cubic(xy, n_points, here, given, control, there, slack)
                elif command == _SMOOTH_CUBIC:
                    mirrored = 2 * here - control if before in (_CUBIC, _SMOOTH_CUBIC) else here
                    control = given
                    n_points = _put_cubic(xy, n_points, here, mirrored, control, there, slack)
                elif command in (_QUADRATIC, _SMOOTH_QUADRATIC):
                    follows = before in (_QUADRATIC, _SMOOTH_QUADRATIC)
                    mirrored = 2 * here - control if follows else here
                    control = given if command == _QUADRATIC else mirrored
                    near, far = (here + 2 * control) * (1 / 3), (there + 2 * control) * (1 / 3)
                    n_points = _put_cubic(xy, n_points, here, near, far, there, slack)
                n_points = _put(xy, n_points, there)
            here, before, is_open = there, command, command not in (_MOVE, _CLOSE)
        n_faulty += at != end
        for point in range(first_point, min(n_points, len(xy))):
            x, y = xy[point, 0], xy[point, 1]
            xy[point, 0], xy[point, 1] = a * x + c * y + e, b * x + d * y + f
    return n_points, n_lines, n_faulty
