"""Settings classes: one declaration serves checking, `--set`, TOML files, controls and docs.

A class derives from `Settings`, is a frozen dataclass, and declares each field with `setting`.
A field may be a bool, int, float, str, Path, Literal, tuple, Mapping or another settings class,
and may allow None. A float whose name ends in `_mm` takes lengths such as '2cm'.
"""

import dataclasses
import functools
import math
import os
import re
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from plotstipple.util.errors import InputError, quote, unknown_choice
from plotstipple.util.limits import MAX_PAGE_MM
from plotstipple.util.units import (
    ambiguous_number,
    as_thousands,
    parse_count,
    parse_length_mm,
    parse_number,
)

REQUIRED: Any = dataclasses.MISSING

_BOOLEAN_WORDS = dict.fromkeys(("true", "yes", "on", "1"), True)
_BOOLEAN_WORDS |= dict.fromkeys(("false", "no", "off", "0"), False)


def setting(default: Any, help: str, *, low: float | None = None, high: float | None = None) -> Any:
    """Declare a field, with its sentence of help and its inclusive range."""
    return dataclasses.field(default=default, metadata={"help": help, "low": low, "high": high})


@dataclasses.dataclass(frozen=True)
class SettingInfo:
    """One setting's type, default, help and range, from which flags and controls are built."""

    name: str
    kind: Any
    optional: bool
    default: Any
    help: str
    low: float | None
    high: float | None

    @property
    def choices(self) -> tuple[str, ...]:
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is Literal else ()

    @property
    def is_repeated(self) -> bool:
        return typing.get_args(self.kind)[-1:] == (Ellipsis,)

    @property
    def flag(self) -> str:
        """Its flag on the command line. One that is repeated is named in the singular."""
        name = self.name.removesuffix("s" if self.is_repeated else "_mm")
        return f"--{name.replace('_', '-')}"

    @property
    def off_flag(self) -> str:
        return f"--no-{self.flag[2:]}"


@dataclasses.dataclass(frozen=True)
class Settings:
    """Converts and checks every field on creation, so text works wherever a value does."""

    def __post_init__(self) -> None:
        for info in describe(type(self)):
            try:
                value = _convert_optional(info, getattr(self, info.name))
            except InputError as error:
                raise InputError(f"{info.name}: {error}") from None
            object.__setattr__(self, info.name, value)

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """Build from a user's keys, in any letter case and with hyphens or underscores."""
        known = {info.name: info for info in describe(cls)}
        given = normalise_keys(values)
        for key in given:
            if key not in known:
                raise unknown_choice("setting", key, known)
        for name, info in known.items():
            if info.default is REQUIRED and name not in given:
                raise InputError(f"{name} is missing. {info.help}")
        return cls(**given)

    def with_files(self, change: Callable[[Path], Path]) -> Self:
        """Return these settings with `change` applied to every file that they name."""

        def apply(value: Any) -> Any:
            if isinstance(value, Settings):
                return value.with_files(change)
            if isinstance(value, tuple):
                return tuple(map(apply, value))
            return change(value) if isinstance(value, Path) else value

        names = (info.name for info in describe(type(self)))
        return dataclasses.replace(self, **{name: apply(getattr(self, name)) for name in names})

    def to_values(self) -> dict[str, Any]:
        """Return plain JSON values that `from_values` reads back."""
        return {info.name: _to_json(getattr(self, info.name)) for info in describe(type(self))}


def describe(cls: type[Settings]) -> tuple[SettingInfo, ...]:
    """List the fields of a settings class."""
    return _describe(typing.cast(Any, cls))


@functools.cache
def _describe(cls: Any) -> tuple[SettingInfo, ...]:
    hints = typing.get_type_hints(cls)
    infos = []
    for field in dataclasses.fields(cls):
        kind = hints[field.name]
        optional = typing.get_origin(kind) in (types.UnionType, typing.Union)
        if optional:
            (kind,) = (part for part in typing.get_args(kind) if part is not types.NoneType)
        infos.append(SettingInfo(field.name, kind, optional, field.default, **field.metadata))
    return tuple(infos)


def normalise_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Spell keys in lower case with underscores."""
    normalised: dict[str, Any] = {}
    for key, value in values.items():
        name = re.sub(r"[-\s]", "_", str(key).strip().lower())
        if name in normalised:
            raise InputError(f"{name} is given twice. Keep one.")
        normalised[name] = value
    return normalised


def _to_json(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.to_values()
    if isinstance(value, tuple):
        return [_to_json(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def _convert_optional(info: SettingInfo, value: Any) -> Any:
    says_none = isinstance(value, str) and value.strip().lower() in ("", "none", "auto")
    if info.optional and (value is None or (says_none and info.kind is not str)):
        return None
    return _convert(info, info.kind, value)


def _convert(info: SettingInfo, kind: Any, value: Any) -> Any:
    if typing.get_origin(kind) is Literal:
        choices = {str(choice): choice for choice in typing.get_args(kind)}
        word = str(value).strip().lower()
        if word not in choices:
            raise unknown_choice("value", value, choices)
        return choices[word]
    if typing.get_origin(kind) is tuple:
        return _convert_tuple(info, typing.get_args(kind), value)
    if typing.get_origin(kind) is Mapping:
        if not isinstance(value, Mapping):
            raise InputError(f"{quote(value)} should be a table of keys.")
        return normalise_keys(value)
    if kind in (int, float):
        return _convert_number(info, kind, value)
    if kind is bool:
        if (word := str(value).strip().lower()) not in _BOOLEAN_WORDS:
            raise InputError(f"{quote(value)} is neither true nor false.")
        return _BOOLEAN_WORDS[word]
    if kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if issubclass(kind, Settings) and isinstance(value, Mapping):
        return kind.from_values(value)
    if isinstance(value, kind):
        return value
    wanted = "a table of keys" if issubclass(kind, Settings) else "text"
    raise InputError(f"{quote(value)} should be {wanted}.")


def _convert_number(info: SettingInfo, kind: type, value: Any) -> float:
    high = math.inf if info.high is None else info.high
    if kind is int:
        number: float = parse_count(value)
    elif info.name.endswith("_mm"):
        number = parse_length_mm(value, max_mm=min(high, MAX_PAGE_MM))
    else:
        number = parse_number(value, max_value=high)
        # Where hundreds are usual, '1.200' is more likely a continental 1200 than 1.2.
        is_large = isinstance(info.default, int | float) and info.default >= max(100, 10 * number)
        if is_large and isinstance(value, str) and 0 < (as_thousands(value, ".") or 0) <= high:
            raise ambiguous_number(value)
    if info.low is not None and number < info.low:
        raise InputError(f"{quote(value)} is too small. The least is {info.low:,.10g}.")
    if info.high is not None and number > info.high:
        raise InputError(f"{quote(value)} is too large. The most is {info.high:,.10g}.")
    return number


def _convert_tuple(info: SettingInfo, kinds: tuple[Any, ...], value: Any) -> tuple[Any, ...]:
    if isinstance(value, str):
        if kinds[0] is str:
            value = [value]
        else:  # A semicolon separates when the comma is the decimal point.
            value = [part for part in value.split(";" if ";" in value else ",") if part.strip()]
    if not isinstance(value, list | tuple):
        raise InputError(f"{quote(value)} should be a list.")
    if kinds[-1] is Ellipsis:
        kinds = (kinds[0],) * len(value)
    if len(value) != len(kinds):
        raise InputError(f"It takes {len(kinds)} values, not {len(value)}.")
    return tuple(_convert(info, kind, item) for kind, item in zip(kinds, value, strict=True))
