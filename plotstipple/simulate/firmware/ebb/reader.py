"""The EiBotBoard's commands, beyond the moves and pen commands that the kernel reads."""

import math
import re
from typing import ClassVar

import numpy as np

from plotstipple.model.device import Device
from plotstipple.simulate.actions import PAUSE, WAIT, new_record
from plotstipple.simulate.firmware.ebb import kernel as commands
from plotstipple.simulate.firmware.reader import Reader
from plotstipple.simulate.machine import Machine
from plotstipple.util.arrays import Ints

_MAX_V2_CHARACTERS = 63
_POWER_UP_PULSES = (15302, 22565)
_POWER_UP_SLOT_MS = 3
_PORT_B_IN_S2 = 3  # S2 numbers its pins from RP0, and RB0 is RP3.

# The least and the most numbers that a command takes.
_COUNTS = {
    **dict.fromkeys(("A", "CS", "I", "ND", "NI", "R", "RB", "V"), (0, 0)),
    **dict.fromkeys(("QB", "QC", "QE", "QG", "QM", "QN", "QP", "QR", "QS", "QT"), (0, 0)),
    **dict.fromkeys(("ES", "QL", "TP"), (0, 1)),
    **dict.fromkeys(("EM", "SL", "SR"), (1, 2)),
    **{"AC": (2, 2), "CU": (2, 2), "HM": (1, 3), "LT": (5, 6), "MR": (1, 1), "MW": (2, 2)},
    **{"C": (4, 5), "O": (1, 5), "PC": (2, 8), "PG": (1, 1), "S2": (1, 4), "SE": (1, 3)},
    "SN": (1, 1),
}
_COUNTS_IN_VERSION_3 = _COUNTS | {"QU": (1, 1), "T3": (7, 8), "TD": (9, 10)}
_TAKING_TEXT = ("PD", "PI", "PO", "ST")


def has_version_3(device: Device) -> bool:
    """Tell firmware 3.x by the longer commands that the device file allows."""
    return device.link.line_characters > _MAX_V2_CHARACTERS


