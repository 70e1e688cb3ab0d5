"""Normalising HP-GL: one instruction a line, and one point an instruction."""

import itertools
import re
from collections.abc import Iterable, Iterator

from plotstipple.machines.writer import PAUSE_COMMENT
from plotstipple.stream.normalise import check_run_length, format_pause
from plotstipple.util.errors import InputError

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
