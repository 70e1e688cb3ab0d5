"""Options for writing SVG, PDF and raster files."""

import dataclasses
import os
from typing import Literal, cast

from plotstipple.util.errors import InputError
from plotstipple.util.settings import Settings, setting

PRINT_PPI = 1200.0


class _DefaultFloat(float):
    """A default that can be told from the same number given by the user."""


@dataclasses.dataclass(frozen=True)
class FormatOptions(Settings):
    """How a drawing is written. Each format ignores the options of the others."""

    svg_dots: Literal["taps", "circles", "merged"] = setting(
        "taps", "Dots in SVG: taps for pen plotters, circles for print, merged shapes for lasers."
    )
    ppi: float = setting(
        _DefaultFloat(300),
        "Pixels per inch in pictures. Black and white takes 1200 unless told.",
        low=1,
        high=100_000,
    )
    look: Literal["discs", "drawn"] | None = setting(
        None,
        "Dots in PNG, TIFF and PDF: perfect discs, or drawn with ragged dots of ink. "
        "Any of the next four options means drawn.",
    )
    dot_library: str | None = setting(
        None, "The drawn dots: synthetic (the default), or a name or file from 'plotstipple dots'."
    )
    dot_sizes: Literal["uniform", "normal"] | None = setting(
        None, "Drawn dots come from all size classes alike (the default), or mostly the middle."
    )
    size_spread: float | None = setting(
        None, "How much drawn dots differ in size: 0 not at all, 1 as scanned.", low=0, high=2
    )
    ink_depth: float | None = setting(
        None, "How dark a drawn dot is, up to 1, if not as scanned.", low=0.05, high=1
    )
    palette: Literal["pens", "grey", "sepia", "threshold", "dither"] = setting(
        "pens", "Colours in PNG, TIFF and PDF. Threshold and dither are black and white, for print."
    )
    threshold: float | None = setting(
        None,
        "The grey, from 0 to 255, below which --palette threshold is black. "
        "The default is halfway from paper to ink.",
        low=1,
        high=255,
    )

    def __post_init__(self) -> None:
        is_ppi_chosen = not isinstance(self.ppi, _DefaultFloat)
        if isinstance(library := cast(object, self.dot_library), os.PathLike):
            object.__setattr__(self, "dot_library", os.fspath(library))
        super().__post_init__()
        if self.is_bilevel and not is_ppi_chosen:
            object.__setattr__(self, "ppi", PRINT_PPI)
        if self.threshold is not None and self.palette != "threshold":
            raise InputError("--threshold needs --palette threshold.")
        if self.look == "discs" and self._has_dot_choices:
            raise InputError(
                "--dot-library, --dot-sizes, --size-spread and --ink-depth are for drawn dots. "
                "Leave them out, or leave out --look discs."
            )

    @property
    def is_drawn(self) -> bool:
        """Whether pictures use a library's dots."""
        return self.look == "drawn" or self._has_dot_choices

    @property
    def is_bilevel(self) -> bool:
        """Whether pictures have one bit per pixel."""
        return self.palette in ("threshold", "dither")

    @property
    def _has_dot_choices(self) -> bool:
        choices = self.dot_library, self.dot_sizes, self.size_spread, self.ink_depth
        return any(choice is not None for choice in choices)
