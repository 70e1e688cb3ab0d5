"""Colours of inks and papers, kept as '#rrggbb' in sRGB."""

import re

from plotstipple.util.errors import InputError, unknown_choice


def parse_colour(text: str) -> str:
    """Return '#rrggbb' for a CSS colour name or a hex colour."""
    word = text.strip().lower().replace(" ", "")
    if re.fullmatch(r"#?[0-9a-f]{6}", word):
        return f"#{word[-6:]}"
    from PIL import ImageColor

    try:
        red, green, blue = ImageColor.getrgb(word)[:3]
    except ValueError:
        raise unknown_choice("colour", text, ImageColor.colormap) from None
    if max(red, green, blue) > 255:
        raise InputError(f"The colour {text!r} has a part above 255.")
    return f"#{red:02x}{green:02x}{blue:02x}"


def rgb_of(colour: str) -> tuple[float, float, float]:
    """Return the parts of '#rrggbb', from 0 to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255


def luma_of(colour: str) -> float:
    """Return the grey of '#rrggbb', from 0 to 1, by the weights of ITU-R BT.601."""
    red, green, blue = rgb_of(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue
