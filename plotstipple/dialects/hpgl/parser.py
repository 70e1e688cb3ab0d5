"""Parsing HP-GL, after normalising it to one instruction a line and one point an instruction."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator

from plotstipple.dialects.gcode.writer import number
from plotstipple.machines.writer import PAUSE_COMMENT
from plotstipple.stream.commands import CommandKind, Point
from plotstipple.stream.normalise import check_run_length, format_pause
from plotstipple.stream.parser import REFRAMED, UNKNOWN, LineParser
from plotstipple.util.errors import InputError, quote

_INSTRUCTION = re.compile(
    rf"(?P<pause>^{PAUSE_COMMENT}.*\n)"
    r"|\x1b(?:\.[@HIMNPQST][\d;]*:|\..|%-?\d*[AB]|E)"
    r"|(?P<label>[Ll][Bb][^\x03]*\x03?)"
    r'|[Cc][Oo]\s*"[^"]*"'
    r"|(?P<name>[A-Za-z]{2})(?P<numbers>[-+0-9., \t\n]*)"
    r"|(?P<junk>[^\s;\x03\x1a])",
    re.M,
)
_LOOKAHEAD_CHARACTERS = 256

_SHAPES = ("CI", "EA", "ER", "EW", "RA", "RR", "WG")  # Each returns to where it began.
_ONCE_ONLY = ("AF", "AH", "BP", "EC", "FR", "NR", "PG")
_SURVIVE_RESETS = ("PS", "SP")
_MAX_NUMBER = 1 << 30
_SPARE_BYTES = 12


def normalise_hpgl(texts: Iterable[str]) -> Iterator[str]:
    """Device control and queries are left out, since their answers would confuse the host's."""
    tail = ""
    for text in itertools.chain(texts, [None]):
        block, tail = tail + (text or ""), ""
        last_safe = len(block) - (0 if text is None else _LOOKAHEAD_CHARACTERS)
        lines: list[str] = []
        for match in _INSTRUCTION.finditer(block):
            if match.end() > last_safe:  # It may go on in the next piece.
                tail = block[match.start() :]
                break
            lines += _hpgl_lines(match)
        else:
            tail = block[max(last_safe, 0) :]
        check_run_length(tail)
        yield "".join(f"{line}\n" for line in lines)


def _hpgl_lines(match: re.Match[str]) -> list[str]:
    if match["pause"]:
        return [format_pause(match["pause"].removeprefix(PAUSE_COMMENT))]
    if match["label"] or (match["name"] or "").upper() == "PE":
        raise InputError(
            "It has lettering (LB) or encoded lines (PE), which cannot be checked or resumed. "
            "Export it again as plain HP-GL, with text as outlines."
        )
    if match["junk"]:
        around = match.string[match.start() : match.start() + 20]
        raise InputError(f"{around!a} is not HP-GL. Check the file and --device.")
    name = (match["name"] or "O").upper()
    if name.startswith("O"):
        return []
    numbers = match["numbers"].replace(",", " ").split()
    if name in ("PU", "PD", "PA", "PR") and len(numbers) > 2:
        return [f"{name}{','.join(numbers[at : at + 2])};" for at in range(0, len(numbers), 2)]
    return [f"{name}{','.join(numbers)};"]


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
