"""Turning any program into plain ASCII with one command a line, which is what gets streamed.

G-code and EBB files keep their line numbers, so that a fault names the user's own line. Every wait
for a person becomes `; pause: TEXT`, since the host does the waiting. Where a pause and a command
share a line, they stand in the order of their effects: `G0 X9; pause: A` or `; pause: A;G0 X9`.
"""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

from plotstipple.machines.writer import PAUSE_COMMENT, harmless
from plotstipple.model.device import Dialect
from plotstipple.util.errors import InputError
from plotstipple.util.files import detect_encoding

PAGE_COMMENT = "; page from "

_LONGEST_RUN = 1 << 24  # An HP-GL instruction may list a whole drawing.
_NOT_PLAIN = re.compile(r"[^A-Z0-9 .,$=+\n-]|^[N ]|M ?0*[016](?![0-9.])", re.M)
_PAGE_TAG = re.compile(rf"{PAGE_COMMENT}[-0-9. ]{{3,34}} to [-0-9. ]{{3,34}}")
_COMMENT = re.compile(r"\(([^)]*)\)?|;(.*)")
_NUMBERING = re.compile(r"^N\d+\s*|\*\d+$|^%$")
_STOP = re.compile(r"M ?0*[01](?![0-9.])")
_TOOL_CHANGE = re.compile(r"M ?0*6(?![0-9.])")
_TOOL = re.compile(r"(?<![A-Z])T ?(\d+)")
_GCODE_WORDS = re.compile(r"(?:[A-Z] *[-+]?(?:\d+(?:\.\d*)?|\.\d+) *)+")
_TIMED_STOP = re.compile(r"[PS]0*(?:[1-9]\d*(?:\.\d*)?|\.0*[1-9]\d*)")
_PAUSE = re.compile(rf"{PAUSE_COMMENT}[^;\n]*;?".encode())
_MESSAGE = re.compile(r"(M11[78]) (.*)")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
_INSTRUCTION = re.compile(
    rf"(?P<pause>^{PAUSE_COMMENT}.*\n)"
    r"|\x1b(?:\.[@HIMNPQST][\d;]*:|\..|%-?\d*[AB]|E)"
    r"|(?P<label>[Ll][Bb][^\x03]*\x03?)"
    r'|[Cc][Oo]\s*"[^"]*"'
    r"|(?P<name>[A-Za-z]{2})(?P<numbers>[-+0-9., \t\n]*)"
    r"|(?P<junk>[^\s;\x03\x1a])",
    re.M,
)
_HPGL_LOOKAHEAD = 256


def tidy_lines(chunks: Iterable[bytes], dialect: Dialect) -> Iterator[str]:
    """Yield the program in blocks of whole lines, each line ended by LF."""
    text = _decoded(chunks)
    if dialect == "hpgl":
        return _tidy_hpgl(text)
    return map(_tidy_ebb, _whole_lines(text)) if dialect == "ebb" else _tidy_gcode(text, dialect)


def split_commands(block: bytes, offset: int) -> Iterator[tuple[str, int]]:
    """Yield each command or pause of tidy lines that begin at `offset`, with where it ends.

    A line with neither gives an empty text.
    """
    for line in block.decode("ascii").split("\n")[:-1]:
        start, offset = offset, offset + len(line) + 1
        if PAUSE_COMMENT not in line:
            yield line, offset
            continue
        before, _, rest = line.partition(PAUSE_COMMENT)
        text, _, after = rest.partition(";")
        if before:
            yield before, start + len(before)
        yield PAUSE_COMMENT + text, offset - (len(after) + 1 if after else 0)
        if after:
            yield after, offset


def strip_pauses(block: bytes) -> bytes:
    """Tidy lines as the machine gets them."""
    return _PAUSE.sub(b"", block)


def _decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    """Decode, with LF for every line end. Only comments can hold what will not decode."""
    rest = iter(chunks)
    head = b""
    while len(head) < 4 and (chunk := next(rest, None)) is not None:
        head += chunk
    after_return = False
    for text in codecs.iterdecode(itertools.chain([head], rest), detect_encoding(head), "replace"):
        if "\0" in text:
            raise InputError("This is not a program: G-code, HP-GL and EBB commands are text.")
        whole = text.removeprefix("\n") if after_return else text
        after_return = text.endswith("\r")
        yield whole.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")


