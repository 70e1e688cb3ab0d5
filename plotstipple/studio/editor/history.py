"""The undo history."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.plot_cost import PlotCost
from plotstipple.studio.editor.time_limit import Trade

MAX_ENTRIES = 500
MAX_BYTES = 1 << 30


@dataclasses.dataclass(eq=False)
class UndoEntry:
    """A state and what led to it. Its document is replaced as that gets drawn and ordered.

    Attributes:
        gesture: Names the drag of a slider, so that all of it is one step.
        trade: What its time limit costs, if it has one.
        failure: Why it could not be drawn.
    """

    label: str
    document: Document
    gesture: str | None = None
    figures: PlotCost | None = None
    trade: Trade | None = None
    failure: str | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class StoredEntry:
    """An entry from an earlier run. It stays on disk until undo or redo comes to it."""

    label: str
    load: Callable[[], Document]


class Snapshot(NamedTuple):
    """A history at one moment, oldest step first.

    Attributes:
        has_new_work: Whether this run has changed anything. Opening, undo and redo do not count.
    """

    entries: tuple[tuple[str, Document | StoredEntry], ...]
    current: int
    document: Document
    has_new_work: bool


class History:
    """The oldest steps are let go once there are too many, or they take too much memory."""

    def __init__(self) -> None:
        self.current: UndoEntry | None = None
        self._earlier: list[UndoEntry | StoredEntry] = []
        self._undone: list[UndoEntry | StoredEntry] = []

    @property
    def undo_label(self) -> str | None:
        return self.current.label if self.current and self._earlier else None

    @property
    def redo_label(self) -> str | None:
        return self._undone[-1].label if self._undone else None

    def restore(self, entries: Sequence[StoredEntry], current: int) -> None:
        """Go on from the history of an earlier run."""
        self.current = _load_entry(entries[current])
        self._earlier, self._undone = [*entries[:current]], [*entries[:current:-1]]

    def snapshot(self, *, has_new_work: bool) -> Snapshot:
        assert self.current is not None
        entries = tuple(
            (entry.label, entry.document if isinstance(entry, UndoEntry) else entry)
            for entry in (*self._earlier, self.current, *reversed(self._undone))
        )
        return Snapshot(entries, len(self._earlier), self.current.document, has_new_work)

    def push(self, entry: UndoEntry) -> None:
        last = self.current
        if last and not (entry.gesture and self._earlier and last.gesture == entry.gesture):
            self._earlier.append(last)
        self.current = entry
        self._undone.clear()
        del self._earlier[: -max(1, self._n_affordable(entry) - 1)]

    def undo(self) -> None:
        self._move(self._earlier, self._undone)

    def redo(self) -> None:
        self._move(self._undone, self._earlier)

    def _move(
        self, source: list[UndoEntry | StoredEntry], sink: list[UndoEntry | StoredEntry]
    ) -> None:
        if source and self.current:
            entry = _load_entry(source[-1])  # First, so that a failure changes nothing.
            sink.append(self.current)
            self.current = entry
            source.pop()

    def _n_affordable(self, newest: UndoEntry) -> int:
        seen: set[int] = set()
        n_bytes = 0
        for n_entries, entry in enumerate((newest, *reversed(self._earlier))):
            for identity, size in (
                _list_buffers(entry.document) if isinstance(entry, UndoEntry) else ()
            ):
                n_bytes += size * (identity not in seen)
                seen.add(identity)
            if n_bytes > MAX_BYTES or n_entries == MAX_ENTRIES:
                return n_entries
        return len(self._earlier) + 1


def _load_entry(entry: UndoEntry | StoredEntry) -> UndoEntry:
    return entry if isinstance(entry, UndoEntry) else UndoEntry(entry.label, entry.load())


def _list_buffers(document: Document) -> list[tuple[int, int]]:
    """List the large things that a document keeps alive, each by its identity and its bytes."""
    held = [(id(document.picture.data), len(document.picture.data))] if document.picture else []
    for layer in document.drawing.layers if document.drawing else ():
        marks = layer.marks
        held.append((id(marks), marks.xy_mm.nbytes + 2 * marks.starts.nbytes + len(marks)))
    return held
