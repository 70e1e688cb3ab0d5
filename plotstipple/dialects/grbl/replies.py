"""Reading what GRBL, grblHAL and FluidNC say."""

import re
from typing import NamedTuple

from plotstipple.stream.commands import Point
from plotstipple.util.errors import quote

_NUMBER = r"(-?\d{1,9}(?:\.\d{1,9})?)"
_POSITION = re.compile(rf"(MPos|WPos|WCO):{_NUMBER},{_NUMBER}(?:,{_NUMBER})?")
_STATE = re.compile(r"<([A-Za-z]+(?::\d+)?)(?:[|,].*)?>")
_OLD_STATES = ("Idle", "Run", "Hold", "Home", "Alarm", "Check", "Door")
_STORED_OFFSET = re.compile(rf"\[(G5[4-9]|G92):{_NUMBER},{_NUMBER},{_NUMBER}")
_TOOL_LENGTH = re.compile(rf"\[TLO:{_NUMBER}")
_ACTIVE_SYSTEM = re.compile(r"\[(?:GC:)?G[\d.]+ (G5[4-9]) ")
_SETTING = re.compile(rf"\$(\d{{1,4}})={_NUMBER}")
_OPTIONS = re.compile(r"\[OPT:[^,]*,(\d{1,5}),(\d{1,7})")

_ERRORS = {
    1: "a word has no letter",
    2: "a number is malformed",
    3: "the $ command is unknown",
    5: "homing is switched off, by $22=0",
    8: "the machine is not idle",
    9: "the machine is locked by an alarm",
    11: "the line is too long",
    20: "the command is not supported",
    21: "two commands on the line clash",
    22: "no feed rate is set",
    24: "two commands want the axes",
    25: "a word is repeated",
    33: "the arc's end is impossible",
    45: "a limit switch is pressed, so move the carriage off it",
}
_ALARMS = {
    1: "a limit switch was hit",
    2: "a move would pass the soft limits",
    3: "it was reset while moving",
    **dict.fromkeys((4, 5), "probing failed"),
    **dict.fromkeys(range(6, 11), "homing failed"),
    11: "it must home",
    12: "a limit switch is pressed",
}


class StatusReport(NamedTuple):
    """A status report, in the units that `$13` selects. Each position is None if left out."""

    state: str
    machine: Point | None
    work: Point | None
    offset: Point | None
    is_old: bool = False  # From version 0.9, whose `$10` can leave out both positions.


def read_report(line: str) -> StatusReport | None:
    """Read a report of version 0.9 or 1.1; None for any other line."""
    state = _STATE.fullmatch(line)
    if not state:
        return None
    points = {
        name: (float(x), float(y), float(z or 0)) for name, x, y, z in _POSITION.findall(line)
    }
    is_old = "|" not in line
    if not (points.keys() & {"MPos", "WPos"} or (is_old and state[1] in _OLD_STATES)):
        return None
    return StatusReport(state[1], points.get("MPos"), points.get("WPos"), points.get("WCO"), is_old)


def read_offset(lines: list[str]) -> Point | None:
    """The work offset, from the answers to `$#` and `$G`."""
    text = "\n".join(lines)
    stored = {name: [float(n) for n in numbers] for name, *numbers in _STORED_OFFSET.findall(text)}
    system, tool = _ACTIVE_SYSTEM.search(text), _TOOL_LENGTH.search(text)
    if not (system and tool and stored.keys() >= {system[1], "G92"}):
        return None
    x, y, z = map(sum, zip(stored[system[1]], stored["G92"], strict=True))
    return (x, y, z + float(tool[1]))


def read_settings(lines: list[str]) -> dict[int, float]:
    """Read the answer to `$$`."""
    matches = filter(None, map(_SETTING.match, lines))
    return {int(match[1]): float(match[2]) for match in matches}


def read_sizes(lines: list[str]) -> tuple[int, int] | None:
    """The planner's moves and the receive buffer's bytes, if the answer to `$I` has them."""
    match = _OPTIONS.search("\n".join(lines))
    return (int(match[1]), int(match[2])) if match else None


def is_banner(line: str) -> bool:
    """Tell whether a line announces a restart. FluidNC's owners can reword the first kind."""
    return line.lower().startswith(("grbl", "[msg:info: fluidnc", "rst:0x"))


def refusal(command: str, line: str, device_name: str) -> str:
    """The message for an `error` that answers a command."""
    if line == "error:46":
        return must_home(device_name)
    return f"The machine refused {quote(command)}: {explain_code(line)}."


def must_home(device_name: str) -> str:
    """The message for a grblHAL that cannot be unlocked."""
    return (
        "The machine must home before it moves ($22), so it cannot be parked by hand. Run "
        f"'plotstipple home --device {device_name}', which sends $H, and then set the origin."
    )


def explain_code(line: str) -> str:
    """Add its meaning to an error or an alarm."""
    kind, _, code = line.partition(":")
    meanings = _ALARMS if kind == "ALARM" else _ERRORS
    meaning = meanings.get(int(code)) if re.fullmatch(r"[0-9]{1,4}", code) else None
    return f"{line[:60]} ({meaning})" if meaning else line[:60]
