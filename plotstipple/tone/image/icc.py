"""Converting pixels to sRGB through their ICC profile."""

import io

import numpy as np
from PIL import Image

from plotstipple.util import progress
from plotstipple.util.arrays import Bytes, Floats32

_SLIGHT_GREYS = 7.5  # Root mean square, of 255.


def to_srgb(image: Image.Image, profile: bytes | None, name: str) -> tuple[Floats32, Bytes | None]:
    """Return the greys, from 0 to 255, of an L, F, RGB or CMYK image, and any colours.

    A profile that would move the greys by under 3 %, as Adobe RGB and Display P3 mostly do,
    converts the colours alone. Grey g then still asks for exactly 1 - g/255.
    """
    if image.mode in ("L", "F"):
        return _greys_to_srgb(np.asarray(image, np.float32), profile, name), None
    converted = _apply_profile(image, profile, name) if profile else None
    plain = image if image.mode == "RGB" else image.convert("RGB")
    grey = np.asarray(plain.convert("L"), np.float32)
    if converted is not None:
        true_grey = np.asarray(converted.convert("L"), np.float32)
        if np.sqrt(np.square(true_grey - grey).mean()) > _SLIGHT_GREYS:
            grey = true_grey
    rgb = np.asarray(converted or plain)
    has_colour = any((part[..., 1:] != part[..., :1]).any() for part in (rgb[::16, ::16], rgb))
    return grey, rgb if has_colour else None


def _greys_to_srgb(greys: Floats32, profile: bytes | None, name: str) -> Floats32:
    if not profile:
        return greys
    steps = np.arange(256, dtype=np.uint8)
    ramp = Image.fromarray(steps[None])
    # Programs that turn a picture grey often leave its colour profile in place.
    ramp = ramp.convert("RGB") if profile[16:19] == b"RGB" else ramp
    if (converted := _apply_profile(ramp, profile, name)) is None:
        return greys
    return np.interp(greys, steps, np.asarray(converted.convert("L"))[0]).astype(np.float32)


def _apply_profile(image: Image.Image, profile: bytes, name: str) -> Image.Image | None:
    """Return the image in sRGB, or None if the profile changes nothing or cannot be used."""
    from PIL import ImageCms

    try:
        transform = ImageCms.buildTransform(
            ImageCms.ImageCmsProfile(io.BytesIO(profile)),
            ImageCms.createProfile("sRGB"),
            image.mode,
            "RGB",
            ImageCms.Intent.RELATIVE_COLORIMETRIC,
            # Black ink must come out black, and greys exact.
            ImageCms.Flags.BLACKPOINTCOMPENSATION
            | (ImageCms.Flags.NOOPTIMIZE if image.mode == "L" else ImageCms.Flags.NONE),
        )
    except (ImageCms.PyCMSError, OSError, TypeError):
        progress.notice(
            f"The colour profile of {name} is damaged or does not fit, so it is unused."
        )
        return None
    if image.mode == "RGB":
        cube = np.indices((6, 6, 6)).reshape(3, 1, -1).transpose(1, 2, 0)
        probe = (cube * 40 + 25).astype(np.uint8)
        if np.abs(np.asarray(transform.apply(Image.fromarray(probe)), int) - probe).max() <= 1:
            return None
    return transform.apply(image)
