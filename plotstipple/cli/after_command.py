"""Running the user's --after command, which the plot never waits for."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping

from plotstipple.util.errors import InputError

_MAX_WAIT_AT_EXIT_S = 2.0
_MAX_VALUE_CHARACTERS = 2000
_STANDARD_ERROR = 2


class AfterCommand:
    """A shell command. Facts reach it in environment variables, never in its text."""

    def __init__(self, command: str) -> None:
        if not command.strip():
            raise InputError("--after needs a command, in quotes if it has spaces.")
        self._command = command
        self._waiters: list[threading.Thread] = []
        self._failures: queue.SimpleQueue[str] = queue.SimpleQueue()

    def start(self, facts: Mapping[str, object]) -> None:
        """Start it, with each fact in a variable `PLOTSTIPPLE_NAME`."""
        variables = {f"PLOTSTIPPLE_{key.upper()}": _as_value(fact) for key, fact in facts.items()}
        try:
            # It must not take the plot's keys or its Ctrl-C, nor write among the JSON.
            process = subprocess.Popen(
                self._command,
                shell=True,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=_STANDARD_ERROR,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            self._failures.put(f"The --after command could not be started: {error}.")
            return
        waiter = threading.Thread(target=self._wait_for, args=(process,), daemon=True)
        waiter.start()
        self._waiters = [*filter(threading.Thread.is_alive, self._waiters), waiter]

    def take_failures(self) -> Iterator[str]:
        """Yield a sentence for each run that has failed since the last call."""
        while not self._failures.empty():
            yield self._failures.get()

    def finish(self) -> None:
        """Give it a moment to end, so that a failure is reported. After that it runs on alone."""
        deadline_s = time.monotonic() + _MAX_WAIT_AT_EXIT_S
        for waiter in self._waiters:
            waiter.join(max(deadline_s - time.monotonic(), 0))

    def _wait_for(self, process: subprocess.Popen[bytes]) -> None:
        if status := process.wait():
            self._failures.put(f"The --after command failed, with status {status}.")


def _as_value(fact: object) -> str:
    """Make one line that an environment can hold, in any locale."""
    text = "".join(char if char.isprintable() else " " for char in str(fact))
    encoding = sys.getfilesystemencoding()
    return text[:_MAX_VALUE_CHARACTERS].encode(encoding, "replace").decode(encoding)
