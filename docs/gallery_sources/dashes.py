"""A portrait in single dots, and in a half and a quarter of their plot time."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

import plotstipple
from plotstipple.api.drawing.looks import render
from plotstipple.model.page import Frame

HEAD = Frame(18, 0, 52, 60)


def build(folder: Path) -> None:
    """Write the picture into `folder`."""
    options = {"paper": "100x100mm", "margin_mm": 0, "device": "axidraw-v3"}
    plain = plotstipple.make(data.astronaut(), **options)
    plain_s = plotstipple.estimate_seconds(plain, "axidraw-v3")
    quicker = [plotstipple.make(data.astronaut(), time_s=plain_s / n, **options) for n in (2, 4)]
    tiles = [render(drawing, window=HEAD, ppi=150)[..., 0] for drawing in (plain, *quicker)]
    row = np.hstack([np.pad(tile, ((0, 0), (4, 4)), constant_values=255) for tile in tiles])
    Image.fromarray(row[:, 4:-4]).quantize(4).save(folder / "dashes.png", optimize=True)
