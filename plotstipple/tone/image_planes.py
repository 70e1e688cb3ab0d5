"""The picture's grey, colour and alpha planes, after the tone curve."""

import dataclasses

import numpy as np

from plotstipple.tone.image.pixels import resize_plane
from plotstipple.util.arrays import Bytes, Floats32

Window = tuple[slice, slice]  # Rows and columns.


@dataclasses.dataclass(frozen=True, eq=False)
class ImagePlanes:
    """Planes of one shape."""

    grey: Floats32  # From 0 for black to 1 for white.
    rgb: Bytes | None  # The colours, if there are any.
    alpha: Floats32 | None  # The share of its ink that each pixel keeps, or None for all of it.

    def part(self, window: Window) -> "ImagePlanes":
        """Return a view of some rows and columns."""
        rgb = None if self.rgb is None else self.rgb[window]
        alpha = None if self.alpha is None else self.alpha[window]
        return ImagePlanes(self.grey[window], rgb, alpha)

    def apply_mask(self, weight: Floats32) -> "ImagePlanes":
        """Keep only this share of each pixel's ink."""
        alpha = weight if self.alpha is None else self.alpha * weight
        return ImagePlanes(self.grey, self.rgb, alpha)

    def upsample(self, factor: int) -> "ImagePlanes":
        if factor <= 1:
            return self
        shape = (self.grey.shape[0] * factor, self.grey.shape[1] * factor)
        alpha = None if self.alpha is None else resize_plane(self.alpha, shape)

        def enlarge(plane: Floats32) -> Floats32:
            if self.alpha is None or alpha is None:
                return resize_plane(plane, shape)
            # Weighted by alpha, or the colour hidden under clear pixels would outline the picture.
            weighted = resize_plane(plane * self.alpha, shape)
            return np.divide(weighted, alpha, out=resize_plane(plane, shape), where=alpha > 0)

        rgb = self.rgb
        if rgb is not None:
            parts = [enlarge(rgb[..., part].astype(np.float32)) for part in range(3)]
            rgb = np.rint(np.stack(parts, axis=2)).astype(np.uint8)
        return ImagePlanes(np.minimum(enlarge(self.grey), 1), rgb, alpha)


def window_around(weight: Floats32, margin_px: int = 0) -> Window | None:
    """Return the rows and columns around all weight above 0, or None if there is none."""
    if not weight.any():
        return None
    rows, columns = (np.flatnonzero(weight.any(axis=axis)).tolist() for axis in (1, 0))
    return (
        slice(max(0, rows[0] - margin_px), min(weight.shape[0], rows[-1] + margin_px + 1)),
        slice(max(0, columns[0] - margin_px), min(weight.shape[1], columns[-1] + margin_px + 1)),
    )
