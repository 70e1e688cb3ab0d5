"""Stopping a command from overwriting its own inputs.

`files.py` reports each file that is opened or written. Whichever of the two comes second is
refused, so no command has to list its inputs.
"""

import contextlib
import dataclasses
import os
from collections.abc import Hashable, Iterator
from contextvars import ContextVar
from pathlib import Path

from plotstipple.util.errors import InputError


@dataclasses.dataclass(frozen=True)
class _Files:
    inputs: dict[Hashable, Path] = dataclasses.field(default_factory=dict)
    outputs: dict[Hashable, Path] = dataclasses.field(default_factory=dict)


_files: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextlib.contextmanager
def protect_inputs() -> Iterator[None]:
    """Let this thread write no file that it reads within the block. Blocks may nest."""
    token = _files.set(_files.get() or _Files())
    try:
        yield
    finally:
        _files.reset(token)


def note_input(path: Path) -> Path:
    """Record and return a file that is read, now or later. Refuse it if it is to be written."""
    if (files := _files.get()) and (output := _record(path, files.inputs, files.outputs)):
        raise _overwrite_error(path, output)
    return path


def note_output(path: Path) -> None:
    """Record a file that is written, now or later. Refuse it if it is also read."""
    if (files := _files.get()) and (source := _record(path, files.outputs, files.inputs)):
        raise _overwrite_error(source, path)


def _record(path: Path, own: dict[Hashable, Path], others: dict[Hashable, Path]) -> Path | None:
    """Add a file to `own`, and return its name among `others`, if it has one."""
    if (identity := _identity(path)) is None:
        return None
    own[identity] = path
    other = others.get(identity)
    # The inode of a file that has since been replaced may have been reused.
    return other if other and _identity(other) == identity else None


def _identity(path: Path) -> Hashable:
    """Return the inode, which links and other letter cases share. None if there is no file."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    if found.st_ino:
        return found.st_dev, found.st_ino
    return os.path.normcase(os.path.realpath(path))  # Some network drives have no inodes.


def _overwrite_error(source: Path, output: Path) -> InputError:
    alias = "" if source == output else f" as {source}"
    return InputError(f"{output} is also being read{alias}, and would be lost. Use another name.")
