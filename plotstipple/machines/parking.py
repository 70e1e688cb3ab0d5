"""Where the raised pen waits, so that it neither drips on the drawing nor hides it."""

import math

from plotstipple.model.device import Device

CLEARANCE_MM = 30.0

Box = tuple[float, float, float, float]


def may_wait_on_drawing(device: Device, page_mm: Box) -> bool:
    """Tell whether `waiting_place_mm` depends on the drawing."""
    x0, y0, x1, y1 = page_mm
    is_on_page = device.bed.origin == "centre" or (x0 < 0 < x1 and y0 < 0 < y1)
    return is_on_page and device.bed.park_mm is None


def waiting_place_mm(device: Device, ink_mm: Box | None) -> tuple[float, float]:
    """The place for pauses: the device's own, else the origin if clear, else the nearest that is.

    `ink_mm` is the least X and Y and the greatest X and Y that are drawn on.
    """
    if ink_mm is None or not may_wait_on_drawing(device, ink_mm):
        return device.bed.park_mm or (0.0, 0.0)
    (x0, y0, x1, y1), (least_x, least_y, most_x, most_y) = ink_mm, device.bed.reach_mm

    def rank(place_mm: tuple[float, float]) -> tuple[int, float]:
        x, y = place_mm
        gap_mm = math.hypot(max(x0 - x, 0, x - x1), max(y0 - y, 0, y - y1))
        return -math.floor(min(gap_mm, CLEARANCE_MM)), math.hypot(x, y)

    # In whole millimetres, so that rounding to steps cannot leave the reach.
    left = max(math.floor(x0 - CLEARANCE_MM), math.ceil(least_x + device.step_mm / 2))
    right = min(math.ceil(x1 + CLEARANCE_MM), math.floor(most_x - device.step_mm / 2))
    low = max(math.floor(y0 - CLEARANCE_MM), math.ceil(least_y + device.step_mm / 2))
    high = min(math.ceil(y1 + CLEARANCE_MM), math.floor(most_y - device.step_mm / 2))
    places_mm = [(0, 0), (left, 0), (right, 0), (0, low), (0, high)]
    return min(((float(x), float(y)) for x, y in places_mm), key=rank)
