"""The faults that a simulation reports, and their capped log."""

import collections
import dataclasses
from typing import Literal

FaultKind = Literal[
    "refused",
    "real-time-byte",
    "out-of-reach",
    "dragged",
    "unsettled",
    "no-mark",
    "uneven-burn",
    "left-down",
    "left-lit",
]

# Each kind has its own cap, so that a thousand refused lines cannot hide a beam left lit.
MAX_FAULTS_PER_KIND = 20


@dataclasses.dataclass(frozen=True)
class Fault:
    """Something that would spoil the plot or endanger the machine.

    Attributes:
        kind: A fixed word to test for.
        line: The program's line, counted from 1.
        message: The cause and the mend.
    """

    kind: FaultKind
    line: int
    message: str

    def __str__(self) -> str:
        return f"Line {self.line}: {self.message}"


class FaultLog:
    """Counts every fault, and keeps the first few of each kind."""

    def __init__(self) -> None:
        self.kept: list[Fault] = []
        self.counts: collections.Counter[FaultKind] = collections.Counter()

    def add(self, kind: FaultKind, line: int, message: str) -> None:
        self.counts[kind] += 1
        if self.counts[kind] <= MAX_FAULTS_PER_KIND:
            self.kept.append(Fault(kind, int(line), message))

    def count_only(self, kind: FaultKind) -> bool:
        """Count a fault whose kind is past its cap. If False, word it and call `add`."""
        is_full = self.counts[kind] >= MAX_FAULTS_PER_KIND
        self.counts[kind] += is_full
        return is_full