def _whole_lines(texts: Iterable[str]) -> Iterator[str]:
    tail = ""
    for text in texts:
        lines, newline, tail = (tail + text).rpartition("\n")
        _check_run(tail)
        yield lines + newline
    if tail:
        yield tail + "\n"


def _check_run(tail: str) -> None:
    if len(tail) > _LONGEST_RUN:
        raise InputError(f"A command runs on for more than {_LONGEST_RUN:,} characters.")


def _plain(command: str) -> str:
    if not command.isascii() or _CONTROL.search(command):
        raise InputError(f"{command[:40]!a} holds a character that no machine reads. Remove it.")
    return command


def _pause(text: str) -> str:
    return PAUSE_COMMENT + (harmless(text) or "The program pauses here")


def _tidy_ebb(block: str) -> str:
    lines = []
    for line in block.split("\n"):
        if line.startswith(PAUSE_COMMENT):
            lines.append(_pause(line.removeprefix(PAUSE_COMMENT)))
        else:
            lines.append(_plain("".join(line.partition(";")[0].upper().split())))
    return "\n".join(lines)


def _tidy_gcode(texts: Iterable[str], dialect: Dialect) -> Iterator[str]:
    has_paused = False
    for block in _whole_lines(texts):
        if not _NOT_PLAIN.search(block):
            has_paused = has_paused and not block.strip()
            yield block
            continue
        lines = block.split("\n")
        for index, line in enumerate(lines):
            if _NOT_PLAIN.search(line):
                lines[index] = _tidy_gcode_line(line.strip(), has_paused, dialect == "marlin")
            if line:
                has_paused = line.startswith(PAUSE_COMMENT)
        yield "\n".join(lines)


def _tidy_gcode_line(line: str, has_paused: bool, is_marlin: bool) -> str:
    """`has_paused` says that the line before already stands for this one's M0."""
    if line.startswith(PAUSE_COMMENT):
        return _pause(line.removeprefix(PAUSE_COMMENT))
    if _PAGE_TAG.fullmatch(line):
        return line
    remark = " ".join(itertools.chain(*_COMMENT.findall(line)))
    as_typed = " ".join(_COMMENT.sub(" ", line).split())
    command = _NUMBERING.sub("", as_typed.upper()).strip()
    if message := _MESSAGE.fullmatch(command):
        return f"{message[1]} {harmless(message[2])}"
    change = _TOOL_CHANGE.search(command)
    stop = change or _STOP.search(command)
    if not stop:
        return _plain(command)
    before, after = command[: stop.start()].strip(), command[stop.end() :].strip()
    tool = _TOOL.search(command) if change else None
    if tool:
        before, after = _TOOL.sub("", before).strip(), _TOOL.sub("", after).strip()
    if is_marlin and not (change or before) and (timed := _TIMED_STOP.match(after)):
        return f"G4 {timed[0]}"  # It goes on by itself.
    # Marlin shows whatever follows. GRBL runs it, so there only prose is a message.
    if (is_marlin and not before) or not _GCODE_WORDS.fullmatch(after):
        typed = re.search(re.escape(after), as_typed, re.I)
        remark, after = f"{typed[0] if typed else after} {remark}", ""
    rest = _plain(f"{before} {after}".strip())
    if change:  # A tool is changed before the line's move, and a stop comes after it.
        return _pause(f"Put in pen {tool[1] if tool else ''} {remark}") + f";{rest}" * bool(rest)
    return rest if has_paused else rest + _pause(remark)


def _tidy_hpgl(texts: Iterable[str]) -> Iterator[str]:
    """Device control and queries are left out, since their answers would confuse the host's."""
    tail = ""
    for text in itertools.chain(texts, [None]):
        block, tail = tail + (text or ""), ""
        last_safe = len(block) - (0 if text is None else _HPGL_LOOKAHEAD)
        lines: list[str] = []
        for match in _INSTRUCTION.finditer(block):
            if match.end() > last_safe:  # It may go on in the next piece.
                tail = block[match.start() :]
                break
            lines += _hpgl_lines(match)
        else:
            tail = block[max(last_safe, 0) :]
        _check_run(tail)
        yield "".join(f"{line}\n" for line in lines)


def _hpgl_lines(match: re.Match[str]) -> list[str]:
    if match["pause"]:
        return [_pause(match["pause"].removeprefix(PAUSE_COMMENT))]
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
