"""Converting to sRGB from other transfer curves and primaries, with tone mapping for HDR."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from plotstipple.tone.image import samples
from plotstipple.tone.image.colour_encoding import HLG, PQ, SRGB_PRIMARIES, ColourEncoding
from plotstipple.util.arrays import Floats, Floats32

_WHITE_NITS = 203.0  # The reference white of ITU-R BT.2408, which becomes bare paper.
_HLG_PEAK_NITS, _HLG_SYSTEM_GAMMA = 1000.0, 1.2
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593], np.float32)
_KNEE = 0.7  # The light, as a share of white, above which highlights are compressed.
_PEAK_PERCENT = 99.9
_MIN_HEADROOM = 1.05  # A peak this near to white is white, rounded.
_SURVEY_SIDE_PX = 256
_BAND_PX = 1 << 18
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_TOP = 65535
# Pillow keeps the high byte of 16-bit colour. Read as these, a PNG gives the low one.
_LOW_BYTES = {"RGB;16B": "RGB;16L", "RGBA;16B": "RGBA;16L"}


def srgb_to_linear(srgb: NDArray[Any]) -> NDArray[Any]:
    """Return the share of light for sRGB values from 0 to 1."""
    return np.where(srgb <= 0.04045, srgb / 12.92, ((np.maximum(srgb, 0) + 0.055) / 1.055) ** 2.4)


def convert_encoding(image: Image.Image, data: bytes, encoding: ColourEncoding) -> Image.Image:
    """Decode an image whole, and return it in sRGB."""
    if encoding == ColourEncoding():
        return image
    codes, alpha = _read_codes(image, data)
    signal = np.linspace(0, 1, np.iinfo(codes.dtype).max + 1)
    table = _to_linear(signal, encoding).astype(np.float32)
    matrix = np.linalg.solve(_to_cones(SRGB_PRIMARIES), _to_cones(encoding.primaries))

    def light_of(part: NDArray[Any]) -> Floats32:
        light = table[part]
        if encoding.hdr_curve == HLG:
            luma = light @ _BT2020_LUMA[:, None] if light.shape[2] == 3 else light
            light *= luma ** (_HLG_SYSTEM_GAMMA - 1) * (_HLG_PEAK_NITS / _WHITE_NITS)
        return light @ matrix.T.astype(np.float32) if light.shape[2] == 3 else light

    peak = 1.0
    if encoding.hdr_curve:
        step = max(1, max(codes.shape) // _SURVEY_SIDE_PX)
        brightest = light_of(codes[::step, ::step]).max(axis=2)
        peak = float(np.percentile(brightest, _PEAK_PERCENT))
    is_deep = samples.is_deep(image) and alpha is None
    result = np.empty(codes.shape, np.uint16 if is_deep else np.uint8)
    to_srgb = np.rint(linear_to_srgb(np.linspace(0, 1, _TOP + 1)) * np.iinfo(result.dtype).max)
    to_srgb = to_srgb.astype(result.dtype)
    band_rows = max(1, _BAND_PX // image.width)
    for top in range(0, image.height, band_rows):
        light = _roll_off(light_of(codes[top : top + band_rows]), peak)
        levels = (np.clip(light, 0, 1) * _TOP + 0.5).astype(np.uint16)
        result[top : top + band_rows] = to_srgb[levels]
    converted = samples.image_of_array(result)
    if alpha is not None:
        converted.putalpha(alpha)
    return converted


def _read_codes(image: Any, data: bytes) -> tuple[NDArray[Any], Image.Image | None]:
    """Return (rows, columns, 1 or 3) unsigned samples, and any alpha."""
    if samples.is_deep(image):
        codes = np.asarray(image).astype(np.uint16)
        key = image.info.get("transparency")
        return codes[..., None], None if key is None else Image.fromarray(codes != key).convert("L")
    raw_mode = image.tile[0].args if image.format == "PNG" and image.tile else None
    alpha = image.convert("RGBA").getchannel("A") if image.has_transparency_data else None
    codes = np.atleast_3d(image.convert("L" if image.mode in ("1", "L", "LA") else "RGB"))
    if raw_mode in _LOW_BYTES:
        low: Any = Image.open(io.BytesIO(data), formats=["PNG"])
        low.tile = [tile._replace(args=_LOW_BYTES[raw_mode]) for tile in low.tile]
        codes = codes.astype(np.uint16) << 8 | np.asarray(low)[..., :3]
    return codes, alpha


def _to_linear(signal: Floats, encoding: ColourEncoding) -> Floats:
    """Return light as a share of white. For HLG it is the scene's light, from 0 to 1."""
    if encoding.is_narrow:
        signal = np.clip((signal * 255 - 16) / 219, 0, 1)
    if encoding.hdr_curve == PQ:  # SMPTE ST 2084
        power = signal ** (32 / 2523)
        ratio = np.maximum(power - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * power)
        return ratio ** (8192 / 1305) * 10_000 / _WHITE_NITS
    if encoding.hdr_curve == HLG:  # ITU-R BT.2100
        upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(signal <= 0.5, signal**2 / 3, upper)
    return signal**encoding.gamma if encoding.gamma else srgb_to_linear(signal)


def linear_to_srgb(light: NDArray[Any]) -> Floats:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light.clip(0) ** (1 / 2.4) - 0.055)


def _roll_off(light: Floats32, peak: float) -> Floats32:
    """Compress the light from the knee up to the peak into what is left below white (Reinhard)."""
    if peak < _MIN_HEADROOM:
        return light
    over, top = np.maximum(light - _KNEE, 0) / (1 - _KNEE), (peak - _KNEE) / (1 - _KNEE)
    return np.minimum(light, _KNEE) + (1 - _KNEE) * over * (1 + over / top**2) / (1 + over)


def _to_cones(chromaticities: tuple[float, ...]) -> Floats:
    """Return the matrix from linear RGB to Bradford's cone responses, in which white is all 1."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    cones = _BRADFORD @ np.array([x / y, np.ones(4), (1 - x - y) / y])
    white, primaries = cones[:, 0], cones[:, 1:]
    return primaries * np.linalg.lstsq(primaries, white)[0] / white[:, None]
