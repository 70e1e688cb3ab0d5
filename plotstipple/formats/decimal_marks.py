"""Deciding from a table's other numbers whether '1,200' is 1200 or 1.2."""

import collections
import dataclasses
import re
from collections.abc import Iterable
from typing import Literal, Self

from plotstipple.util.errors import InputError
from plotstipple.util.limits import MAX_PAGE_MM
from plotstipple.util.units import ambiguous_number, as_thousands

Meaning = Literal["decimals", "thousands", "unknown"]

_MIN_CELLS_SEEN = 30_000
_NUMBER = re.compile(r"([-+]?[0-9.,]*)(.*)", re.DOTALL)
# Numbers whose first mark can only be for thousands, such as 1,200.5 and 1.200.000.
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?=[.,])(?:\1[0-9]{3})*(?:(?!\1)[.,]\d+)?"
)
_GAP = re.compile(r"(?<=[0-9])[ '\xa0\u202f\u2019](?=[0-9]{3}(?![0-9]))")


@dataclasses.dataclass(frozen=True)
class DecimalMarks:
    """What a comma and a point mean before exactly three digits, in one table."""

    comma: Meaning = "unknown"
    point: Meaning = "decimals"

    @classmethod
    def of(cls, cells: Iterable[tuple[str, float | None]], *, is_continental: bool = False) -> Self:
        """Judge by cells, each with its unit in millimetres if it has one.

        A continental table is laid out as spreadsheets with a decimal comma do it.
        """
        seen: collections.Counter[str] = collections.Counter()
        for n_cells, (cell, unit_mm) in enumerate(cells):
            seen.update(_signs_in(_split(cell)[0], unit_mm))
            if n_cells > _MIN_CELLS_SEEN and (seen["decimal ,"] or seen["decimal ."]):
                break
        for mark, other in (",.", ".,"):
            if seen[f"thousands {mark}"] and not seen[f"decimal {mark}"]:
                meanings: dict[str, Meaning] = {mark: "thousands", other: "decimals"}
                return cls(meanings[","], meanings["."])
        has_fixed_decimals = not (seen["whole"] or seen["either ."])
        is_likely = seen["too far ,"] and (is_continental or has_fixed_decimals)
        if seen["decimal ,"] or (is_likely and not seen["decimal ."]):
            comma: Meaning = "unknown" if seen["thousands ,"] else "decimals"
            return cls(comma, "decimals" if seen["decimal ."] else "unknown")
        return cls()

    def normalise(self, cell: str) -> str:
        """Rewrite a cell's number with a decimal point and no other mark."""
        number, rest = _split(cell)
        if grouped := _GROUPED.fullmatch(number):
            number = number.replace(grouped[1], "")
        elif number[-4:-3] in (",", ".") and as_thousands(number, mark := number[-4]):
            meaning = self.comma if mark == "," else self.point
            if meaning == "unknown":
                raise InputError(
                    f"{ambiguous_number(number)} Or save the table with decimal points, and no "
                    "mark for thousands."
                )
            if meaning == "thousands":
                number = number.replace(mark, "")
        return number.replace(",", ".") + rest


def _split(cell: str) -> tuple[str, str]:
    """Part a cell's digits and marks from what follows them, such as an exponent or a unit."""
    match = _NUMBER.match(_GAP.sub("", cell.strip().replace("\N{MINUS SIGN}", "-")))
    assert match is not None
    return match[1], match[2]


def _signs_in(number: str, unit_mm: float | None) -> list[str]:
    if grouped := _GROUPED.fullmatch(number):
        return [f"thousands {grouped[1]}"]
    for mark in ",.":
        if thousands := as_thousands(number, mark):
            # With no unit, only a table in which every number has the mark is clear.
            is_too_far = unit_mm is None or abs(thousands) * unit_mm > MAX_PAGE_MM
            return [f"either {mark}", *[f"too far {mark}"] * is_too_far]
        if mark in number:
            return [f"decimal {mark}"]
    return ["whole"] if number.strip("+-0") else []
