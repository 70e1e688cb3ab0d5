"""Reading which transfer curve and primaries a picture declares: by CICP (H.273), or PNG's gAMA."""

import dataclasses
import struct

import numpy as np
from PIL import Image

from plotstipple.tone.image import heif

Chromaticities = tuple[float, ...]  # x and y of white, red, green and blue.

PQ, HLG = 16, 18
_D65 = (0.3127, 0.3290)
SRGB_PRIMARIES: Chromaticities = (*_D65, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_BT2020 = (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_PRIMARIES = {9: _BT2020, 11: (0.314, 0.351, *_P3), 12: (*_D65, *_P3)}
# Viewers show the curves of BT.709, BT.601 and BT.2020 as sRGB, so those are not here.
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_SRGB_GAMMAS = (2.15, 2.25)  # What programs write when they mean sRGB.
_GAMMA_RANGE = (0.1, 10.0)
_PRIMARIES_SLACK = 0.01
_MAX_ICC_TAGS = 200


@dataclasses.dataclass(frozen=True)
class ColourEncoding:
    """How samples stand for light. The defaults are sRGB's."""

    hdr_curve: int | None = None  # PQ or HLG, if it is either.
    # The power that turns a sample into light, if the curve is a plain power.
    gamma: float | None = None
    primaries: Chromaticities = SRGB_PRIMARIES
    is_narrow: bool = False  # Whether black and white are at 16 and 235 of 255, as in video.


def read_encoding(image: Image.Image, data: bytes) -> ColourEncoding | None:
    """Return the declared encoding, or None where any ICC profile decides."""
    profile = image.info.get("icc_profile")
    if image.format == "PNG" and (chunk := _png_cicp(data)):
        return _from_cicp(chunk[0], chunk[1], is_narrow=not chunk[3])
    cicp = heif.read_properties(data).cicp if image.format in ("AVIF", "HEIF") else None
    # An ICC profile cannot describe HDR, except through a tag that repeats these codes.
    for codes in (cicp, _icc_cicp(profile) if isinstance(profile, bytes) else None):
        if codes and (codes[1] in (PQ, HLG) or not profile):
            return _from_cicp(*codes)
    if image.format == "PNG" and not profile and "srgb" not in image.info:
        return _from_png_gamma(image.info.get("gamma"), image.info.get("chromaticity"))
    return None


def _from_cicp(primaries: int, curve: int, *, is_narrow: bool = False) -> ColourEncoding:
    return ColourEncoding(
        curve if curve in (PQ, HLG) else None,
        _GAMMAS.get(curve),
        _PRIMARIES.get(primaries, SRGB_PRIMARIES),
        is_narrow,
    )


def _from_png_gamma(inverse: float | None, primaries: Chromaticities | None) -> ColourEncoding:
    gamma = 1 / inverse if inverse else 0.0
    if not _GAMMA_RANGE[0] <= gamma <= _GAMMA_RANGE[1]:
        return ColourEncoding()
    primaries = primaries or ()
    is_sound = len(primaries) == len(SRGB_PRIMARIES) and all(0 < part < 1 for part in primaries)
    if not is_sound or np.abs(np.subtract(primaries, SRGB_PRIMARIES)).max() < _PRIMARIES_SLACK:
        primaries = SRGB_PRIMARIES
    is_srgb = _SRGB_GAMMAS[0] < gamma < _SRGB_GAMMAS[1]
    return ColourEncoding(gamma=None if is_srgb else gamma, primaries=primaries)


def _png_cicp(data: bytes) -> bytes | None:
    """Return the cICP chunk, which Pillow passes over."""
    start = 8
    while start + 12 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, start)
        if kind == b"IDAT":
            break
        if kind == b"cICP" and size == 4 and data[start + 9] != 2:  # 2 is "unspecified".
            return data[start + 8 : start + 12]
        start += size + 12
    return None


def _icc_cicp(profile: bytes) -> tuple[int, int] | None:
    for index in range(min(int.from_bytes(profile[128:132]), _MAX_ICC_TAGS)):
        entry = profile[132 + 12 * index : 144 + 12 * index]
        if entry[:4] == b"cicp":
            start = int.from_bytes(entry[4:8]) + 8
            return (profile[start], profile[start + 1]) if start + 2 <= len(profile) else None
    return None
