"""The states that a work has been through, for undo and redo."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.plot_cost import Figures

MOST_STEPS = 500
MOST_BYTES = 1 << 30


@dataclasses.dataclass(eq=False)
class UndoEntry:
    """A state and what led to it. Its work is replaced as that gets drawn and ordered.

    Attributes:
        gesture: Names the drag of a slider, so that all of it is one step.
        trouble: Why it could not be drawn.
    """

    label: str
    work: Document
    gesture: str | None = None
    figures: Figures | None = None
    trouble: str | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class StoredStep:
    """A step of an earlier run. It stays on disk until undo or redo comes to it."""

    label: str
    load: Callable[[], Document]


class Snapshot(NamedTuple):
    """A history at one moment, oldest step first.

    Attributes:
        has_new_work: Whether this run has changed anything. Opening, undo and redo do not count.
    """

    steps: tuple[tuple[str, Document | StoredStep], ...]
    current: int
    work: Document
    has_new_work: bool


class History:
    """The oldest steps are let go once there are too many, or they take too much memory."""

    def __init__(self) -> None:
        self.current: UndoEntry | None = None
        self._earlier: list[UndoEntry | StoredStep] = []
        self._undone: list[UndoEntry | StoredStep] = []

    @property
    def undo_label(self) -> str | None:
        return self.current.label if self.current and self._earlier else None

    @property
    def redo_label(self) -> str | None:
        return self._undone[-1].label if self._undone else None

    def restore(self, steps: Sequence[StoredStep], current: int) -> None:
        """Go on from the history of an earlier run."""
        self.current = _loaded(steps[current])
        self._earlier, self._undone = [*steps[:current]], [*steps[:current:-1]]

    def snapshot(self, *, has_new_work: bool) -> Snapshot:
        assert self.current is not None
        steps = tuple(
            (step.label, step.work if isinstance(step, UndoEntry) else step)
            for step in (*self._earlier, self.current, *reversed(self._undone))
        )
        return Snapshot(steps, len(self._earlier), self.current.work, has_new_work)

    def push(self, step: UndoEntry) -> None:
        last = self.current
        if last and not (step.gesture and self._earlier and last.gesture == step.gesture):
            self._earlier.append(last)
        self.current = step
        self._undone.clear()
        del self._earlier[: -max(1, self._n_affordable(step) - 1)]

    def undo(self) -> None:
        self._move(self._earlier, self._undone)

    def redo(self) -> None:
        self._move(self._undone, self._earlier)

    def _move(
        self, source: list[UndoEntry | StoredStep], sink: list[UndoEntry | StoredStep]
    ) -> None:
        if source and self.current:
            step = _loaded(source[-1])  # First, so that a failure changes nothing.
            sink.append(self.current)
            self.current = step
            source.pop()

    def _n_affordable(self, newest: UndoEntry) -> int:
        seen: set[int] = set()
        n_bytes = 0
        for n_steps, step in enumerate((newest, *reversed(self._earlier))):
            for identity, size in _held_by(step.work) if isinstance(step, UndoEntry) else ():
                n_bytes += size * (identity not in seen)
                seen.add(identity)
            if n_bytes > MOST_BYTES or n_steps == MOST_STEPS:
                return n_steps
        return len(self._earlier) + 1


def _loaded(step: UndoEntry | StoredStep) -> UndoEntry:
    return step if isinstance(step, UndoEntry) else UndoEntry(step.label, step.load())


def _held_by(work: Document) -> list[tuple[int, int]]:
    """List the large things that a work keeps alive, each by its identity and its bytes."""
    held = [(id(work.picture.data), len(work.picture.data))] if work.picture else []
    for layer in work.drawing.layers if work.drawing else ():
        marks = layer.marks
        held.append((id(marks), marks.xy_mm.nbytes + 2 * marks.starts.nbytes + len(marks)))
    return held
