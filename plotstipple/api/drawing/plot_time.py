"""Where a device's path starts on the page, and how long its plot takes."""

from collections.abc import Iterable
from typing import Any

from plotstipple.dialects.registry import TYPICAL_DEVICE, TYPICAL_LASER, writer_for
from plotstipple.machines import program
from plotstipple.machines.bed import home_on_page_mm
from plotstipple.model.device import Device, load_device
from plotstipple.model.drawing import Drawing
from plotstipple.model.page import Page
from plotstipple.model.pen import Pen
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util.files import PathLike


def home_mm(
    page: Page, device: Device | None, options: ProgramOptions | None = None
) -> tuple[float, float]:
    """Return where on the page the pen starts: without a device, at the top left corner."""
    return home_on_page_mm(page, device, options or ProgramOptions()) if device else (0.0, 0.0)


def is_for_laser(pens: Iterable[Pen], device: Device | None) -> bool:
    """Tell whether the marks are burnt: by the device, or without one by the pens."""
    return device.is_laser if device else any(pen.laser for pen in pens)


def device_name(pens: Iterable[Pen], device: Device | None) -> str:
    """Name the machine that a time is given for: the user's, or else a typical one."""
    if device:
        return device.name
    return TYPICAL_LASER if is_for_laser(pens, None) else TYPICAL_DEVICE


def plot_seconds(
    drawing: Drawing, device: Device | PathLike | None = None, options: ProgramOptions | None = None
) -> float:
    """Estimate how long a device, or else a typical one, takes to plot a drawing."""
    device = load_device(device or device_name(drawing.pens, None))
    return program.estimate_seconds(drawing, device, writer_for, options or ProgramOptions())


def estimate_seconds(
    drawing: Drawing, device: Device | PathLike | None = None, **options: Any
) -> float:
    """Estimate a plot's time, with acceleration, lifts and waits, but not the user's pauses.

    Args:
        device: A device's name or TOML file; by default a typical plotter.
        options: The command line's machine options, such as `refresh_every=5000`.
    """
    return plot_seconds(drawing, device, ProgramOptions.from_values(options))
