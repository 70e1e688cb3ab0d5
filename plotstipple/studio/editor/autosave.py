"""Autosaving the document and its undo history, and pruning the autosaves of earlier runs."""

import contextlib
import secrets
import shutil
import threading
import time
from collections.abc import Callable

from plotstipple.api.drawing.save import save
from plotstipple.studio.editor.document_io import (
    MAX_AUTOSAVES,
    autosave_folder,
    list_autosaves,
    to_drawing,
)
from plotstipple.studio.editor.history import Snapshot
from plotstipple.studio.editor.history_folder import HistoryFolder, has_new_work, history_path
from plotstipple.util.errors import PlotstippleError

# A history is written just before its autosave, so one without may still be in use.
_MIN_ORPHAN_AGE_S = 24 * 3600


class Autosaver:
    """Writes the newest snapshot to this run's autosave file, on a background thread."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.path = autosave_folder() / (
            f"work-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.stipple"
        )
        self.history_folder = HistoryFolder(self.path)
        self.failure: str | None = None
        self._on_change = on_change
        self._wanted: Snapshot | None = None
        self._written: Snapshot | None = None
        self._pruned_for: bool | None = None
        self._is_closed = False
        self._waiting = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="plotstipple-autosave", daemon=True)
        self._thread.start()

    @property
    def is_saved(self) -> bool:
        return self._wanted is self._written and self.failure is None

    def schedule(self, snapshot: Snapshot) -> None:
        with self._waiting:
            self._wanted = snapshot
            self._waiting.notify()

    def close(self) -> None:
        """Finish writing."""
        with self._waiting:
            self._is_closed = True
            self._waiting.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._waiting:
                self._waiting.wait_for(lambda: self._is_closed or self._wanted is not self._written)
                snapshot = self._wanted
            if snapshot is None or snapshot is self._written:
                return
            self.failure = self._write(snapshot)
            self._written = snapshot
            self._on_change()

    def _write(self, snapshot: Snapshot) -> str | None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self.history_folder.write(snapshot)  # First, since a restart goes by the history.
            save(to_drawing(snapshot.document), self.path)
        except (PlotstippleError, OSError, MemoryError) as error:
            return f"No copy of your work could be kept, so save it yourself. {error}"
        if self._pruned_for != snapshot.has_new_work:
            self._pruned_for = snapshot.has_new_work
            with contextlib.suppress(OSError):
                self._prune(is_new_work=snapshot.has_new_work)
        return None

    def _prune(self, *, is_new_work: bool) -> None:
        """Keep the latest runs with changes. A run with none replaces only others with none."""
        others = [path for path in list_autosaves() if path != self.path]
        with_work = [path for path in others if has_new_work(path)]
        for path in others:
            if path not in with_work or (is_new_work and path in with_work[MAX_AUTOSAVES - 1 :]):
                path.unlink(missing_ok=True)
                shutil.rmtree(history_path(path), ignore_errors=True)
        for folder in autosave_folder().glob("work-*.history"):
            is_old = time.time() - folder.stat().st_mtime > _MIN_ORPHAN_AGE_S
            if is_old and not folder.with_suffix(".stipple").exists():
                shutil.rmtree(folder, ignore_errors=True)
