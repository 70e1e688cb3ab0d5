"""Numbers, lengths and times, as people type and read them."""

import math
import re

from plotstipple.util.errors import InputError, quote
from plotstipple.util.limits import MAX_PAGE_MM

MM_PER_INCH = 25.4

_MM_PER_UNIT = {"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0}
_MM_PER_UNIT |= dict.fromkeys(("in", "inch", "inches", '"'), MM_PER_INCH)
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
}
_DIGITS = r"(?:[0-9]{1,20}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})"
_NUMBER = rf"[-+]?{_DIGITS}(?:e[-+]?[0-9]{{1,2}})?"
_LENGTH = rf"({_NUMBER})\s?({'|'.join(_MM_PER_UNIT)})"

_SIZE = rf"{_LENGTH}\s?[x×*]\s?{_LENGTH}"
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _normalise(text: str) -> str:
    return " ".join(text.lower().split())


def as_thousands(text: str, mark: str) -> int | None:
    """Read text such as '1,200' as 1200. None unless its `mark` could also be a decimal point."""
    is_ambiguous = mark in text and _THOUSANDS_OR_DECIMALS.fullmatch(text)
    return int(text.replace(mark, "")) if is_ambiguous else None


def ambiguous_number(text: str) -> InputError:
    """Return the error for a number that `as_thousands` can read."""
    whole, decimal = re.sub(r"[.,]", "", text), float(text.replace(",", "."))
    return InputError(f"Is {quote(text)} {whole} or {decimal:g}? Write the one that you mean.")


def _parse_decimal(digits: str, max_value: float = math.inf) -> float:
    """A comma is a decimal point. Where it could mark thousands within `max_value`, ask."""
    if (thousands := as_thousands(digits, ",")) and abs(thousands) <= max_value:
        raise ambiguous_number(digits)
    return float(digits.replace(",", "."))


def _length_mm(digits: str, unit: str, max_mm: float = MAX_PAGE_MM) -> float:
    return _parse_decimal(digits, max_mm / _MM_PER_UNIT[unit]) * _MM_PER_UNIT[unit]


def parse_number(value: object, *, max_value: float = math.inf) -> float:
    """Read a finite number. '1,200' is refused, unless 1200 is above `max_value`."""
    if isinstance(value, str):
        if re.fullmatch(_NUMBER, text := _normalise(value)):
            return _parse_decimal(text, max_value)
        if re.fullmatch(r"[-+]?[0-9]{1,3}([., '][0-9]{3}){1,9}([.,][0-9]{1,20})?", text):
            raise InputError(f"{quote(value)} is not a number. Leave out the thousands' marks.")
    elif not isinstance(value, bool) and hasattr(value, "__float__"):
        try:
            if math.isfinite(number := float(value)):
                return number
        except (OverflowError, TypeError):
            pass
    raise InputError(f"{quote(value)} is not a number.")


def parse_count(value: object) -> int:
    """Read a whole number, which may have thousands separators or end in k."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str):
        text = _normalise(value)
        if re.fullmatch(r"[-+]?[0-9]{1,30}|[1-9][0-9]{0,2}([,_ '][0-9]{3}){1,9}", text):
            return int(re.sub(r"[,_ ']", "", text))
        if re.fullmatch(rf"{_DIGITS}k", text):
            return round(_parse_decimal(text[:-1]) * 1000)
    elif parse_number(value).is_integer():
        return int(parse_number(value))
    raise InputError(f"{quote(value)} is not a whole number.")


def parse_length_mm(value: object, *, max_mm: float = MAX_PAGE_MM) -> float:
    """Read a length such as 12, '1,5cm' or '8in'. A bare number is in millimetres.

    '1,200' is refused, unless 1200 of its unit are above `max_mm`.
    """
    if not isinstance(value, str):
        return parse_number(value)
    match = re.fullmatch(_LENGTH, _normalise(value))
    if not match:
        raise InputError(f"{quote(value)} is not a length. Write it like 12, 1.5cm or 0.5in.")
    return _length_mm(match[1], match[2], max_mm)


def is_length(text: str) -> bool:
    """Tell a length from a name."""
    return re.fullmatch(_LENGTH, _normalise(text)) is not None


def match_size_mm(text: str) -> tuple[float, float] | None:
    """Read a size such as '100x150mm' or '8 x 10 in'; None if the text is something else."""
    match = re.fullmatch(_SIZE, _normalise(text))
    if not match:
        return None
    width, width_unit, height, height_unit = match.groups()
    width_unit, height_unit = width_unit or height_unit, height_unit or width_unit
    return _length_mm(width, width_unit), _length_mm(height, height_unit)


def is_bare_size(text: str) -> bool:
    """Tell whether the text is a size that names no unit."""
    match = re.fullmatch(_SIZE, _normalise(text))
    return match is not None and not (match[2] or match[4])


def parse_duration_s(value: object) -> float:
    """Read a time such as '2h', '1h30m', '90 min' or '1:30' (hours and minutes).

    A number that is not text is in seconds. Text needs its unit.
    """
    if not isinstance(value, str):
        return parse_number(value)
    text = _normalise(value)
    if clock := re.fullmatch(r"([0-9]{1,6}) ?[:h] ?([0-5][0-9])(?::([0-5][0-9]))?", text):
        return int(clock[1]) * 3600.0 + int(clock[2]) * 60 + int(clock[3] or 0)
    part = rf"({_DIGITS}) ?([a-z]+) ?"
    if re.fullmatch(rf"(?:{part}){{1,4}}", text):
        parts = re.findall(part, text)
        if all(unit in _SECONDS_PER_UNIT for _, unit in parts):
            return sum(_parse_decimal(digits) * _SECONDS_PER_UNIT[unit] for digits, unit in parts)
    raise InputError(f"{quote(value)} is not a time. Write it like 2h, 1h30m or 45min.")


def format_duration(seconds: float) -> str:
    """Write a time in its two largest units, such as '2 h 05 min'."""
    whole_s = round(seconds)
    if whole_s < 60:
        return f"{whole_s} s"
    if whole_s < 3600:
        return f"{whole_s // 60} min {whole_s % 60:02d} s"
    minutes = round(seconds / 60)
    return f"{minutes // 60} h {minutes % 60:02d} min"
