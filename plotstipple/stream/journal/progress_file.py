"""Keeping a plot's checkpoint where a crash cannot take it.

The file `progress` has three slots, and is made at full size, so that writing needs no new space.
The first slot gets every checkpoint at once, which is enough if only the process dies. The other
two take turns to be flushed to the disk, so one of them is whole whenever the power goes.
"""

import contextlib
import os
import threading
import time
from pathlib import Path
from typing import BinaryIO

from plotstipple.stream.commands import MAX_REPEATS
from plotstipple.stream.journal.checkpoint import (
    SLOT_BYTES,
    Checkpoint,
    Slot,
    decode_slot,
    encode_slot,
)

N_SLOTS = 3

_SYNC_MARKS = 4
_SYNC_S = 1.0
_SAME_BOOT_S = 10.0


class Journal:
    """A checkpoint in memory alone, for plots that need not outlive the process."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint

    @property
    def failure(self) -> OSError | None:
        """Why the latest checkpoint could not be stored; None if it could."""
        return None

    @property
    def n_safe(self) -> int:
        """The finished marks that would still be on record after a power cut."""
        return self.checkpoint.state.n_done

    def claim(self) -> None:
        """Keep other processes from this plot, and take up its latest checkpoint."""

    def begin(self, port: str) -> None:
        """Store what is not stored yet, since the machine is about to move."""

    def save(self, checkpoint: Checkpoint) -> None:
        """Store a checkpoint without waiting for the disk."""
        self.checkpoint = checkpoint

    def sync(self) -> bool:
        """Wait until the checkpoint is on the disk, and tell whether it got there."""
        return True

    def release(self) -> None:
        """Undo `claim`."""


def read_progress(path: Path) -> Slot | None:
    """Return the newest whole checkpoint, allowing for any that a power cut has taken."""
    with path.open("rb") as file:
        slots = [decode_slot(file.read(SLOT_BYTES)) for _ in range(N_SLOTS)]
    newest = max(filter(None, slots), key=lambda slot: slot.sequence, default=None)
    if newest is None or newest.checkpoint.is_standing:
        return newest
    if newest is slots[0] and abs(newest.booted_s - _booted_s()) < _SAME_BOOT_S:
        return newest
    n_sent = max(newest.checkpoint.n_sent, newest.checkpoint.state.n_done + MAX_REPEATS)
    return newest._replace(checkpoint=newest.checkpoint._replace(n_sent=n_sent))


def blank_progress(checkpoint: Checkpoint) -> bytes:
    """The whole file for a new plot."""
    return encode_slot(Slot(0, _booted_s(), checkpoint)).ljust(SLOT_BYTES) * N_SLOTS


def _booted_s() -> float:
    return round(time.time() - time.monotonic(), 1)


class ProgressFile:
    """An open `progress` file, with a thread that flushes it so that the machine never waits."""

    def __init__(self, path: Path, newest: Slot) -> None:
        self.failure: OSError | None = None
        self._live = path.open("r+b", buffering=0)
        self._flushed = path.open("r+b", buffering=0)
        older = [decode_slot(self._read(index)) for index in (1, 2)]
        sequences = [slot.sequence if slot else -1 for slot in older]
        self._next_index = 1 + (sequences[1] < sequences[0])
        self._latest = newest
        self._safe: Slot | None = None
        self._lock = threading.Lock()
        self._is_due = threading.Event()
        self._is_closed = False
        self._thread = threading.Thread(target=self._flush_often, daemon=True)
        self._thread.start()

    @property
    def n_safe(self) -> int:
        """The finished marks of the last checkpoint that was flushed."""
        return self._safe.checkpoint.state.n_done if self._safe else 0

    def save(self, checkpoint: Checkpoint) -> None:
        """Write the first slot."""
        self._latest = slot = Slot(self._latest.sequence + 1, _booted_s(), checkpoint)
        try:
            _write(self._live, 0, slot)
        except OSError as error:
            self.failure = error
        if checkpoint.state.n_done >= self.n_safe + _SYNC_MARKS:
            self._is_due.set()

    def sync(self) -> bool:
        """Write the older of the other two slots, and flush it."""
        with self._lock:
            slot = self._latest
            if slot is self._safe and self.failure is None:
                return True
            try:
                _write(self._flushed, self._next_index, slot)
                os.fsync(self._flushed.fileno())
            except OSError as error:
                self.failure = error
                return False
            self._safe, self._next_index, self.failure = slot, 3 - self._next_index, None
            return True

    def close(self) -> None:
        """Flush once more."""
        self._is_closed = True
        self._is_due.set()
        self._thread.join()
        self.sync()
        for file in (self._live, self._flushed):
            with contextlib.suppress(OSError):
                file.close()

    def _read(self, index: int) -> bytes:
        self._flushed.seek(index * SLOT_BYTES)
        return self._flushed.read(SLOT_BYTES)

    def _flush_often(self) -> None:
        while not self._is_closed:
            self._is_due.wait(_SYNC_S)
            self._is_due.clear()
            self.sync()


def _write(file: BinaryIO, index: int, slot: Slot) -> None:
    data = encode_slot(slot)
    file.seek(index * SLOT_BYTES)
    if len(data) > SLOT_BYTES or file.write(data) != len(data):
        raise OSError(0, "The record was cut short")
