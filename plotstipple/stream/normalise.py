"""Turning any program into plain ASCII with one command a line, which is what gets streamed.

G-code and EBB files keep their line numbers, so that a fault names the user's own line. Every wait
for a person becomes `; pause: TEXT`, since the host does the waiting. Where a pause and a command
share a line, they stand in the order of their effects: `G0 X9; pause: A` or `; pause: A;G0 X9`.
"""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator

from plotstipple.machines.writer import PAUSE_COMMENT, sanitise_text
from plotstipple.util.errors import InputError
from plotstipple.util.files import detect_encoding

_MAX_RUN_CHARACTERS = 1 << 24  # An HP-GL instruction may list a whole drawing.
_PAUSE = re.compile(rf"{PAUSE_COMMENT}[^;\n]*;?".encode())
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def split_commands(block: bytes, offset: int) -> Iterator[tuple[str, int]]:
    """Yield each command or pause of normalised lines that begin at `offset`, with where it ends.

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
    """Normalised lines as the machine gets them."""
    return _PAUSE.sub(b"", block)


def decode_text(chunks: Iterable[bytes]) -> Iterator[str]:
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


def whole_lines(texts: Iterable[str]) -> Iterator[str]:
    """Regroup text into blocks that end with a line."""
    tail = ""
    for text in texts:
        lines, newline, tail = (tail + text).rpartition("\n")
        check_run_length(tail)
        yield lines + newline
    if tail:
        yield tail + "\n"


def check_run_length(tail: str) -> None:
    """Refuse an unfinished command that would fill the memory."""
    if len(tail) > _MAX_RUN_CHARACTERS:
        raise InputError(f"A command runs on for more than {_MAX_RUN_CHARACTERS:,} characters.")


def require_ascii(command: str) -> str:
    """Return a command, or refuse it if it is not printable ASCII."""
    if not command.isascii() or _CONTROL.search(command):
        raise InputError(f"{command[:40]!a} holds a character that no machine reads. Remove it.")
    return command


def format_pause(text: str) -> str:
    """The line that makes the host wait for a person."""
    return PAUSE_COMMENT + (sanitise_text(text) or "The program pauses here")
