"""What every action works with: the running studio, and the values that the page sent."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from plotstipple.api.analysis.calibrate import Calibration
from plotstipple.studio.editor.editor import Workbench
from plotstipple.studio.editor.export import FileChoice
from plotstipple.studio.editor.plot_controller import PlotDesk
from plotstipple.util.errors import InputError, quote, unknown_choice

Values = Mapping[str, Any]
_Kind = TypeVar("_Kind")


@dataclasses.dataclass
class Studio:
    """All that one running studio holds. `calibration` is what the latest scan showed."""

    bench: Workbench
    desk: PlotDesk
    calibration: Calibration | None = None

    @classmethod
    def new(cls) -> "Studio":
        bench = Workbench()
        return cls(bench, PlotDesk(bench.news))

    def close(self) -> None:
        try:
            self.desk.close()
        finally:
            self.bench.close()


def given(values: Values, key: str, kind: type[_Kind]) -> _Kind:
    """Return a value that must be there, and of this kind."""
    if not isinstance(value := values.get(key), kind):
        raise InputError(f"The request has {quote(value)} for its {key}. Reload the page.")
    return value


def optional(values: Values, key: str, kind: type[_Kind]) -> _Kind | None:
    return None if values.get(key) is None else given(values, key, kind)


def file_choice(values: Values) -> FileChoice:
    return FileChoice.of(given(values, "suffix", str), optional(values, "options", dict) or {})


def chosen(values: Values, key: str, choices: Mapping[str, _Kind]) -> _Kind:
    """Return the choice that a value names."""
    if (name := given(values, key, str)) not in choices:
        raise unknown_choice(key, name, choices)
    return choices[name]
