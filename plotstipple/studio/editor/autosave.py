"""The copies that let a work and its history outlive a crash. Only new work displaces old work."""

import contextlib
import secrets
import shutil
import threading
import time
from collections.abc import Callable

from plotstipple.api.drawing.save import save
from plotstipple.studio.editor.document_io import MOST_COPIES, copies_folder, kept_copies, stored
from plotstipple.studio.editor.history import Snapshot
from plotstipple.studio.editor.history_folder import HistoryFolder, folder_of, has_new_work
from plotstipple.util.errors import PlotstippleError

# A history is written just before its copy, so one without a copy may still be in use.
_MIN_ORPHAN_AGE_S = 24 * 3600


class Keeper:
    """Writes the newest history that it is given to a copy of this run's own, on its own thread."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.path = copies_folder() / (
            f"work-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.stipple"
        )
        self.history_folder = HistoryFolder(self.path)
        self.trouble: str | None = None
        self._on_change = on_change
        self._wanted: Snapshot | None = None
        self._written: Snapshot | None = None
        self._pruned_for: bool | None = None
        self._is_closed = False
        self._waiting = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="plotstipple-keeper", daemon=True)
        self._thread.start()

    @property
    def is_kept(self) -> bool:
        return self._wanted is self._written and self.trouble is None

    def keep(self, snapshot: Snapshot) -> None:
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
            self.trouble = self._write(snapshot)
            self._written = snapshot
            self._on_change()

    def _write(self, snapshot: Snapshot) -> str | None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self.history_folder.write(snapshot)  # First, since a restart goes by the history.
            save(stored(snapshot.work), self.path)
        except (PlotstippleError, OSError, MemoryError) as error:
            return f"No copy of your work could be kept, so save it yourself. {error}"
        if self._pruned_for != snapshot.has_new_work:
            self._pruned_for = snapshot.has_new_work
            with contextlib.suppress(OSError):
                self._prune(is_new_work=snapshot.has_new_work)
        return None

    def _prune(self, *, is_new_work: bool) -> None:
        """Keep the latest runs with work. One that only opened or undid displaces only its like."""
        others = [path for path in kept_copies() if path != self.path]
        with_work = [path for path in others if has_new_work(path)]
        for path in others:
            if path not in with_work or (is_new_work and path in with_work[MOST_COPIES - 1 :]):
                path.unlink(missing_ok=True)
                shutil.rmtree(folder_of(path), ignore_errors=True)
        for folder in copies_folder().glob("work-*.history"):
            is_old = time.time() - folder.stat().st_mtime > _MIN_ORPHAN_AGE_S
            if is_old and not folder.with_suffix(".stipple").exists():
                shutil.rmtree(folder, ignore_errors=True)
