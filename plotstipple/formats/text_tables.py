"""A quick look at a text file with a row for each dot, before time and memory are spent on it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from plotstipple.util.errors import InputError
from plotstipple.util.files import detect_encoding, open_input
from plotstipple.util.limits import MAX_DOTS

_MAX_LINE_CHARACTERS = 1 << 20
_HEAD_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 18
_LOWER_CASE_BIT = 0x20


def read_head(path: Path, *, max_bytes: int) -> str:
    """Return the first megabyte as text. Lines end in LF."""
    with open_input(path, max_bytes=max_bytes) as file:
        data = file.read(_HEAD_BYTES)
    text = data.decode(encoding := detect_encoding(data), errors="replace")
    if encoding == "utf-8" and "\N{REPLACEMENT CHARACTER}" in text[:-1]:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def check_row_count(path: Path, *, n_titles: int, end_letter: str | None = None) -> None:
    """Refuse a file with more rows than there may be dots, or an endless one.

    The rows follow `n_titles` lines, and end before the first line with `end_letter` in either
    case. Empty lines never count.
    """
    n_lines, n_unbroken, was_in_line = 0, 0, False
    with open_input(path, max_bytes=path.stat().st_size) as file:
        for codes in _code_units(file):
            is_in_line = (codes != ord("\n")) & (codes != ord("\r"))
            n_unbroken = n_unbroken + len(codes) if is_in_line.all() else 0
            if n_unbroken > _MAX_LINE_CHARACTERS:
                raise InputError(f"{path} has a line too long for a row. Give each dot its own.")
            is_start = is_in_line > np.concatenate([[was_in_line], is_in_line[:-1]])
            if end_letter and (is_end := codes | _LOWER_CASE_BIT == ord(end_letter)).any():
                n_so_far = n_lines + np.cumsum(is_start)[is_end]
                if (n_so_far > n_titles).any():
                    n_lines = int(n_so_far[n_so_far > n_titles][0]) - 1
                    break
            n_lines += int(np.count_nonzero(is_start))
            was_in_line = is_in_line[-1]
    if n_lines - n_titles > MAX_DOTS:
        raise InputError(
            f"{path} has {n_lines - n_titles:,} rows, and the limit is {MAX_DOTS:,}. "
            "Split it, or keep fewer dots."
        )


def _code_units(file: BinaryIO) -> Iterator[NDArray[Any]]:
    head = file.read(4)
    width = {"utf-16": 2, "utf-32": 4}.get(detect_encoding(head)[:6], 1)
    order = ">" if head[0] in (0, 0xFE) else "<"
    file.seek(0)
    while len(block := file.read(_BLOCK_BYTES)) >= width:
        yield np.frombuffer(block, f"{order}u{width}", len(block) // width)
