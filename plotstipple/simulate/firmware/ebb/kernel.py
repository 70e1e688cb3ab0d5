"""The EiBotBoard's commands: a name and whole numbers, separated by commas."""

import math

import numpy as np

from plotstipple.simulate.actions import GLIDE, SPARE_SLOTS, WAIT, Actions, Record
from plotstipple.simulate.compiling import subkernel
from plotstipple.simulate.firmware.reader import COMMON_FIELDS
from plotstipple.util.kernels import kernel

OTHER_COMMAND, COMMENT = -1, -2
# The board's own numbers, but for the last three, which it calls 0 or does not notice.
TOO_LONG, MISSING, NEED_COMMA, BAD_VALUE, EXTRA, UNKNOWN_COMMAND = 3, 4, 5, 6, 7, 8
TOO_FAST, TOO_SLOW, NEVER_ARRIVES = 20, 21, 22

TICK_S = 40e-6
MAX_STEPS_PER_S = 25_000  # One step on each tick.
ONE_STEP = 2.0**31  # Of an accumulator.
_MAX_PARAMETERS = 12
_MAX_V2_NUMBER = 2**24 - 1
_MIN_STEPS_PER_S = 1.31
_DEFAULT_PEN_PIN = 1
_LM, _SC, _SM, _SP, _XM = map(int.from_bytes, (b"LM", b"SC", b"SM", b"SP", b"XM"))

STATE = np.dtype(
    [
        *COMMON_FIELDS,
        # Settings.
        ("is_version_3", "?"),
        ("steps_per_mm", "f8"),
        ("pin", "i8"),
        ("up", "f8"),
        ("down", "f8"),
        ("clear_at", "f8"),
        ("lag_ms", "f8"),
        ("swing_ms", "f8", 2),  # The servo's own times for a whole fall and rise, less the lag.
        # What lasts from command to command.
        ("pulses", "f8", 2),  # For SP,0 and SP,1.
        ("rates", "f8", 2),  # The change per pulse for those; 0 is at once.
        ("channels", "f8"),
        ("slot_ms", "f8"),
        ("pulse", "f8"),
        ("pen_is_up", "?"),
        ("step_size", "i8"),  # In sixteenths.
        ("motors", "i8", 2),  # Where they really are, in sixteenth steps.
        ("accumulators", "f8", 2),
        # The current command.
        ("name", "i8"),
        ("n_numbers", "i8"),
        ("numbers", "i8", _MAX_PARAMETERS),
    ],
    align=True,
)


@subkernel
def _parse(state: Record) -> int:
    text, at = state.text, 0
    state.name = state.n_numbers = 0
    while at < min(state.length, 2) and text[at] != ord(","):
        state.name = state.name << 8 | text[at]
        at += 1
    while at < state.length:
        if text[at] != ord(","):
            return NEED_COMMA
        if state.n_numbers == _MAX_PARAMETERS:
            return EXTRA
        at += 1
        sign = -1 if at < state.length and text[at] == ord("-") else 1
        at += sign < 0
        first, value = at, 0
        while at < state.length and ord("0") <= text[at] <= ord("9") and value < 1 << 32:
            value = value * 10 + (text[at] - ord("0"))
            at += 1
        if at == first or value >= 1 << 32:
            return MISSING if at == first == state.length else BAD_VALUE
        state.numbers[state.n_numbers] = sign * value
        state.n_numbers += 1
    return 0


@subkernel
def _count_error(state: Record, least: int, most: int) -> int:
    return MISSING if state.n_numbers < least else EXTRA if state.n_numbers > most else 0


@kernel
def glide(state: Record, actions: Actions, seconds: float, steps_1: int, steps_2: int) -> None:
    """Queue a move of both motors."""
    motors = state.motors
    motors[0] += steps_1 * state.step_size
    motors[1] += steps_2 * state.step_size
    action: Record = actions[state.tail]
    state.tail += 1
    action.kind, action.line, action.seconds = GLIDE, state.line, seconds
    action.x = (motors[0] + motors[1]) / (2 * state.steps_per_mm)
    action.y = (motors[0] - motors[1]) / (2 * state.steps_per_mm)


@subkernel
def _steady_move(state: Record, actions: Actions) -> int:
    error = _count_error(state, 3 if state.name == _XM else 2, 4 if state.is_version_3 else 3)
    if error:
        return error
    ms, first = state.numbers[0], state.numbers[1]
    second = state.numbers[2] if state.n_numbers > 2 else 0
    if state.name == _XM:
        first, second = first + second, first - second
    most = max(abs(first), abs(second))
    if ms < 1 or (max(ms, most) > _MAX_V2_NUMBER and not state.is_version_3):
        return BAD_VALUE
    if most // ms > MAX_STEPS_PER_S // 1000:
        return TOO_FAST
    for steps in (abs(first), abs(second)):
        if 0 < steps < ms / 1000 * _MIN_STEPS_PER_S and not state.is_version_3:
            return TOO_SLOW
    glide(state, actions, max(ms / 1000, most / MAX_STEPS_PER_S), first, second)
    return 0


@subkernel
def _ticks_for(distance: float, rate: float, acceleration: float) -> float:
    """The first tick after which an accumulator has gained `distance`; NaN if it never does."""
    mean_rate = rate + acceleration / 2
    root = math.sqrt(mean_rate**2 + 2 * acceleration * distance) + mean_rate
    if not root > 0:
        return math.nan
    ticks = max(np.floor(2 * distance / root), 1.0)
    return ticks if ticks * (mean_rate + acceleration * ticks / 2) >= distance else ticks + 1


