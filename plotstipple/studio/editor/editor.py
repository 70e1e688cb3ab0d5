"""The work in hand: changed by a face, and drawn in the background."""

import contextlib
import dataclasses
import logging
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from plotstipple.model.drawing import Drawing
from plotstipple.model.edits import Edit
from plotstipple.studio.editor import brushes, document_io
from plotstipple.studio.editor.autosave import Keeper
from plotstipple.studio.editor.change_notifier import News, in_words
from plotstipple.studio.editor.document import Document
from plotstipple.studio.editor.history import History, UndoEntry
from plotstipple.studio.editor.history_folder import folder_of
from plotstipple.studio.editor.plot_cost import figures_of
from plotstipple.studio.editor.preview import Sketch, sketch_of
from plotstipple.util import progress
from plotstipple.util.errors import InputError, PlotstippleError

# Ordering waits this long for another stroke, which would only cancel it.
_PAUSE_BEFORE_ORDERING_S = 0.3

_log = logging.getLogger(__name__)


class Shown(NamedTuple):
    """What there is to look at. It may lag behind the work, and its number rises with each."""

    number: int
    drawing: Drawing
    work: Document
    sketch: Sketch | None = None


class _Superseded(BaseException):
    """Unwinds work that a newer change has made pointless, past any `except Exception`."""


