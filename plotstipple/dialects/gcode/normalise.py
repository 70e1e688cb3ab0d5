"""Normalising G-code: no comments, line numbers or checksums, and pauses for M0, M1 and M6."""

import itertools
import re
from collections.abc import Iterable, Iterator

from plotstipple.machines.writer import PAUSE_COMMENT, sanitise_text
from plotstipple.stream.normalise import format_pause, require_ascii, whole_lines

_NOT_PLAIN = re.compile(r"[^A-Z0-9 .,$=+\n-]|^[N ]|M ?0*[016](?![0-9.])", re.M)
_PAGE_TAG = re.compile(r"; page from [-0-9. ]{3,34} to [-0-9. ]{3,34}")
_COMMENT = re.compile(r"\(([^)]*)\)?|;(.*)")
_NUMBERING = re.compile(r"^N\d+\s*|\*\d+$|^%$")
_STOP = re.compile(r"M ?0*[01](?![0-9.])")
_TOOL_CHANGE = re.compile(r"M ?0*6(?![0-9.])")
_TOOL = re.compile(r"(?<![A-Z])T ?(\d+)")
_GCODE_WORDS = re.compile(r"(?:[A-Z] *[-+]?(?:\d+(?:\.\d*)?|\.\d+) *)+")
_TIMED_STOP = re.compile(r"[PS]0*(?:[1-9]\d*(?:\.\d*)?|\.0*[1-9]\d*)")
_MESSAGE = re.compile(r"(M11[78]) (.*)")


def normalise_gcode(texts: Iterable[str], *, stop_has_message: bool = False) -> Iterator[str]:
    """With `stop_has_message`, what follows M0 is a time-out and a message, as on Marlin."""
    has_paused = False
    for block in whole_lines(texts):
        if not _NOT_PLAIN.search(block):
            has_paused = has_paused and not block.strip()
            yield block
            continue
        lines = block.split("\n")
        for index, line in enumerate(lines):
            if _NOT_PLAIN.search(line):
                lines[index] = _normalise_line(line.strip(), has_paused, stop_has_message)
            if line:
                has_paused = line.startswith(PAUSE_COMMENT)
        yield "\n".join(lines)


def _normalise_line(line: str, has_paused: bool, stop_has_message: bool) -> str:
    """`has_paused` says that the line before already stands for this one's M0."""
    if line.startswith(PAUSE_COMMENT):
        return format_pause(line.removeprefix(PAUSE_COMMENT))
    if _PAGE_TAG.fullmatch(line):
        return line
    remark = " ".join(itertools.chain(*_COMMENT.findall(line)))
    as_typed = " ".join(_COMMENT.sub(" ", line).split())
    command = _NUMBERING.sub("", as_typed.upper()).strip()
    if message := _MESSAGE.fullmatch(command):
        return f"{message[1]} {sanitise_text(message[2])}"
    change = _TOOL_CHANGE.search(command)
    stop = change or _STOP.search(command)
    if not stop:
        return require_ascii(command)
    before, after = command[: stop.start()].strip(), command[stop.end() :].strip()
    tool = _TOOL.search(command) if change else None
    if tool:
        before, after = _TOOL.sub("", before).strip(), _TOOL.sub("", after).strip()
    if stop_has_message and not (change or before) and (timed := _TIMED_STOP.match(after)):
        return f"G4 {timed[0]}"  # It goes on by itself.
    # Marlin shows whatever follows. GRBL runs it, so there only prose is a message.
    if (stop_has_message and not before) or not _GCODE_WORDS.fullmatch(after):
        typed = re.search(re.escape(after), as_typed, re.I)
        remark, after = f"{typed[0] if typed else after} {remark}", ""
    rest = require_ascii(f"{before} {after}".strip())
    if change:  # A tool is changed before the line's move, and a stop comes after it.
        pause = format_pause(f"Put in pen {tool[1] if tool else ''} {remark}")
        return f"{pause};{rest}" if rest else pause
    return rest if has_paused else rest + format_pause(remark)
