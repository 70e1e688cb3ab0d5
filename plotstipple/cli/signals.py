"""Handling signals for the length of a block."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextlib.contextmanager
def handle_signals(
    names: Sequence[str], handler: Callable[[int, Any], object], unless_ignored: Sequence[str] = ()
) -> Iterator[None]:
    """Set the handler of those signals that this system has. Off the main thread, do nothing."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if is_main and hasattr(signal, name)]
    with contextlib.ExitStack() as restore:
        for number in numbers:
            if number.name not in unless_ignored or signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
