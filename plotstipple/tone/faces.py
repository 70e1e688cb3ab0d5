"""Finding upright faces seen from the front, with the LBP cascade that scikit-image ships."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from plotstipple.model.page import Frame
from plotstipple.tone.target import Target

_SEARCH_PIXELS = 200 * 200
_MIN_FACE_PX = 24  # The cascade's own window.
_SCALE_STEP = 1.2
_MIN_HITS = 3


def find_faces(targets: Sequence[Target], *, is_ink_dark: bool) -> list[Frame]:
    """Return a box round each face, in the millimetres of the rectangle that the targets share.

    It misses faces under about an eighth of the picture across, and sometimes sees one too many.
    """
    from skimage import data, feature

    width_mm, height_mm = targets[0].width_mm, targets[0].height_mm
    px_per_mm = (_SEARCH_PIXELS / (width_mm * height_mm)) ** 0.5
    size_px = round(width_mm * px_per_mm), round(height_mm * px_per_mm)
    if min(size_px) <= _MIN_FACE_PX:
        return []
    small = [
        Image.fromarray(t.coverage).resize(size_px, Image.Resampling.BILINEAR) for t in targets
    ]
    ink = np.mean([np.asarray(image) for image in small], axis=0, dtype=np.float32)
    hits = feature.Cascade(data.lbp_frontal_face_cascade_filename()).detect_multi_scale(
        img=1 - ink if is_ink_dark else ink,
        scale_factor=_SCALE_STEP,
        step_ratio=1,
        min_size=(_MIN_FACE_PX,) * 2,
        max_size=(min(size_px),) * 2,
        min_neighbor_number=_MIN_HITS,
    )
    return sorted(
        Frame(*(hit[key] / px_per_mm for key in ("c", "r", "width", "height"))) for hit in hits
    )
