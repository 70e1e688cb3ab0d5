"""Where a page lies on a machine's bed, and how a program records that.

A program begins with a tag: the machine coordinates of the page's top left and bottom right
corners. It has no effect on the machine, so it can be sent like any other line.

| Dialect | Tag | The numbers are |
|---|---|---|
| G-code | `; page from 0 297 to 210 0` | millimetres, in a comment |
| HP-GL | `IP0,11880,8400,0;IP;` | plotter units, set as scaling points and at once reset |
| EBB | four times `SN,1000297000` | micrometres plus 10^9, put in the board's spare counter |
"""

import dataclasses
import re
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from plotstipple.model.device import Device
from plotstipple.util.arrays import Floats

_NUMBER = rb"(-?\d{1,6}(?:\.\d{1,6})?)"
_COMMENT = re.compile(rb"; page from %s %s to %s %s" % ((_NUMBER,) * 4))
_ANY_SPACE = re.compile(rb"(?:[ \t]|\xc2?\xa0)+")  # Web pages turn spaces into no-break ones.
_TAGS = {
    "grbl": _COMMENT,
    "marlin": _COMMENT,
    "hpgl": re.compile(rb"IP%s,%s,%s,%s;\s*IP;" % ((_NUMBER,) * 4)),
    "ebb": re.compile(rb"SN,(\d{9,10})\s+" * 4),
}
_EBB_BIAS_UM = 10**9


@dataclasses.dataclass(frozen=True)
class Placement:
    """A page on a bed: moved and perhaps turned, but never mirrored.

    Attributes:
        top_left_mm: The machine coordinates of the page's top left corner.
        turned: Whether the page lies a quarter turn anticlockwise, with its top at the left.
        signs: The bed's `signs`.
    """

    page_width_mm: float
    page_height_mm: float
    top_left_mm: tuple[float, float]
    turned: bool
    signs: tuple[int, int]

    @classmethod
    def on_bed(
        cls, device: Device, width_mm: float, height_mm: float, turned: bool = False
    ) -> Self:
        """Lay a page at the device's origin, whether it is within reach or not."""
        bed = device.bed
        size_mm = np.array([height_mm, width_mm] if turned else [width_mm, height_mm])
        share = np.array(bed.origin_share)
        corner_mm = np.where(share == 1, -1, 1) * np.array(bed.page_offset_mm) - share * size_mm
        if turned:
            corner_mm[1] += width_mm
        # On a whole step, so that a program can record it exactly.
        x, y = np.rint(corner_mm * bed.signs / device.step_mm) * device.step_mm + 0.0
        return cls(width_mm, height_mm, (float(x), float(y)), turned, bed.signs)

    @classmethod
    def from_program(cls, head: bytes, device: Device) -> Self | None:
        """Read the placement from a program's first kilobyte; None if it records none."""
        match = _TAGS[device.dialect].search(_ANY_SPACE.sub(b" ", head))
        if not match:
            return None
        numbers = np.array([float(number) for number in match.groups()])
        if device.dialect == "hpgl":
            numbers *= device.step_mm
        elif device.dialect == "ebb":
            numbers = (numbers - _EBB_BIAS_UM) / 1000
        x0, y0, x1, y1 = numbers.tolist()
        signs = device.bed.signs
        right_mm, down_mm = (x1 - x0) * signs[0], (y1 - y0) * signs[1]
        if right_mm <= 0 or down_mm == 0:
            return None
        if down_mm < 0:
            return cls(-down_mm, right_mm, (x0, y0), True, signs)
        return cls(right_mm, down_mm, (x0, y0), False, signs)

    def tag(self, device: Device) -> tuple[str, ...]:
        """The lines that `from_program` reads."""
        numbers_mm = self.corners_mm.ravel().tolist()
        if device.dialect == "hpgl":
            units = ",".join(str(round(mm / device.step_mm)) for mm in numbers_mm)
            return (f"IP{units};", "IP;")
        if device.dialect == "ebb":
            return tuple(f"SN,{round(mm * 1000) + _EBB_BIAS_UM}" for mm in numbers_mm)
        x0, y0, x1, y1 = (f"{round(mm, 4) + 0.0:.10g}" for mm in numbers_mm)
        return (f"; page from {x0} {y0} to {x1} {y1}",)

    @property
    def corners_mm(self) -> Floats:
        """The machine coordinates of the page's top left and bottom right corners."""
        return self.to_machine([[0.0, 0.0], [self.page_width_mm, self.page_height_mm]])

    def to_machine(self, page_xy_mm: ArrayLike) -> Floats:
        """Map (..., 2) page coordinates to machine coordinates."""
        xy_mm = np.asarray(page_xy_mm, dtype=float)
        if self.turned:
            return xy_mm[..., ::-1] * (self.signs[0], -self.signs[1]) + self.top_left_mm
        return xy_mm * self.signs + self.top_left_mm

    def to_page(self, machine_xy_mm: ArrayLike) -> Floats:
        """Map (..., 2) machine coordinates to page coordinates."""
        xy_mm = (np.asarray(machine_xy_mm, dtype=float) - self.top_left_mm) * self.signs
        return xy_mm[..., ::-1] * (-1, 1) if self.turned else xy_mm


def whole_bed(device: Device) -> Placement:
    """The page for a program that records none: all that the device reaches."""
    bed = device.bed
    (left, top), (x_sign, y_sign) = bed.origin_share, bed.signs
    top_left_mm = (-left * bed.width_mm * x_sign + 0.0, -top * bed.height_mm * y_sign + 0.0)
    return Placement(bed.width_mm, bed.height_mm, top_left_mm, False, bed.signs)
