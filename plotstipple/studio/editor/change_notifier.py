"""How threads at work tell a face that there is something new to show."""

import collections
import threading
import time

from plotstipple.util import progress
from plotstipple.util.errors import PlotstippleError

_PROGRESS_EVERY_S = 0.1
_MOST_NOTICES = 8
_REPEAT_AFTER_S = 30.0


class News(progress.Listener):
    """A number that rises with every change, and the latest notices. `changed` guards both."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.number = 0
        self.is_closed = False
        self.notices: collections.deque[tuple[int, str]] = collections.deque(maxlen=_MOST_NOTICES)
        self._announced_s = 0.0
        self._told_s: dict[str, float] = {}

    def announce(self) -> None:
        with self.changed:
            self.number += 1
            self._announced_s = time.monotonic()
            self.changed.notify_all()

    def announce_progress(self) -> None:
        """Announce a change that is small, and of a kind that comes often."""
        if time.monotonic() - self._announced_s > _PROGRESS_EVERY_S:
            self.announce()

    def notice(self, message: str) -> None:
        """Each redrawing gives the same notices again, so a repeat is held back for a while."""
        with self.changed:
            now_s = time.monotonic()
            self._told_s = {
                told: at_s for told, at_s in self._told_s.items() if now_s - at_s < _REPEAT_AFTER_S
            }
            if message not in self._told_s:
                self._told_s[message] = now_s
                self.announce()
                self.notices.append((self.number, message))

    def wait_past(self, number: int, timeout_s: float) -> None:
        """Return once there is news that is newer than `number`, or the time is up."""
        with self.changed:
            self.changed.wait_for(lambda: self.number != number or self.is_closed, timeout_s)

    def close(self) -> None:
        with self.changed:
            self.is_closed = True
            self.announce()


def in_words(error: BaseException) -> str:
    """Say what went wrong, whether it was foreseen or not."""
    if isinstance(error, PlotstippleError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Try a smaller page or a wider pen."
    return (
        f"This failed through a fault in plotstipple ({type(error).__name__}: {error}). "
        "Your work is unharmed, and the terminal has the details."
    )
