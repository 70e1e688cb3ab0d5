"""Getting time to raise the pen when a Windows console is closed."""

import _thread
import contextlib
import ctypes
import sys
import threading
from collections.abc import Iterator
from typing import Any

_CLOSING_EVENTS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_MAX_WAIT_S = 20.0  # Windows itself usually ends the process after 5 s.
_HandlerRoutine = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_ulong)
_handlers: list[object] = []  # Never freed, since one may still be running when its block ends.


@contextlib.contextmanager
def interrupt_on_console_close() -> Iterator[None]:
    """Treat the closing of the console as Ctrl-C, and hold it off until the block has ended.

    Windows ends the process as soon as its handlers return, before a signal handler could run.
    This does nothing on other systems, or off the main thread.
    """
    kernel32 = _load_kernel32()
    if kernel32 is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    has_ended = threading.Event()

    def handle(event: int) -> bool:
        if event not in _CLOSING_EVENTS or has_ended.is_set():
            return False
        _thread.interrupt_main()
        has_ended.wait(_MAX_WAIT_S)
        return True

    handler = _HandlerRoutine(handle)
    _handlers.append(handler)
    kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        has_ended.set()
        kernel32.SetConsoleCtrlHandler(handler, False)


def _load_kernel32() -> Any:
    if sys.platform == "win32":
        return ctypes.windll.kernel32
    return None
