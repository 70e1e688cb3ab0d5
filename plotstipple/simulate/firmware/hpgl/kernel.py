"""HP-GL, read a byte at a time as a plotter does: each pair of numbers moves the pen at once."""

import math

import numpy as np

from plotstipple.simulate.actions import MAX_NUMBER, MOVE, SPARE_SLOTS, WAIT, Actions, Record
from plotstipple.simulate.compiling import any_bool, subkernel
from plotstipple.simulate.firmware.reader import COMMON_FIELDS
from plotstipple.util.arrays import Floats
from plotstipple.util.kernels import kernel

OTHER_COMMAND, TEXT_FOLLOWS, ESCAPE = -1, -2, -3
UNKNOWN_COMMAND, WRONG_COUNT, BAD_VALUE, OVERFLOW = 1, 2, 3, 6

SLOTS_PER_POINT = 5
_MAX_PARAMETERS = 8
_MAX_UNITS = 32768


def _names(*names: str) -> tuple[int, ...]:
    return tuple(int.from_bytes(name.encode()) for name in names)


_PA, _PD, _PR, _PU = _MOVING = _names("PA", "PD", "PR", "PU")
_TAKING_TEXT = _names("LB", "BL", "WD", "DT", "SM", "PE", "CO", "BP")

STATE = np.dtype(
    [
        *COMMON_FIELDS,
        ("one_at_a_time", "?"),  # Return after each step, as the plotter reads no further ahead.
        # Settings.
        ("mm_per_unit", "f8"),
        ("raise_s", "f8"),
        ("lower_s", "f8"),
        ("speed_mm_s", "f8"),
        ("scale", "f8", 2),  # From user units to plotter units.
        ("offset", "f8", 2),
        ("window", "f8", 4),
        ("turned", "?"),
        ("turned_origin", "f8"),
        # The pen, in plotter units.
        ("relative", "?"),
        ("has_pen", "?"),
        ("wants_down", "?"),
        ("is_down", "?"),
        ("commanded", "f8", 2),
        ("carriage", "f8", 2),  # Differs from `commanded` outside the window.
        # The current command.
        ("name", "i8"),
        ("n_letters", "i8"),
        ("n_numbers", "i8"),
        ("numbers", "f8", _MAX_PARAMETERS),
        ("sign", "f8"),  # Of the number being read; 0 between numbers.
        ("digits", "f8"),
        ("divisor", "f8"),  # 0 before the decimal point.
    ],
    align=True,
)


@kernel
def set_pen(state: Record, actions: Actions, down: bool) -> None:
    """Raise or lower the pen holder, if it is not there already."""
    if down == state.is_down:
        return
    state.is_down = down
    action: Record = actions[state.tail]
    state.tail += 1
    action.kind, action.line = WAIT, state.line
    action.seconds = state.lower_s if down else state.raise_s
    action.sets_height, action.height, action.asks_mark = state.has_pen, 0.0 if down else 1.0, down


@subkernel
def _move_carriage(state: Record, actions: Actions, x: float, y: float) -> None:
    x, y = np.rint(x), np.rint(y)
    if x == state.carriage[0] and y == state.carriage[1]:
        return
    state.carriage[0], state.carriage[1] = x, y
    if state.turned:
        x, y = state.turned_origin - y, x
    move: Record = actions[state.tail]
    state.tail += 1
    move.kind, move.line = MOVE, state.line
    move.x, move.y = x * state.mm_per_unit, y * state.mm_per_unit
    move.speed = state.speed_mm_s if state.is_down else math.inf


@subkernel
def _part_in_window(state: Record, x: float, y: float) -> tuple[float, float]:
    """The shares of the way to x, y between which the pen is inside the window."""
    first, last = 0.0, 1.0
    for axis in range(2):
        start, low, high = state.commanded[axis], state.window[axis], state.window[axis + 2]
        change = (y if axis else x) - start
        if change != 0:
            at_low, at_high = (low - start) / change, (high - start) / change
            first, last = max(first, min(at_low, at_high)), min(last, max(at_low, at_high))
        elif not low <= start <= high:
            return 1.0, 0.0
    return first, last


