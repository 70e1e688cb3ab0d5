"""Writing millions of numbers as text: fast, in plain decimals, and the same in any locale."""

import functools
import string
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.util.arrays import Bytes, Floats, Ints
from plotstipple.util.errors import InputError
from plotstipple.util.kernels import kernel

_ROWS_PER_BLOCK = 1 << 16
_MAX_DIGITS = 15
_MINUS, _POINT, _ZERO = b"-.0"


def escape_template(text: str) -> str:
    """Escape the braces in text that goes into a template."""
    return text.replace("{", "{{").replace("}", "}}")


def format_rows(
    templates: str | Sequence[str],
    numbers: ArrayLike,
    *,
    decimals: int | Sequence[int] = 3,
    which: ArrayLike | None = None,
) -> bytes:
    r"""Fill a template with each row of numbers, and join the results as UTF-8.

    Numbers have no exponent, no trailing zeros and no negative zero.

        >>> format_rows(["G0 X{0} Y{1}\n", "M3\n"], [[1.5, -2], [0, 0]], which=[0, 1])
        b'G0 X1.5 Y-2\nM3\n'

    Args:
        templates: Text in which `{0}`, `{1}` and so on stand for a row's columns.
        numbers: (rows, columns), all finite.
        decimals: The places to round to, for all columns or for each.
        which: (rows,), each row's template. Without it, every row takes the first.
    """
    return b"".join(format_blocks(templates, numbers, decimals=decimals, which=which))


def format_blocks(
    templates: str | Sequence[str],
    numbers: ArrayLike,
    *,
    decimals: int | Sequence[int] = 3,
    which: ArrayLike | None = None,
) -> Iterator[bytes]:
    """Like `format_rows`, but yield the text a block of rows at a time, for `file.writelines`."""
    table = np.asarray(numbers)
    n_rows, n_columns = table.shape
    templates = (templates,) if isinstance(templates, str) else tuple(templates)
    codes, code_starts, max_bytes = _encode(templates, n_columns)
    places = np.full(n_columns, decimals, dtype=np.int64)
    choices = np.zeros(n_rows, np.uint8) if which is None else np.asarray(which)
    if choices.shape != (n_rows,) or ((choices < 0) | (choices >= len(templates))).any():
        raise ValueError(f"which must hold {n_rows} numbers below {len(templates)}")
    if ((places < 0) | (places >= _MAX_DIGITS)).any():
        raise ValueError(f"decimals must be from 0 to {_MAX_DIGITS - 1}")
    for start in range(0, n_rows, _ROWS_PER_BLOCK):
        block = slice(start, start + _ROWS_PER_BLOCK)
        scaled = np.rint(table[block] * 10.0**places, order="C", dtype=float)
        if not (np.abs(scaled) < 10.0**_MAX_DIGITS).all():
            raise InputError("A number is too large to write. Check the drawing's units.")
        chosen = choices[block].astype(np.int64)
        text = np.empty(max_bytes[chosen].sum(), np.uint8)
        length = _fill(codes, code_starts, chosen, scaled, places, text)
        yield text[:length].tobytes()


@functools.lru_cache(maxsize=32)
def _encode(templates: tuple[str, ...], n_columns: int) -> tuple[Ints, Ints, Ints]:
    """Return the codes (a byte, or -1 - column), and each template's start and size limit."""
    codes: list[int] = []
    starts = [0]
    max_bytes = []
    for template in templates:
        n_fields = 0
        for text, field, _, _ in string.Formatter().parse(template):
            codes += text.encode(errors="replace")
            if field is not None:
                if not 0 <= int(field) < n_columns:
                    raise ValueError(f"{template!r} names a column that is not there")
                codes.append(-1 - int(field))
                n_fields += 1
        max_bytes.append(len(codes) - starts[-1] + n_fields * (_MAX_DIGITS + 2))
        starts.append(len(codes))
    return np.array(codes, np.int64), np.array(starts, np.int64), np.array(max_bytes, np.int64)


@kernel
def _fill(
    codes: Ints, code_starts: Ints, which: Ints, scaled: Floats, places: Ints, text: Bytes
) -> int:
    ten = np.uint64(10)  # Unsigned division is much the faster.
    end = 0
    for row in range(which.size):
        for index in range(code_starts[which[row]], code_starts[which[row] + 1]):
            code = codes[index]
            if code >= 0:
                text[end] = code
                end += 1
                continue
            value = scaled[row, -1 - code]
            if value < 0:
                text[end] = _MINUS
                end += 1
            digits = np.uint64(abs(value))
            n_places = places[-1 - code]
            while n_places > 0 and not digits % ten:
                digits //= ten
                n_places -= 1
            first = end
            while digits or end - first <= n_places + (n_places > 0):
                if n_places > 0 and end - first == n_places:
                    text[end] = _POINT
                else:
                    text[end] = _ZERO + np.int64(digits % ten)
                    digits //= ten
                end += 1
            last = end - 1
            while first < last:  # The digits came out backwards.
                byte = text[first]
                text[first] = text[last]
                text[last] = byte
                first += 1
                last -= 1
    return end
