"""What can go wrong in a program, and the capped list of what did."""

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
MOST_OF_A_KIND = 20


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
        """Note one fault."""
        self.counts[kind] += 1
        if self.counts[kind] <= MOST_OF_A_KIND:
            self.kept.append(Fault(kind, int(line), message))

    def count_only(self, kind: FaultKind) -> bool:
        """Count a fault whose kind is past its cap. If False, word it and call `add`."""
        is_full = self.counts[kind] >= MOST_OF_A_KIND
        self.counts[kind] += is_full
        return is_full
