"""The errors that users see. Each message gives the cause and the remedy."""

import difflib
from collections.abc import Iterable, Sequence

_MAX_CHOICES_LISTED = 16
_MAX_QUOTE_CHARS = 60


class PlotstippleError(Exception):
    """Any failure that plotstipple can explain."""


class InputError(PlotstippleError, ValueError):
    """A mistake in a file or an option."""


class MachineError(PlotstippleError):
    """A port or a machine failed, or refused a job."""


def quote(value: object) -> str:
    """Show a user's value in a message: short, and with control characters escaped."""
    text = repr(value)
    return text if len(text) <= _MAX_QUOTE_CHARS else f"{text[:_MAX_QUOTE_CHARS]}..."


def join_words(words: Sequence[str], conjunction: str) -> str:
    """Write a list as 'a, b or c'."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def unknown_choice(kind: str, given: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`, with the nearest one."""
    names = sorted(choices)
    message = f"Unknown {kind} {quote(given)}."
    typed = str(given).lower()[:_MAX_QUOTE_CHARS]
    nearest = difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    if nearest:
        message += f" Did you mean {nearest[0]!r}?"
    if not names:
        message += " There is none to choose here."
    elif len(names) <= _MAX_CHOICES_LISTED or not nearest:
        message += f" Choose from: {', '.join(names)}."
    return InputError(message)
