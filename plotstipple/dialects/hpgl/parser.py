"""Parsing HP-GL."""

import math

from plotstipple.dialects.gcode.writer import number
from plotstipple.stream.commands import CommandKind, Point
from plotstipple.stream.parser import REFRAMED, UNKNOWN, LineParser
from plotstipple.util.errors import InputError, quote

_SHAPES = ("CI", "EA", "ER", "EW", "RA", "RR", "WG")  # Each returns to where it began.
_ONCE_ONLY = ("AF", "AH", "BP", "EC", "FR", "NR", "PG")
_SURVIVE_RESETS = ("PS", "SP")
_MAX_NUMBER = 1 << 30
_SPARE_BYTES = 12


class HpglParser(LineParser):
    """Under `SC` the position is in the program's own units, which is all that `rejoin` needs."""

    def leave(self) -> list[str]:
        return self._writer.pen_up()

    def rejoin(self, from_mm: Point | None) -> list[str]:
        commands = []
        if from_mm is not None and self._work_s:
            settings = (self._modes[key] for key in self._modes if key not in ("plot", REFRAMED))
            x, y, _ = (number(mm / self._device.step_mm) for mm in self._at_mm)
            commands = [*settings, "PA;", f"PU{x},{y};", self._modes.get("plot", "PA;")]
        elif from_mm is not None:
            commands = [self._modes[key] for key in self._modes if key != REFRAMED]
        return [*commands, "PD;"] if self._down else commands

    def _max_command_characters(self) -> int:
        link = self._device.link
        return min(link.line_characters, link.buffer_bytes - _SPARE_BYTES)

    def _read(self, line: str) -> tuple[str, CommandKind, float]:
        name, fields = line[:2], line[2:-1]
        try:
            numbers = [float(field) for field in fields.split(",")] if fields else []
        except ValueError:
            raise InputError(f"{quote(line)} has a number that cannot be read.") from None
        if numbers and max(map(abs, numbers)) > _MAX_NUMBER:
            raise InputError(f"{quote(line)} has a number that is too large.")
        if name in ("PU", "PD", "PA", "PR"):
            return line, CommandKind.LINE, self._plot(name, numbers)
        if name in ("AA", "AR"):
            self._at_mm = UNKNOWN
        elif name in _SHAPES:
            self._n_begun += not self._down
        else:
            self._set(name, line, numbers)
            return line, CommandKind.STILL, 0.0
        seconds = self._move_seconds(math.nan, self._device.motion.draw_speed_mm_s)
        return line, CommandKind.CURVE, seconds

    def _plot(self, name: str, numbers: list[float]) -> float:
        lift, motion, seconds = self._device.lift, self._device.motion, 0.0
        if name in ("PA", "PR"):
            self._set_mode("plot", f"{name};")
        elif (name == "PD") != self._down:
            self._set_down(name == "PD")
            seconds = (lift.lower_ms if self._down else lift.raise_ms) / 1000
        if len(numbers) != 2:
            return seconds
        before = self._at_mm
        x_mm, y_mm = numbers[0] / motion.steps_per_mm, numbers[1] / motion.steps_per_mm
        if self._modes.get("plot") == "PR;":
            x_mm, y_mm = x_mm + before[0], y_mm + before[1]
        self._at_mm = (x_mm, y_mm, 0.0)
        speed_mm_s = motion.draw_speed_mm_s if self._down else motion.travel_speed_mm_s
        return seconds + self._move_seconds(math.dist(before, self._at_mm), speed_mm_s)

    def _set(self, name: str, line: str, numbers: list[float]) -> None:
        was_reframed = REFRAMED in self._modes
        if name in ("IN", "DF"):
            kept = _SURVIVE_RESETS if name == "IN" else (*_SURVIVE_RESETS, "IP", "IP default", "RO")
            self._modes = {key: self._modes[key] for key in self._modes if key in kept}
            self._set_down(self._down and name == "DF")
        elif name not in _ONCE_ONLY:
            # The page's tag is an IP followed by a bare one, and both are sent again.
            self._set_mode("IP default" if line == "IP;" else name, line)
        if name in ("SC", "RO") and any(numbers):
            self._set_mode(REFRAMED, "")
        if name in ("IN", "DF", "IP", "SC", "RO") and (was_reframed or REFRAMED in self._modes):
            self._at_mm = UNKNOWN
