"""A normalised program in a file, from which it is read as often as a plot needs."""

import itertools
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Container, Iterable, Iterator
from typing import IO

from plotstipple.machines.writer import PAUSE_COMMENT
from plotstipple.stream.normalise import decode_text, split_commands, strip_pauses
from plotstipple.util.errors import PlotstippleError

Normaliser = Callable[[Iterable[str]], Iterator[str]]

_BLOCK_BYTES = 1 << 16


class ProgramFile:
    """An open file of normalised lines. It is closed when the last job that uses it is dropped."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()
        weakref.finalize(self, file.close)

    @property
    def n_bytes(self) -> int:
        """The file's size."""
        return os.fstat(self._file.fileno()).st_size

    def blocks(self, offset: int = 0) -> Iterator[bytes]:
        """Yield whole lines, many at a time. Several readers may be at work at once."""
        while True:
            with self._lock:
                self._file.seek(offset)
                block = self._file.read(_BLOCK_BYTES) + self._file.readline()
            if not block:
                return
            offset += len(block)
            yield block


def copy_program(chunks: Iterable[bytes], normalise: Normaliser) -> ProgramFile:
    """Copy a program into a temporary file, normalised."""
    return _store(block.encode("ascii") for block in normalise(decode_text(chunks)))


def blank_lines(program: ProgramFile, numbers: Container[int]) -> tuple[ProgramFile, list[str]]:
    """Copy a program without the commands on some lines, and return those. Pauses stay."""
    left_out: list[str] = []
    counter = itertools.count(1)

    def kept(line: bytes) -> bytes:
        if next(counter) not in numbers:
            return line
        command = strip_pauses(line).strip()
        left_out.append(command.decode("ascii"))
        texts = (text for text, _ in split_commands(line, 0) if text.startswith(PAUSE_COMMENT))
        return f"{next(texts, '')}\n".encode("ascii")

    blocks = (b"".join(map(kept, block.splitlines(keepends=True))) for block in program.blocks())
    return _store(blocks), left_out


def _store(blocks: Iterable[bytes]) -> ProgramFile:
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        program = ProgramFile(file)
        file.writelines(blocks)
        file.flush()
    except OSError as error:
        raise PlotstippleError(
            f"Cannot copy the job into {tempfile.gettempdir()}: {error.strerror}. Make room there."
        ) from None
    return program