@subkernel
def _go(state: Record, actions: Actions, x: float, y: float) -> None:
    first, last = _part_in_window(state, x, y)
    from_x, from_y = state.commanded[0], state.commanded[1]
    state.commanded[0], state.commanded[1] = x, y
    draws = state.wants_down and first <= last
    if not draws or first > 0:
        set_pen(state, actions, any_bool(False))
    if draws:
        _move_carriage(state, actions, from_x + (x - from_x) * first, from_y + (y - from_y) * first)
        set_pen(state, actions, draws)
    if draws or first <= last == 1:
        _move_carriage(state, actions, from_x + (x - from_x) * last, from_y + (y - from_y) * last)
    if last < 1:
        set_pen(state, actions, any_bool(False))


@kernel
def follow(state: Record, actions: Actions, points: Floats) -> None:
    """Go through points in plotter units, with the pen as it is wanted."""
    for index in range(len(points)):
        _go(state, actions, points[index, 0], points[index, 1])


@subkernel
def _end_number(state: Record, actions: Actions) -> int:
    value = state.sign * min(state.digits / max(state.divisor, 1.0), MAX_NUMBER)
    state.sign = state.digits = state.divisor = 0.0
    state.numbers[min(state.n_numbers, _MAX_PARAMETERS - 1)] = value
    state.n_numbers += 1
    if state.n_numbers < 2 or state.name not in _MOVING:
        return 0
    state.n_numbers = 0
    origin = state.commanded if state.relative else state.offset
    x = origin[0] + state.numbers[0] * state.scale[0]
    y = origin[1] + state.numbers[1] * state.scale[1]
    if not max(abs(x), abs(y)) <= _MAX_UNITS:
        return OVERFLOW
    _go(state, actions, x, y)
    return 0


@subkernel
def _begin_command(state: Record, actions: Actions) -> int:
    state.n_numbers = 0
    if state.name in (_PA, _PR):
        state.relative = state.name == _PR
    elif state.name in (_PU, _PD):
        state.wants_down = state.name == _PD
        _go(state, actions, state.commanded[0], state.commanded[1])
    elif state.name in _TAKING_TEXT:
        state.n_letters = 0
        return TEXT_FOLLOWS
    return 0


@subkernel
def _end_command(state: Record) -> int:
    n_letters, state.n_letters = state.n_letters, 0
    if n_letters == 1:
        return UNKNOWN_COMMAND
    if state.name not in _MOVING:
        return OTHER_COMMAND
    return WRONG_COUNT if state.n_numbers else 0


@subkernel
def _take(state: Record, actions: Actions, byte: int) -> tuple[int, bool]:
    """Return a status, and whether the byte was used up rather than only ending something."""
    is_digit = ord("0") <= byte <= ord("9")
    is_letter = ord("A") <= byte & ~32 <= ord("Z")
    if byte == 0x1B:
        return ESCAPE, True
    if state.sign and not (is_digit or (byte == ord(".") and state.divisor == 0)):
        return _end_number(state, actions), False
    ends_name = state.n_letters == 1 and not is_letter and byte > ord(" ")
    if ends_name or (state.n_letters == 2 and (is_letter or byte == ord(";"))):
        return _end_command(state), False
    if is_letter and state.n_letters == 0:
        state.name = state.length = 0
        state.line = state.n_line_ends + 1
    if byte >= ord(" ") and (is_letter or state.n_letters) and state.length < 100:
        state.text[state.length] = byte
        state.length += 1
    if is_letter:
        state.name = state.name << 8 | byte & ~32
        state.n_letters += 1
        return (_begin_command(state, actions) if state.n_letters == 2 else 0), True
    if state.n_letters == 2 and (is_digit or byte in (0x2B, 0x2D, 0x2E)):
        state.sign = -1.0 if byte == ord("-") or state.sign < 0 else 1.0
        if byte == ord("."):
            state.divisor = 1.0
        elif is_digit and max(state.divisor, state.digits) < MAX_NUMBER**2:
            state.digits = state.digits * 10 + (byte - ord("0"))
            state.divisor *= 10
    return 0, True


@kernel
def read(state: Record, data: bytes, at: int, actions: Actions, tail: int) -> tuple[int, int, int]:
    """Read commands. See `ReaderKernel`."""
    state.tail = tail
    last_slot = tail if state.one_at_a_time else len(actions) - SPARE_SLOTS
    status = 0
    while at < len(data) and status == 0 and state.tail <= last_slot:
        byte = data[at]
        status, is_used = _take(state, actions, byte)
        if is_used:
            state.n_line_ends += byte == 0x0D or (byte == 0x0A and state.last_byte != 0x0D)
            state.last_byte = byte
            at += 1
    return at, state.tail, status
