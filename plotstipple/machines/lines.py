"""Vectorised formatting of commands: added by kind, then sorted by vertex."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plotstipple.util.arrays import Floats, Ints


class _Group(NamedTuple):
    vertex: Ints
    form: str
    values: tuple[Floats | Ints, ...]


class CommandTable:
    """The commands for a path.

    A writer adds each kind of command for all vertices at once. Commands of one vertex keep the
    order in which they were added.
    """

    def __init__(self) -> None:
        self._groups: list[_Group] = []

    def add(self, vertex: Ints, form: str, *values: Floats | Ints) -> None:
        """Add the command `form.format(*values)` at each vertex."""
        if len(vertex):
            self._groups.append(_Group(vertex, form, values))

    def add_fixed(self, vertex: Ints, commands: Sequence[str]) -> None:
        """Add the same commands at each vertex."""
        for command in commands:
            self.add(vertex, command)

    def text(self, step_mm: float, line_end: str) -> bytes:
        """All lines, with enough decimals for a firmware to round each place back to its step."""
        from plotstipple.util.bulk_text import format_rows  # An estimate needs no compiler.

        if not self._groups:
            return b""
        counts = [len(group.vertex) for group in self._groups]
        values = np.zeros((sum(counts), max(1, *(len(group.values) for group in self._groups))))
        for group, rows in zip(self._groups, np.split(values, np.cumsum(counts)[:-1]), strict=True):
            for column, numbers in enumerate(group.values):
                rows[:, column] = numbers
        order = np.argsort(np.concatenate([group.vertex for group in self._groups]), kind="stable")
        return format_rows(
            [group.form + line_end for group in self._groups],
            values.take(order, axis=0),
            decimals=max(3, math.ceil(math.log10(4 / step_mm))),
            which=np.repeat(np.arange(len(counts)), counts)[order],
        )
