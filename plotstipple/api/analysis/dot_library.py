"""Making a library of dots from the user's own scans."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from plotstipple.calibrate.dot_library import cut_dots
from plotstipple.render.library import DotLibrary, diameter_px
from plotstipple.render.library_file import library_path, write_library
from plotstipple.tone.image.picture import PictureSource
from plotstipple.util.errors import InputError
from plotstipple.util.files import PathLike, atomic_write, check_writable, create_user_folder
from plotstipple.util.input_guard import note_input, protect_inputs
from plotstipple.util.units import MM_PER_INCH


@dataclasses.dataclass(frozen=True)
class CutLibrary:
    """What was cut from the scans.

    Attributes:
        dots: How many the library holds.
        classes: The number of dots in each size class, from small to large.
        sizes: The mean diameter in each class, as a share of the mean of all.
        dot_mm: The mean diameter, if the scans state their resolution.
        ink_depth: How dark the body of a dot is, from 0 to 1.
    """

    file: Path
    dots: int
    classes: tuple[int, ...]
    sizes: tuple[float, ...]
    dot_px: float
    dot_mm: float | None
    ink_depth: float

    @property
    def figures(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return dataclasses.asdict(self) | {"file": str(self.file)}


def cut_dot_library(scans: Sequence[PictureSource], name: PathLike) -> CutLibrary:
    """Cut the lone dots out of scans, and keep them for the option `dot_library=name`.

    Args:
        name: A name in the user's folder, or the path of a .png file.

    Raises:
        InputError: A scan has no lone dots or too few pixels, or the place cannot be written.
    """
    if not isinstance(scans, list | tuple) or not scans:
        raise InputError("Give a list of one or more scans.")
    with protect_inputs():
        for scan in scans:
            if isinstance(scan, str | Path):
                note_input(Path(scan))
        path = _resolve_output_path(name)
    cutouts = cut_dots(scans)
    library = DotLibrary.from_cutouts(cutouts.dots)
    with atomic_write(path) as file:
        write_library(library, file)
    dot_px = float(np.mean([diameter_px(dot) for dot in cutouts.dots]))
    sizes = np.bincount(library.size_class, library.size) / library.class_counts
    return CutLibrary(
        path,
        len(library.ink),
        tuple(library.class_counts.tolist()),
        tuple(sizes.round(3).tolist()),
        round(dot_px, 2),
        round(dot_px / cutouts.ppi * MM_PER_INCH, 3) if cutouts.ppi else None,
        round(library.depth, 2),
    )


def _resolve_output_path(name: PathLike) -> Path:
    if isinstance(name, str) and not name.lower().endswith(".png"):
        path = library_path(name)
        create_user_folder(path.parent)
    elif (path := Path(name)).suffix.lower() != ".png":
        raise InputError(f"A dot library is a PNG file, so {path} must end in .png.")
    check_writable(path)
    return path
