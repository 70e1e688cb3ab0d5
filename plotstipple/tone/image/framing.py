"""Choosing the view from the settings: crop, rotation, round clip and a logo's bounds."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from plotstipple.model.edits import Region
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.tone.image.decoding import decode_scaled
from plotstipple.tone.image.picture import Picture
from plotstipple.tone.image.view import View
from plotstipple.util.arrays import Floats
from plotstipple.util.errors import InputError

if TYPE_CHECKING:
    from plotstipple.tone.image.logo import Logo

_SURVEY_PX = 1000  # The longer side, when looking for a logo.

_last_logo: WeakKeyDictionary[Picture, tuple[View, "Logo"]] = WeakKeyDictionary()


def choose_view(picture: Picture, settings: ToneSettings) -> View:
    """Return the view that the settings ask for, in whole pixels.

    A round clip makes it square, so that the circle can fill the sheet.
    """
    is_round = settings.clip == Region("circle")
    box_px = _crop_px(picture, settings)
    if logo := detect_logo(picture, settings):
        box_px = logo.box_px(is_round=is_round)
    elif is_round and settings.rotate % 90 == 0:
        sides_px = box_px[2:] - box_px[:2]
        corner_px = box_px[:2] + (sides_px - sides_px.min()) // 2
        box_px = np.concatenate([corner_px, corner_px + sides_px.min()])
    return _view(picture, box_px, settings.rotate)


def detect_logo(picture: Picture, settings: ToneSettings) -> "Logo | None":
    """Return the logo in the cropped picture, if the settings ask for one."""
    if not settings.logo:
        return None
    from plotstipple.tone.image.logo import find_logo  # It needs scipy, which is slow to load.

    box_px = _crop_px(picture, settings)
    view, last = _view(picture, box_px), _last_logo.get(picture)
    if last is None or last[0] != view:
        pixels = decode_scaled(picture, view, min(1.0, _SURVEY_PX / max(view.size_px(picture))))
        last = _last_logo[picture] = view, find_logo(pixels, picture, box_px)
    return last[1]


def _view(picture: Picture, box_px: Floats, degrees: float = 0.0) -> View:
    return View(tuple((box_px / np.tile(picture.size_px, 2)).tolist()), degrees % 360)


def _crop_px(picture: Picture, settings: ToneSettings) -> Floats:
    crop = settings.crop or (0.0, 0.0, 1.0, 1.0)
    width, height = picture.size_px
    sides = np.array([width, height, width, height])
    box_px: Floats = np.array(crop) * (sides if max(crop) <= 1 else 1)
    if (box_px > sides).any():
        raise InputError(
            f"crop: It reaches past {picture.name}, which has {width} x {height} pixels. "
            "Give left,top,right,bottom in pixels, or all four as fractions from 0 to 1."
        )
    box_px = np.rint(box_px)
    box_px[:2] = np.minimum(box_px[:2], sides[:2] - 1)
    box_px[2:] = np.maximum(box_px[2:], box_px[:2] + 1)
    return box_px
