"""A dot library on disk: a grey PNG with a row of tiles for each size class.

Its text chunk "plotstipple" holds JSON: `format`, `version`, and `sizes`, a list for each row.
"""

import json
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, PngImagePlugin

from plotstipple.model.profiles import prefix_errors
from plotstipple.render.library import MAX_DOTS_PER_CLASS, N_CLASSES, TILE_PX, DotLibrary
from plotstipple.render.synthetic import synthetic_library
from plotstipple.util.errors import InputError, quote, unknown_choice
from plotstipple.util.files import open_input, user_file, user_folder

VERSION = 1
SYNTHETIC = "synthetic"
MAX_FILE_BYTES = 16 << 20

_FOLDER = "dots"
_FORMAT = "plotstipple dot library"
_KEY = "plotstipple"
_SIZE_RANGE = (0.01, 100)
_PNG_FAULTS = (OSError, SyntaxError, ValueError, EOFError, struct.error, zlib.error)


def library_files() -> dict[str, Path]:
    """Map the names of the user's libraries to their files."""
    return {path.stem.lower(): path for path in sorted((user_folder() / _FOLDER).glob("*.png"))}


def library_path(name: str) -> Path:
    if name.lower() == SYNTHETIC:
        raise InputError(f"{SYNTHETIC!r} is the built-in dot library. Choose another name.")
    return user_file(_FOLDER, name, ".png", kind="dot library")


def load_library(name: str | None) -> DotLibrary:
    """Return the library of a name or a PNG file; the synthetic one for None."""
    if name is None or (key := name.strip().lower()) == SYNTHETIC:
        return synthetic_library()
    if key.endswith(".png"):
        return read_library(Path(name))
    files = library_files()
    if key not in files:
        raise unknown_choice("dot library", name, [SYNTHETIC, *files])
    return read_library(files[key])


def write_library(library: DotLibrary, file: BinaryIO) -> None:
    """Write a library as dark dots on white."""
    counts = library.class_counts
    tiles = np.zeros((len(counts), counts.max(), TILE_PX, TILE_PX), np.uint8)
    tiles[np.arange(counts.max()) < counts[:, None]] = library.ink
    sizes = [row.tolist() for row in np.split(library.size.round(4), np.cumsum(counts)[:-1])]
    text = PngImagePlugin.PngInfo()
    text.add_text(_KEY, json.dumps({"format": _FORMAT, "version": VERSION, "sizes": sizes}))
    sheet = 255 - tiles.swapaxes(1, 2).reshape(len(counts) * TILE_PX, -1)
    Image.fromarray(sheet).save(file, "PNG", pnginfo=text)


def read_library(path: Path) -> DotLibrary:
    """Read a library. The picture's size is checked before it is decoded."""
    with open_input(path, max_bytes=MAX_FILE_BYTES) as file, prefix_errors(path):
        try:
            picture = PngImagePlugin.PngImageFile(file)
        except _PNG_FAULTS:
            raise _not_a_library_error() from None
        sizes = _parse_sizes(picture.info.get(_KEY))
        counts = np.array([len(row) for row in sizes])
        if picture.size != (counts.max() * TILE_PX, len(counts) * TILE_PX):
            raise _damaged_error("the picture does not have the size of its tiles")
        try:
            if picture.mode.startswith("I"):
                sheet = (np.asarray(picture) >> 8).astype(np.uint8)
            else:
                sheet = np.asarray(picture.convert("L"))
        except _PNG_FAULTS:
            raise _damaged_error("the picture is cut off or garbled") from None
        tiles = 255 - sheet.reshape(len(counts), TILE_PX, -1, TILE_PX).swapaxes(1, 2)
        classes, places = np.nonzero(np.arange(counts.max()) < counts[:, None])
        library = DotLibrary(tiles[classes, places], np.concatenate(sizes), classes)
        if not library.depth > 0:
            raise _damaged_error("it has no ink")
        return library


def _not_a_library_error() -> InputError:
    return InputError(
        "This is not a dot library, or an editor has dropped its list of sizes. "
        "Cut one from a scan with: plotstipple dots SCAN --name NAME"
    )


def _damaged_error(reason: str) -> InputError:
    return InputError(f"This dot library is damaged: {reason}. Cut it from the scan again.")


def _parse_sizes(text: object) -> list[list[float]]:
    try:
        manifest = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        raise _damaged_error("its list of sizes is not JSON") from None
    if not isinstance(manifest, dict) or manifest.get("format") != _FORMAT:
        raise _not_a_library_error()
    if manifest.get("version") != VERSION:
        raise InputError(
            f"This is a version {quote(manifest.get('version'))} dot library, and this "
            f"plotstipple reads version {VERSION}. Upgrade plotstipple."
        )
    rows = manifest.get("sizes")
    if not (isinstance(rows, list) and 0 < len(rows) <= N_CLASSES and all(map(_is_class, rows))):
        raise _damaged_error(f"it needs 1 to {N_CLASSES} lists of 1 to {MAX_DOTS_PER_CLASS} sizes")
    return [[float(size) for size in row] for row in rows]


def _is_class(row: object) -> bool:
    least, most = _SIZE_RANGE
    return (
        isinstance(row, list)
        and 0 < len(row) <= MAX_DOTS_PER_CLASS
        and all(type(size) in (int, float) and least <= size <= most for size in row)
    )
