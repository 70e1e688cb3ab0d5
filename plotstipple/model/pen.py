"""A pen: the dot that it really leaves, and its ink."""

import dataclasses
import itertools
import re

from plotstipple.model.colour import parse_colour
from plotstipple.model.profiles import prefix_errors, read_profile
from plotstipple.util.errors import InputError
from plotstipple.util.files import PathLike
from plotstipple.util.settings import REQUIRED, Settings, setting
from plotstipple.util.units import is_length, parse_length_mm

MAX_DOT_MM = 50
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclasses.dataclass(frozen=True)
class Pen(Settings):
    """A pen, or a laser's spot.

    Where its ink lies on a colour `below`, each sRGB part becomes
    `ink * (opacity + (1 - opacity) * below)`. A second coat of the same pen adds nothing.
    """

    dot_mm: float = setting(REQUIRED, "Diameter of the dot on paper.", low=0.01, high=MAX_DOT_MM)
    name: str = setting("pen", "What layers and prompts call it.")
    description: str = setting("", "A line about it.")
    nib_mm: float | None = setting(None, "The width printed on the pen.", low=0.001, high=50)
    colour: str = setting("#000000", "The ink on white paper: a CSS name or #rrggbb.")
    opacity: float = setting(0.0, "0 for a dye that tints, 1 for paint that hides.", low=0, high=1)
    estimated: bool = setting(False, "True if the dot and the colour were not measured.")
    dot_spread_mm: float = setting(0.0, "Standard deviation of the diameter.", low=0, high=50)
    position_error_mm: float = setting(0.0, "Standard deviation of a dot's place.", low=0, high=50)
    response: tuple[tuple[float, float], ...] = setting(
        (), "Rising pairs of ink coverage asked for and coverage measured.", low=0, high=1
    )
    laser: bool = setting(False, "True for a laser's spot.")

    def __post_init__(self) -> None:
        super().__post_init__()
        with prefix_errors("colour"):
            object.__setattr__(self, "colour", parse_colour(self.colour))
        # A name may come from a stranger's file, and is shown in terminals and written in programs.
        object.__setattr__(self, "name", _CONTROL_CHARACTERS.sub(" ", self.name))
        steps = itertools.pairwise(self.response)
        if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in steps):
            raise InputError("response: The pairs must rise from light to dark.")


def load_pen(spec: Pen | float | PathLike) -> Pen:
    """Return the pen for a dot diameter, a profile's name or a TOML file.

    A diameter or a name may be followed by a colour, as in '0.4:crimson'. A nearly white ink
    is then taken to be opaque, since no dye could show it.
    """
    if isinstance(spec, Pen):
        return spec
    if isinstance(spec, str) and ":" in spec and not spec.lower().endswith(".toml"):
        base, _, colour = spec.rpartition(":")
        pen = dataclasses.replace(load_pen(base), colour=colour)
        is_pale = min(bytes.fromhex(pen.colour[1:])) > 200
        name = f"{pen.name} {colour.strip()}"
        return dataclasses.replace(pen, name=name, opacity=1.0 if is_pale else pen.opacity)
    if isinstance(spec, int | float) or (isinstance(spec, str) and is_length(spec)):
        with prefix_errors("pen"):
            dot_mm = parse_length_mm(spec, max_mm=MAX_DOT_MM)
            return Pen(dot_mm, name=f"{dot_mm:g} mm")
    path, values = read_profile("pen", spec)
    with prefix_errors(path):
        return Pen.from_values({"name": path.stem, **values})
