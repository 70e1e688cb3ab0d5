"""Virtual plotters: each firmware's side of the conversation, apart from any port or clock."""

from collections.abc import Mapping
from typing import Any

from plotstipple.model.device import Device
from plotstipple.simulate.firmware.board import MISHAPS, VirtualPlotter
from plotstipple.simulate.firmware.ebb.board import VirtualEbb
from plotstipple.simulate.firmware.grbl.board import VirtualGrbl
from plotstipple.simulate.firmware.hpgl.board import VirtualHpgl
from plotstipple.simulate.firmware.marlin.board import VirtualMarlin
from plotstipple.util.errors import InputError, unknown_choice

__all__ = ["MISHAPS", "VirtualPlotter", "virtual_plotter"]

_PLOTTERS: dict[str, type[VirtualPlotter]] = {
    "grbl": VirtualGrbl,
    "marlin": VirtualMarlin,
    "ebb": VirtualEbb,
    "hpgl": VirtualHpgl,
}


def virtual_plotter(
    device: Device,
    firmware: str | None = None,
    settings: Mapping[Any, Any] | None = None,
    *,
    reset_on_open: bool = False,
) -> VirtualPlotter:
    """Switch on a virtual plotter, with its carriage at the origin and its pen up.

    Args:
        firmware: One that speaks the device's dialect; by default the one that the device fits.
        settings: Where the board differs from the device file: GRBL's `$` numbers, or `buffer`.
        reset_on_open: Restart the board each time that a host opens its port.
    """
    kind = _PLOTTERS[device.dialect]
    name = firmware.strip().lower() if firmware else kind.usual_firmware(device)
    if name not in kind.firmwares:
        raise unknown_choice(f"firmware for {device.name}", firmware, kind.firmwares)
    if reset_on_open and device.dialect not in ("grbl", "marlin"):
        raise InputError(
            f"Opening a port restarts only GRBL and Marlin boards, and {device.name} is neither."
        )
    plotter = kind(
        device, name, {str(key).lstrip("$"): value for key, value in (settings or {}).items()}
    )
    plotter.resets_on_open = reset_on_open
    return plotter