@subkernel
def _accelerated_move(state: Record, actions: Actions) -> int:
    error = _count_error(state, 6, 7)
    if error:
        return error
    numbers = state.numbers
    clear = numbers[6] if state.n_numbers == 7 else 0
    if not 0 <= clear <= 3 or (min(numbers[0], numbers[3]) < 0 and not state.is_version_3):
        return BAD_VALUE
    longest = 0.0
    for motor in range(2):
        rate, steps, acceleration = (
            numbers[3 * motor],
            numbers[3 * motor + 1],
            numbers[3 * motor + 2],
        )
        if state.is_version_3 and (rate < 0 or (rate == 0 and acceleration < 0)):
            rate, steps, acceleration = -rate, -abs(steps), -acceleration
        if clear >> motor & 1:
            state.accumulators[motor] = 0
        numbers[3 * motor + 1] = steps if rate or acceleration else 0
        if numbers[3 * motor + 1] == 0:
            continue
        start_rate = rate - np.trunc(acceleration / 2)
        distance = abs(steps) * ONE_STEP - state.accumulators[motor]
        ticks = _ticks_for(distance, start_rate, acceleration)
        if math.isnan(ticks):
            return NEVER_ARRIVES
        gained = ticks * (start_rate + acceleration * (ticks + 1) / 2)
        state.accumulators[motor] = min(max(gained - distance, 0.0), ONE_STEP - 1)
        longest = max(longest, ticks, float(abs(steps)))
    glide(state, actions, longest * TICK_S, numbers[1], numbers[4])
    return 0


@subkernel
def _late_ms(state: Record, way: int) -> float:
    """How much later than the device file says the pen lands or clears, at the board's rate."""
    if state.rates[way] == 0:
        return 0.0
    lift = abs(state.up - state.down)
    share = min(abs(state.pulses[way] - state.pulse) / lift, state.clear_at if way else 1.0)
    sweep_ms = lift / state.rates[way] * state.channels * state.slot_ms
    return share * (sweep_ms - state.swing_ms[way]) - state.lag_ms


@subkernel
def _wait(state: Record, actions: Actions, ms: float) -> None:
    action: Record = actions[state.tail]
    state.tail += 1
    action.kind, action.line, action.seconds = WAIT, state.line, ms / 1000


@subkernel
def _set_pen(state: Record, actions: Actions) -> int:
    error = _count_error(state, 1, 3)
    if error:
        return error
    position = state.numbers[0]
    ms = state.numbers[1] if state.n_numbers > 1 else 0
    pin = state.numbers[2] if state.n_numbers > 2 else _DEFAULT_PEN_PIN
    if not (0 <= position <= (3 if state.is_version_3 else 1) and 0 <= ms < 65536 and 0 <= pin < 8):
        return BAD_VALUE
    state.pen_is_up = position > 0
    wait_ms = float(ms * (position < 2))
    if pin == state.pin:
        # The pen turns at the device's speed, so a slower one is sent off late.
        late_ms = min(_late_ms(state, min(position, 1)), wait_ms)
        if late_ms > 1e-6:
            _wait(state, actions, late_ms)
            wait_ms -= late_ms
        state.pulse = state.pulses[min(position, 1)]
    _wait(state, actions, wait_ms)
    action: Record = actions[state.tail - 1]
    action.sets_height, action.asks_mark = pin == state.pin, position == 0
    action.height = (state.pulses[min(position, 1)] - state.down) / (state.up - state.down)
    if position == 3:
        state.pulses[0] = state.pulses[1]
    return 0


@subkernel
def _configure(state: Record) -> int:
    error = _count_error(state, 2, 2)
    if error:
        return error
    which, value = state.numbers[0], state.numbers[1]
    if not (0 <= which < 256 and 0 <= value < 65536):
        return BAD_VALUE
    if which in (4, 5):
        state.pulses[5 - which] = value
    elif which in (11, 12):
        state.rates[12 - which] = value
    elif which == 8:
        state.channels = value
    elif which == 9:
        state.slot_ms = value
    return 0


@subkernel
def _end_command(state: Record, actions: Actions) -> int:
    too_long = state.n_stored > state.max_characters
    state.length = min(state.n_stored, state.max_characters)
    state.n_stored = 0
    if state.length == 0:
        return 0
    if state.text[0] == ord(";"):
        return COMMENT
    if too_long:
        return TOO_LONG
    error = _parse(state)
    if state.name not in (_SM, _XM, _LM, _SP, _SC):
        return OTHER_COMMAND
    if error:
        return error
    if state.name == _SP:
        return _set_pen(state, actions)
    if state.name == _SC:
        return _configure(state)
    return _accelerated_move(state, actions) if state.name == _LM else _steady_move(state, actions)


@kernel
def read(state: Record, data: bytes, at: int, actions: Actions, tail: int) -> tuple[int, int, int]:
    """Read commands. See `ReaderKernel`."""
    state.tail = tail
    status = 0
    while at < len(data) and status == 0 and state.tail + SPARE_SLOTS <= len(actions):
        byte = data[at]
        at += 1
        if byte not in (0x0A, 0x0D, 0x1A):
            if state.n_stored < state.max_characters:
                state.text[state.n_stored] = byte - 32 if ord("a") <= byte <= ord("z") else byte
            state.n_stored += 1
        elif byte != 0x0A or state.last_byte != 0x0D:
            state.n_line_ends += 1
            state.line = state.n_line_ends
            status = _end_command(state, actions)
        state.last_byte = byte
    return at, state.tail, status
