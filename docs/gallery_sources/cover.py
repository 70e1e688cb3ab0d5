"""The README's picture: a photo, its drawing, and the dots close up."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

import plotstipple
from plotstipple.api.drawing.looks import render
from plotstipple.model.page import Frame

SIDE_MM = 190
SIDE_PX = 600
EYES = Frame(66, 60, 58, 58)


def build(folder: Path) -> None:
    """Write the picture into `folder`."""
    photo = data.astronaut()[10:250, 105:345]
    drawing = plotstipple.make(photo, paper=f"{SIDE_MM}x{SIDE_MM}mm", margin_mm=0, pen=0.5)
    views = [photo, render(drawing, ppi=300), render(drawing, window=EYES, ppi=800)]
    tiles = [
        Image.fromarray(view).convert("L").resize((SIDE_PX, SIDE_PX), Image.Resampling.LANCZOS)
        for view in views
    ]
    row = np.hstack([np.pad(tile, ((0, 0), (8, 8)), constant_values=255) for tile in tiles])
    Image.fromarray(row[:, 8:-8]).save(folder / "cover.jpg", quality=62, optimize=True)
