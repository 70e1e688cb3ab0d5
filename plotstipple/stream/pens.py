"""Which pens a job draws with, so that a prompt can name and show them."""

import colorsys
from collections.abc import Sequence
from typing import NamedTuple

from plotstipple.model.colour import rgb_of

# Each name, with the hue in degrees at which the next takes over.
_HUES = (
    ("red", 15),
    ("orange", 42),
    ("yellow", 70),
    ("green", 165),
    ("cyan", 200),
    ("blue", 260),
    ("purple", 295),
    ("magenta", 340),
    ("red", 361),
)


class PenChange(NamedTuple):
    """The pens that are in the machine from an offset in the program on: one, or one a stall."""

    offset: int
    names: tuple[str, ...]
    colours: tuple[str, ...]

    @property
    def request(self) -> str:
        """Ask for these pens."""
        labels = ", ".join(map(_label, self.names, self.colours))
        return f"From stall 1 on, load {labels}" if self.names[1:] else f"Put in the pen {labels}"


def is_pen_change(pause: str) -> bool:
    """Tell whether a pause of our own programs asks for other pens."""
    return pause.startswith(("Put in the pen", "From stall 1 on"))


def is_refresh(pause: str) -> bool:
    """Tell whether a pause of our own programs leaves the same pen in the machine."""
    return pause.startswith("Refresh the pen")


def describe_pause(
    changes: Sequence[PenChange], offset: int, pause: str
) -> tuple[str, tuple[str, ...]]:
    """Return the words and colours for a pause at an offset. With none, ask for the pens in use."""
    pens = next((change for change in reversed(changes) if change.offset <= offset), None)
    if pens is None:
        return pause, ()
    if not pause or is_pen_change(pause):
        return pens.request, pens.colours
    return pause, pens.colours if is_refresh(pause) and len(pens.colours) == 1 else ()


def name_colour(colour: str) -> str:
    """Give '#rrggbb' the plain word by which a pen is picked from a box."""
    hue, saturation, value = colorsys.rgb_to_hsv(*rgb_of(colour))
    if value < 0.2:
        return "black"
    if saturation < 0.15:
        return "white" if value > 0.9 else "grey"
    name = next(name for name, end_degrees in _HUES if 360 * hue < end_degrees)
    if name == "orange" and value < 0.7:
        return "brown"
    if name == "magenta" and value < 0.7:
        return "purple"
    return "pink" if name in ("red", "magenta") and saturation < 0.6 and value > 0.8 else name


def _label(name: str, colour: str) -> str:
    unsaid = [each for each in (name_colour(colour), colour) if each.lower() not in name.lower()]
    return f"{name} ({', '.join(unsaid)})" if unsaid else name
