"""Cutting an SVG's links to other files. resvg would open any path that an image names."""

import base64
import contextlib
import io
import re
from urllib.parse import unquote_to_bytes
from xml.etree.ElementTree import Element, tostring

from PIL import Image

from plotstipple.util.errors import InputError
from plotstipple.util.safe_xml import parse_xml, tag_of

MAX_SVG_BYTES = 64 << 20

_MAX_ELEMENTS = 500_000
_MAX_EMBEDDED_PIXELS = 100_000_000  # In all. resvg holds each picture whole, and twice.
_MAX_NESTING = 3
_EMBEDDED_FORMATS = ("PNG", "JPEG", "GIF", "WEBP")


def check_svg_bytes(n_bytes: int, name: str) -> None:
    if n_bytes > MAX_SVG_BYTES:
        raise InputError(
            f"{name} has more than {MAX_SVG_BYTES >> 20} MB, the limit for an SVG as a picture. "
            "Export it as a PNG."
        )


def parse_self_contained(data: bytes, name: str) -> tuple[Element, int]:
    """Return an SVG's root with no reference that leaves the file, and the number that were cut."""
    check_svg_bytes(len(data), name)
    cutter = _LinkCutter(name)
    root = cutter.parse(data, depth=0)
    if cutter.n_pixels > _MAX_EMBEDDED_PIXELS:
        raise InputError(
            f"{name} embeds more than {_MAX_EMBEDDED_PIXELS // 10**6} megapixels. "
            "Export it as a PNG."
        )
    return root, cutter.n_cut


class _LinkCutter:
    def __init__(self, name: str) -> None:
        self._name, self.n_pixels, self.n_cut = name, 0, 0

    def parse(self, data: bytes, depth: int) -> Element:
        root = parse_xml(data, name=self._name, max_elements=_MAX_ELEMENTS)
        if tag_of(root) != "svg":
            raise InputError(f"{self._name} is a web page or other XML. Save the SVG by itself.")
        for element in root.iter():
            for key in [key for key in element.attrib if key.rpartition("}")[2] == "href"]:
                address = self._checked_address(element.attrib.pop(key).strip(), element, depth)
                if address:
                    element.set(key, address)
                elif tag_of(element) in ("image", "feImage", "use"):
                    self.n_cut += 1
        return root

    def _checked_address(self, address: str, element: Element, depth: int) -> str | None:
        if tag_of(element) not in ("image", "feImage"):
            return address if address.startswith("#") else None
        # An feImage whose element is missing would be looked for as a file.
        if tag_of(element) == "feImage" and re.fullmatch(r"#[\w.-]+", address):
            return address
        header, _, payload = address.partition(",")
        if not header.lower().startswith("data:"):
            return None
        with contextlib.suppress(ValueError, OSError):
            data = unquote_to_bytes(payload)
            if header.lower().endswith("base64"):
                data = base64.b64decode(data + b"==")
            if "svg" not in header.lower():
                kind = self._count_pixels(data)
            elif depth < _MAX_NESTING:
                kind, data = "svg+xml", tostring(self.parse(data, depth + 1))
            else:
                return None
            return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
        return None

    def _count_pixels(self, data: bytes) -> str:
        """Count an embedded picture's pixels, and return its media subtype."""
        image = Image.open(io.BytesIO(data), formats=_EMBEDDED_FORMATS)
        self.n_pixels += image.width * image.height
        return "jpeg" if image.format == "MPO" else str(image.format).lower()
