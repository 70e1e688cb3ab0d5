import io
import struct
import zlib
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from plotstipple.model.pen import Pen
from plotstipple.model.tone_settings import ToneSettings
from plotstipple.tone.coverage import aspect_ratio, target_coverage
from plotstipple.tone.image.picture import load_picture

DATA = Path(__file__).parent / "data"
WEDGE = (64, 128, 192, 255)  # The greys of the four upright bands in each wedge there.
BLACK = Pen(0.5)
WHITE = Pen(0.5, colour="white", opacity=1)


def targets(source, *, pens=(BLACK,), paper="#ffffff", width_mm=None, seed=0, **tone):
    """Ask for ink. By default the drawing is so wide that the picture keeps its own pixels."""
    picture, settings = load_picture(source), ToneSettings(**tone)
    width_mm = width_mm or min(picture.size_px) / 5
    size_mm = width_mm, width_mm / aspect_ratio(picture, settings)
    return target_coverage(
        picture, settings, size_mm=size_mm, pens=pens, paper_colour=paper, seed=seed
    )


def ink(source, **options):
    return targets(source, **options)[0].coverage


def greys(source, **options):
    return 255 * (1 - ink(source, **options))


def encode(image, format_name, **options):
    file = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(file, format_name, **options)
    return file.getvalue()


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


def png(samples, **chunks):
    """Write (rows, columns, 1 to 4) samples of 8 or 16 bits, after the chunks given by name."""
    rows, columns, n_samples = samples.shape
    header = struct.pack(
        ">IIBB3x", columns, rows, 8 * samples.itemsize, (0, 4, 2, 6)[n_samples - 1]
    )
    lines = b"".join(b"\0" + row.astype(row.dtype.newbyteorder(">")).tobytes() for row in samples)
    parts = {"IHDR": header, **chunks, "IDAT": zlib.compress(lines), "IEND": b""}
    named = [kind.encode() + body for kind, body in parts.items()]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(part) - 4) + part + struct.pack(">I", zlib.crc32(part))
        for part in named
    )


def png_claiming(width, height):
    file = bytearray(encode(quarters(), "PNG"))
    file[16:24] = struct.pack(">II", width, height)
    file[29:33] = struct.pack(">I", zlib.crc32(file[12:29]))
    return bytes(file)


def bands(source):
    """Return the greys in the middle of each quarter, from left to right."""
    found = greys(source)
    return found[len(found) // 2, found.shape[1] // 8 :: found.shape[1] // 4]


def quarters():
    """Four flat greys, so that every turn and mirror looks different."""
    return np.kron([[0, 80], [160, 240]], np.ones((32, 48))).astype(np.uint8)


def radii(side_px):
    """Each pixel's distance from the centre, as a fraction of the side."""
    return np.hypot(*((np.indices((side_px, side_px)) + 0.5) / side_px - 0.5))


def svg(folder, body, root='viewBox="0 0 100 100"'):
    path = folder / "shape.svg"
    path.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f"{root}>{body}</svg>",
        encoding="utf-8",
    )
    return path
