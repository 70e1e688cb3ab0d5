"""The ways in which a machine or its link can fail."""

from plotstipple.model.device import Device
from plotstipple.util.errors import MachineError


class LinkLostError(MachineError):
    """The port has gone, or nothing answers on it. It may come back."""


class CommandError(MachineError):
    """A command was refused or lost, and the machine still knows its position."""


class PositionLostError(MachineError):
    """An alarm or a restart: the queue is gone, and the position cannot be trusted."""


class SettingsDifferError(MachineError):
    """The board is set otherwise than a new job assumes. `device` has the board's values."""

    def __init__(self, device: Device) -> None:
        super().__init__("The machine's settings differ from its device file.")
        self.device = device
