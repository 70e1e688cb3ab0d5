"""What the command line prints. Results for programs go to stdout; the rest goes to stderr."""

import io
import json
import sys
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from plotstipple.util.progress import Listener

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_START_S = 0.25


def escape_unencodable_output() -> None:
    """Let a file name with accents be printed in any locale."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _printable(text: str) -> str:
    """Escape control characters, with which a name from a file could control the terminal."""
    return "".join(
        char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text
    )


def say(message: str) -> None:
    """Print a line for the user."""
    print(_printable(message), file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """Print the result for a program."""
    print(json.dumps(value, allow_nan=False), flush=True)


def print_summary(rows: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines for the user."""
    rows = list(rows)
    width = max((len(label) for label, _ in rows), default=0)
    for label, text in rows:
        say(f"{label:<{width}}  {text}")


def print_swatches(colours: Sequence[str]) -> None:
    """Show inks on a strip of white paper, if the terminal has colour."""
    from rich.console import Console
    from rich.text import Text

    terminal = Console(file=sys.stderr)
    if colours and terminal.color_system and not terminal.no_color:
        paper = ("  ", "on #ffffff")
        swatches = (part for colour in colours for part in ((" " * 8, f"on {colour}"), paper))
        terminal.print(Text.assemble(paper, *swatches))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table that is itself the result."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, no_wrap=index == 0, overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    Console(markup=False, highlight=False, emoji=False).print(table)


class ProgressBars(Listener):
    """Draws a bar for each running task, on a terminal and once the work has lasted a moment."""

    def __init__(self) -> None:
        self._tasks: list[tuple[str, float]] = []
        self._done: list[float] = []
        self._bars: Progress | None = None
        self._began_s = 0.0
        self._told: set[str] = set()

    def begin(self, label: str, total: float) -> None:
        if not self._tasks:
            self._began_s = time.monotonic()
        self._tasks.append((label, total))
        self._done.append(0.0)
        self._draw()

    def advance(self, amount: float) -> None:
        self._done[-1] += amount
        self._draw()

    def end(self) -> None:
        self._tasks.pop()
        self._done.pop()
        if self._bars is None:
            return
        if not self._tasks:
            self._bars.stop()
            self._bars = None
        elif len(self._bars.task_ids) > len(self._tasks):
            self._bars.remove_task(self._bars.task_ids[-1])

    def notice(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            say(message)

    def _draw(self) -> None:
        if self._bars is None:
            if time.monotonic() - self._began_s < _QUIET_START_S or not sys.stderr.isatty():
                return
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self._bars = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TaskProgressColumn(),
                console=Console(file=sys.stderr),
                transient=True,
            )
            self._bars.start()
        for label, total in self._tasks[len(self._bars.task_ids) :]:
            self._bars.add_task(_printable(label), total=total)
        for task_id, done in zip(self._bars.task_ids, self._done, strict=True):
            self._bars.update(task_id, completed=done)