class EbbReader(Reader):
    """Reads for firmware 2.x or 3.x."""

    ending: ClassVar = b"\r"
    errors: ClassVar = {
        commands.TOO_LONG: "the command is too long",
        commands.MISSING: "a parameter is missing",
        commands.NEED_COMMA: "it needs a comma here, and takes no spaces or fractions",
        commands.BAD_VALUE: "a value is out of range or not a whole number",
        commands.EXTRA: "there is a parameter too many",
        commands.UNKNOWN_COMMAND: "it is an unknown command",
        commands.TOO_FAST: "a motor would do over 25,000 steps a second",
        commands.TOO_SLOW: "a motor would do under 1.31 steps a second",
        commands.NEVER_ARRIVES: "a motor slows to a stop before it has done its steps",
    }

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine)
        device, lift = machine.device, machine.device.lift
        self._kernel = commands.read
        self.state = new_record(
            commands.STATE,
            max_characters=device.link.line_characters,
            is_version_3=has_version_3(device),
            steps_per_mm=device.motion.steps_per_mm,
            pin=lift.pin,
            up=lift.up,
            down=lift.down,
            pulses=_POWER_UP_PULSES,
            clear_at=lift.clear_at,
            lag_ms=lift.lag_ms,
            swing_ms=(lift.lower_ms - lift.lag_ms, lift.raise_ms - lift.lag_ms),
            channels=lift.channels,
            slot_ms=_POWER_UP_SLOT_MS,
            pulse=lift.up,
            pen_is_up=True,
            step_size=1,
            motors=self.motors_now(),
        )
        self.zero = self.state["motors"].copy()  # In sixteenths, when the counters were cleared.
        self.step_modes = (0, 0)  # The last `EM`, in which 0 is a motor that was released.
        self.queues_em = True  # `EM` waits its turn, as from firmware 2.8.0.
        self.em_clears_counters = True  # As from firmware 2.6.2.

    def motors_now(self) -> Ints:
        """Where the motors are at this moment, in sixteenth steps."""
        x_mm, y_mm, _ = self.machine.position_mm * self.machine.device.motion.steps_per_mm
        return np.array([round(x_mm + y_mm), round(x_mm - y_mm)])

    def _handle_in_python(self, job: int) -> int:
        command = self.command
        if job == commands.COMMENT:
            if command.startswith("; PAUSE"):
                self.machine.add(PAUSE, self.line)
            return 0
        name, *fields = command.split(",")
        if name in _TAKING_TEXT:
            return 0
        if " " in command:
            return commands.NEED_COMMA
        counts = _COUNTS_IN_VERSION_3 if self.state["is_version_3"] else _COUNTS
        if name not in counts:
            return commands.NEED_COMMA if name[:2] in counts else commands.UNKNOWN_COMMAND
        if not all(re.fullmatch(r"-?[0-9]{1,10}", field) for field in fields):
            return commands.BAD_VALUE
        least, most = counts[name]
        if not least <= len(fields) <= most:
            return commands.MISSING if len(fields) < least else commands.EXTRA
        return self._execute(name, [int(field) for field in fields])

    def _execute(self, name: str, numbers: list[int]) -> int:
        if name == "EM":
            return self._enable_motors(*numbers)
        if name == "HM":
            return self._go_to(*numbers) if len(numbers) != 2 else commands.MISSING
        if name in ("LT", "T3", "TD"):
            return self._timed_move(name, numbers)
        if name == "CS":
            self.zero = self.state["motors"].copy()
        elif name == "TP":
            self.state["pen_is_up"] = not self.state["pen_is_up"]
            pulse = self.state["pulses"][int(self.state["pen_is_up"])]
            self._send_servo(pulse, 1 + _PORT_B_IN_S2, 0, *numbers)
        elif name == "S2" and numbers[0] and len(numbers) > 1:
            self._send_servo(*numbers)
        return 0

    def _enable_motors(self, first: int, second: int = 1) -> int:
        if not (0 <= first <= 5 and 0 <= second <= 5):
            return commands.BAD_VALUE
        state = self.state
        motors = state["motors"].copy() if self.queues_em else self.motors_now()
        counts = (motors - self.zero) // state["step_size"] * (not self.em_clears_counters)
        if first:
            state["step_size"] = 2 ** (first - 1)
        self.step_modes = (first, second)
        self.zero = motors - counts * state["step_size"]
        if self.queues_em:
            self.machine.add(WAIT, self.line)
        return 0

    def _go_to(self, steps_per_s: int, *target: int) -> int:
        if not 2 <= steps_per_s <= commands.MAX_STEPS_PER_S:
            return commands.BAD_VALUE
        steps = (target or 0) - (self.state["motors"] - self.zero) // self.state["step_size"]
        self._glide(float(abs(steps).max()) / steps_per_s, *steps.tolist())
        return 0

    def _timed_move(self, name: str, numbers: list[int]) -> int:
        ticks = numbers[0]
        if ticks < 1:
            return commands.BAD_VALUE
        if name == "LT":
            self._run_ticks(ticks, [(*numbers[1:3], 0), (*numbers[3:5], 0)], *numbers[5:])
        elif name == "T3":
            self._run_ticks(ticks, [tuple(numbers[1:4]), tuple(numbers[4:7])], *numbers[7:])
        else:  # An S-curve: two halves, of which the second takes the acceleration back.
            motors = (numbers[1:5], numbers[5:9])
            self._run_ticks(ticks, [(a, 0, jerk) for a, _, _, jerk in motors], *numbers[9:])
            self._run_ticks(ticks, [(b, change, -jerk) for _, b, change, jerk in motors])
        return 0

    def _run_ticks(self, ticks: int, motors: list[tuple[int, ...]], clear: int = 0) -> None:
        steps = []
        for index, (rate, acceleration, jerk) in enumerate(motors):
            gained = rate * ticks + acceleration * ticks**2 / 2 + jerk * ticks**3 / 6
            carried = 0 if clear >> index & 1 else self.state["accumulators"][index]
            whole, left = divmod(abs(gained) + carried, commands.ONE_STEP)
            self.state["accumulators"][index] = left
            steps.append(int(math.copysign(min(whole, ticks), gained)))
        self._glide(ticks * commands.TICK_S, *steps)

    def _glide(self, seconds: float, *steps: int) -> None:
        self.state["tail"] = self.machine.tail
        commands.glide(self.state, self.machine.actions, seconds, *steps)
        self.machine.tail += 1

    def _send_servo(self, pulse: float, output: int, _rate: int = 0, ms: int = 0) -> None:
        lift = self.machine.device.lift
        is_pen = output - _PORT_B_IN_S2 == lift.pin
        height, seconds = (pulse - lift.down) / (lift.up - lift.down), max(ms, 0) / 1000
        self.machine.add(WAIT, self.line, seconds=seconds, sets_height=is_pen, height=height)