class Workbench:
    """Safe to use from many threads. Whatever changes is announced on `news`."""

    def __init__(self) -> None:
        self.news = News()
        self.history = History()
        self.keeper = Keeper(self.news.announce)
        self.shown: Shown | None = None
        self.task: tuple[str, float] | None = None  # A label, and the share that is done.
        self._folder = tempfile.TemporaryDirectory(
            prefix="plotstipple-studio-", ignore_cleanup_errors=True
        )
        self._one_change = threading.Lock()
        self._awaited: UndoEntry | None = None
        self._is_touched = self._has_new_work = False
        self._painter: brushes.Painter | None = None
        self._thread = threading.Thread(target=self._run, name="plotstipple-bench", daemon=True)
        self._thread.start()

    @property
    def work(self) -> Document:
        """The newest work, drawn or not."""
        return self._current().work

    def close(self) -> None:
        """Stop drawing, and finish the copy on disk."""
        self.news.close()
        self.keeper.close()
        self._thread.join(timeout=2)  # A kernel that is compiling cannot be interrupted.
        self._folder.cleanup()

    def new_folder(self) -> Path:
        """Make an empty folder that lasts as long as the workbench."""
        return Path(tempfile.mkdtemp(dir=self._folder.name))

    def open(self, path: Path, name: str | None = None) -> None:
        """Start on a picture or a drawing. Undo goes back to the work before it."""
        with self._one_change, progress.listening(self.news):
            step = self.history.current
            work = document_io.opened(
                path, name or path.name, self.new_folder(), step.work if step else None
            )
            self._turn(lambda: self.history.push(UndoEntry(f"Open {work.name}", work)))

    def recover(self) -> None:
        """Go on with the newest work that an earlier run left, if there is any."""
        for path in document_io.kept_copies():
            try:
                with self._one_change, progress.listening(self.news):
                    self._recover(path)
            except InputError as error:
                self.news.notice(f"Earlier work could not be brought back. {error}")
            else:
                return

    def _recover(self, copy: Path) -> None:
        if folder_of(copy).exists():
            try:
                steps, current = self.keeper.history_folder.read(copy, self.new_folder)
                self._turn(lambda: self.history.restore(steps, current), is_by_user=False)
            except InputError as error:
                self.news.notice(f"The steps to undo could not be brought back. {error}")
            else:
                return
        work = document_io.opened(copy, copy.name, self.new_folder())
        self._turn(
            lambda: self.history.push(UndoEntry(f"Open {work.name}", work)), is_by_user=False
        )

    def change(
        self, label: str, change: Callable[[Document], Document], gesture: str | None = None
    ) -> bool:
        """Make one step that can be undone. Returns False if there was nothing to change."""
        with self._one_change, progress.listening(self.news):
            before = self._current().work
            work = change(before)
            if work is not before:
                self._has_new_work = True
                self._turn(lambda: self.history.push(UndoEntry(label, work, gesture)))
            return work is not before

    def paint(self, label: str, edit: Edit) -> None:
        """Add an edit, and rework only its neighbourhood if the method allows."""

        def painted(work: Document) -> Document:
            if work.picture is None:
                raise InputError(f"{work.name} holds no picture to paint on. Brush its marks.")
            if not brushes.can_paint_locally(work):
                return brushes.with_edit(work, edit)
            if not (self._painter and self._painter.holds(work)):
                self._painter = brushes.Painter(work)
            return self._painter.paint(work, edit)

        self.change(label, painted)

    def undo(self) -> None:
        with self._one_change, progress.listening(self.news):
            self._turn(self.history.undo)

    def redo(self) -> None:
        with self._one_change, progress.listening(self.news):
            self._turn(self.history.redo)

    def finished(self) -> Document:
        """Wait until the newest work is drawn and in plot order."""
        with self.news.changed:
            while not (step := self._current()).work.is_finished:
                if step.trouble or self.news.is_closed:
                    raise InputError(step.trouble or "The studio has stopped.")
                if self._awaited is not step:
                    self._awaited = step
                    self.news.changed.notify_all()
                self.news.changed.wait()
            return step.work

    def _current(self) -> UndoEntry:
        if self.history.current is None:
            raise InputError("Open a picture first.")
        return self.history.current

    def _turn(self, turn: Callable[[], None], *, is_by_user: bool = True) -> None:
        with self.news.changed:
            turn()
            self._is_touched |= is_by_user
            if self.history.current:
                self._publish(self.history.current.work)

    def _publish(self, work: Document) -> None:
        if work.drawing:
            self._show(work.drawing, work)
        if self._is_touched:  # Until then, the copy that it came from is as good.
            self.keeper.keep(self.history.snapshot(has_new_work=self._has_new_work))
        self.news.announce()

    def _show(self, drawing: Drawing, work: Document, sketch: Sketch | None = None) -> None:
        number = self.shown.number + (drawing is not self.shown.drawing) if self.shown else 1
        self.shown = Shown(number, drawing, work, sketch)

    def _run(self) -> None:
        tended: UndoEntry | None = None
        while True:
            with self.news.changed:
                while self.history.current is tended and not self.news.is_closed:
                    self.news.changed.wait()
                tended = self.history.current
                if self.news.is_closed or tended is None:
                    return
            try:
                self._tend(tended)
            except _Superseded:
                tended = None
            except Exception as error:
                if not isinstance(error, PlotstippleError | MemoryError):
                    _log.exception("Drawing failed")
                tended.trouble = in_words(error)
            self.task = None
            self.news.announce()

    def _tend(self, step: UndoEntry) -> None:
        """Bring a step as far as it can go, unless a newer one takes its place."""
        step.trouble = None
        if step.work.drawing is None:
            self._sketch(step)
            with self._heeding(step):
                self._advance(step, brushes.drawn(step.work))
        elif not step.work.is_ordered:
            with self.news.changed:
                self.news.changed.wait_for(
                    lambda: self._is_stale(step) or self._awaited is step, _PAUSE_BEFORE_ORDERING_S
                )
        with self._heeding(step):
            if not step.work.is_ordered:
                self._advance(step, step.work.ordered())
            step.figures = step.figures or figures_of(step.work)
        self.task = None
        self.news.announce()
        self._warm_painter(step)

    def _sketch(self, step: UndoEntry) -> None:
        """A sketch is shown even if its slider has moved on, or a drag would show nothing."""
        with progress.listening(self.news):
            sketch = sketch_of(step.work)
        with self.news.changed:
            now = self._current()
            is_same_drag = step.gesture is not None and step.gesture == now.gesture
            if now is step or (is_same_drag and now.work.drawing is None):
                self._show(sketch.drawing, step.work, sketch)
                self.news.announce()

    def _advance(self, step: UndoEntry, work: Document) -> None:
        with self.news.changed:
            step.work = work
            if step is self.history.current:
                self._publish(work)

    def _warm_painter(self, step: UndoEntry) -> None:
        work = step.work
        if brushes.can_paint_locally(work) and not (self._painter and self._painter.holds(work)):
            with self._heeding(step, is_quiet=True):
                painter = brushes.Painter(work)
            with self._one_change:
                if step is self.history.current:
                    self._painter = painter

    def _is_stale(self, step: UndoEntry) -> bool:
        return step is not self.history.current or self.news.is_closed

    @contextlib.contextmanager
    def _heeding(self, step: UndoEntry, is_quiet: bool = False) -> Iterator[None]:
        """Report progress, and give up at the first sign that the step is no longer wanted."""

        def heed(task: tuple[str, float] | None) -> None:
            if self._is_stale(step):
                raise _Superseded
            if task and not is_quiet:
                self.task = task
                self.news.announce_progress()

        heed(None)
        with progress.listening(_Tasks(heed, self.news)):
            yield


@dataclasses.dataclass
class _Tasks(progress.Listener):
    """Passes on how far the outermost task has got."""

    heed: Callable[[tuple[str, float]], None]
    news: News
    _label: str = ""
    _total: float = 1.0
    _done: float = 0.0
    _depth: int = 0

    def begin(self, label: str, total: float) -> None:
        if self._depth == 0:
            self._label, self._total, self._done = label, total or 1.0, 0.0
        self.advance(0)
        self._depth += 1

    def advance(self, amount: float) -> None:
        self._done += amount * (self._depth == 1)
        self.heed((self._label, min(self._done / self._total, 1.0)))

    def end(self) -> None:
        self._depth -= 1

    def notice(self, message: str) -> None:
        self.news.notice(message)
