"""A history on disk, so that undo outlives the studio.

The folder has `index.json`, a .stipple file for each step, and the pictures and masks that those
hold, taken out so that each is stored once. No file but the index ever changes.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from plotstipple.api.drawing.load import load
from plotstipple.api.drawing.save import save
from plotstipple.formats.page_fit import check_version
from plotstipple.formats.stipple import MAX_FILE_BYTES
from plotstipple.model.profiles import prefix_errors
from plotstipple.studio.editor import document_io
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.history import Snapshot, StoredStep
from plotstipple.util.errors import InputError
from plotstipple.util.files import atomic_write, read_bytes

VERSION = 1
MAX_BYTES = 256 << 20

_INDEX = "index.json"
_MAX_INDEX_BYTES = 64 << 20
_FILE_NAME = re.compile(r"step-[0-9a-f]+\.stipple|file-[0-9a-f]+")


class _Record(NamedTuple):
    """A step's files, and the part of its work that a .stipple file does not hold."""

    drawing: str
    attachments: dict[str, str]
    styled: dict[str, tuple[Any, Any]]

    @property
    def files(self) -> list[str]:
        return [self.drawing, *self.attachments.values()]


class _Index(NamedTuple):
    steps: list[tuple[str, _Record]]
    current: int
    has_new_work: bool


def folder_of(copy: Path) -> Path:
    """Where the history of a copy lies."""
    return copy.with_suffix(".history")


def has_new_work(copy: Path) -> bool:
    """Tell whether the run that wrote a copy changed anything. In doubt, it did."""
    try:
        return _read_index(folder_of(copy)).has_new_work
    except InputError:
        return True


def _read_index(folder: Path) -> _Index:
    text = read_bytes(folder / _INDEX, max_bytes=_MAX_INDEX_BYTES)
    with prefix_errors(folder / _INDEX):
        try:
            values = json.loads(text)
            check_version("history", values["version"], VERSION)
            steps = [(str(step["label"]), _record_of(step)) for step in values["steps"]]
            current = range(len(steps)).index(values["current"])
            return _Index(steps, current, values["has_new_work"] is not False)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError("It is damaged.") from None


def _record_of(step: dict[str, Any]) -> _Record:
    styled = {key: (before, given) for key, (before, given) in dict(step["styled"]).items()}
    record = _Record(step["drawing"], dict(step["attachments"]), styled)
    if not all(map(_FILE_NAME.fullmatch, record.files)):
        raise ValueError("not one of our names")
    return record


class HistoryFolder:
    """Writes this run's history. It may go on from an earlier run's, which it never changes."""

    def __init__(self, copy: Path) -> None:
        self._folder = folder_of(copy)
        self._earlier = self._folder
        self._records: dict[Document | StoredStep, _Record] = {}

    def read(self, copy: Path, new_folder: Callable[[], Path]) -> tuple[list[StoredStep], int]:
        """Return the steps of an earlier copy, not yet loaded, and the index of the current one."""
        index = _read_index(folder_of(copy))
        self._earlier = folder_of(copy)
        read_once = functools.lru_cache(maxsize=8)(self._read)  # Steps share their picture.

        def work_of(record: _Record) -> Document:
            drawing = load(path := self._find(record.drawing))
            files = {name: read_once(file) for name, file in record.attachments.items()}
            with prefix_errors(path):
                drawing = dataclasses.replace(drawing, attachments=files)
                work = document_io.restored(drawing, copy.name, new_folder())
            return dataclasses.replace(work, styled=record.styled)

        self._records = {
            StoredStep(label, functools.partial(work_of, record)): record
            for label, record in index.steps
        }
        return [step for step in self._records if isinstance(step, StoredStep)], index.current

    def write(self, snapshot: Snapshot) -> None:
        """Write the steps that are new, then the index, and then delete what it no longer lists."""
        self._folder.mkdir(exist_ok=True)
        steps, current = snapshot.steps, snapshot.current
        sizes: dict[str, int] = {}
        listed: dict[int, _Record] = {}
        for index in sorted(range(len(steps)), key=lambda index: abs(index - current)):
            if len(listed) > 2 and sum(sizes.values()) > MAX_BYTES:
                break
            try:
                record = self._written(steps[index][1])
            except InputError:  # One step that cannot be stored must not cost all the others.
                if index == current:
                    raise
                continue
            listed[index] = record
            sizes |= {name: (self._folder / name).stat().st_size for name in record.files}
        order = sorted(listed)
        values = {
            "version": VERSION,
            "has_new_work": snapshot.has_new_work,
            "current": order.index(current),
            "steps": [{"label": steps[index][0], **listed[index]._asdict()} for index in order],
        }
        with atomic_write(self._folder / _INDEX) as file:
            file.write(json.dumps(values).encode())
        self._delete_unused(snapshot, listed)

    def _delete_unused(self, snapshot: Snapshot, listed: dict[int, _Record]) -> None:
        self._records = {
            work: self._records[work]
            for index, (_, work) in enumerate(snapshot.steps)
            if index in listed or isinstance(work, StoredStep)  # Those are nowhere else.
        }
        used = {name for record in self._records.values() for name in record.files}
        for path in self._folder.iterdir():
            if _FILE_NAME.fullmatch(path.name) and path.name not in used:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _written(self, work: Document | StoredStep) -> _Record:
        record = self._records.get(work)
        missing = [name for name in record.files if not self._has(name)] if record else []
        if isinstance(work, Document) and (record is None or missing):
            record = self._records[work] = self._write_work(work)
        else:
            for name in missing:
                try:
                    os.link(self._earlier / name, self._folder / name)
                except OSError:
                    self._write_file(name, self._read(name))
        assert record is not None
        return record

    def _write_work(self, work: Document) -> _Record:
        drawing, files = document_io.stored(work), {}
        for name, data in drawing.attachments.items():
            files[name] = f"file-{hashlib.sha256(data).hexdigest()[:32]}"
            if not self._has(files[name]):
                self._write_file(files[name], data)
        record = _Record(f"step-{secrets.token_hex(8)}.stipple", files, dict(work.styled))
        save(dataclasses.replace(drawing, attachments={}), self._folder / record.drawing)
        return record

    def _write_file(self, name: str, data: bytes) -> None:
        with atomic_write(self._folder / name) as file:
            file.write(data)

    def _has(self, name: str) -> bool:
        return (self._folder / name).exists()

    def _find(self, name: str) -> Path:
        return (self._folder if self._has(name) else self._earlier) / name

    def _read(self, name: str) -> bytes:
        return read_bytes(self._find(name), max_bytes=MAX_FILE_BYTES)
