"""Reads the page tag: the machine coordinates of the page's top left and bottom right corners."""

import dataclasses
import re
from collections.abc import Callable

from plotstipple.model.device import Device
from plotstipple.simulate.geometry import PageFrame, tagged_frame

_SPACES = re.compile(rb"(?:[ \t]|\xc2?\xa0)+")  # With the no-break ones that web pages put in.


@dataclasses.dataclass(frozen=True)
class PageTag:
    """A tag's syntax: a pattern in which each `#` is a decimal number, and the numbers' unit."""

    pattern: bytes
    to_mm: Callable[[float, Device], float] = lambda number, _: number

    def read(self, text: bytes, device: Device) -> PageFrame | None:
        """Return the page that the first tag in `text` describes, if there is one."""
        pattern = self.pattern.replace(b"#", rb"(-?\d{1,6}(?:\.\d{1,6})?)")
        if not (tag := re.search(pattern, _SPACES.sub(b" ", text))):
            return None
        return tagged_frame(device.bed, [self.to_mm(float(n), device) for n in tag.groups()])


GCODE_COMMENT_TAG = PageTag(rb"; page from # # to # #")
