"""The simulator's record of the EiBotBoard."""

from plotstipple.model.device import Device
from plotstipple.simulate.firmware.definition import FirmwareModel
from plotstipple.simulate.firmware.ebb.board import VirtualEbb
from plotstipple.simulate.firmware.ebb.reader import EbbReader
from plotstipple.simulate.geometry import PageTag
from plotstipple.simulate.traits import PlannerTraits

# Four writes to the node counter, each of micrometres plus 10^9.
_PAGE_TAG = PageTag(rb"SN,(\d{9,10})\s+" * 4, lambda count, _: (count - 1e9) / 1000)


def _planner_traits(device: Device) -> PlannerTraits:
    return PlannerTraits(device.motion.planner_moves, has_rapids=False, is_core_xy=True)


EBB = FirmwareModel("EBB", EbbReader, VirtualEbb, _PAGE_TAG, _planner_traits)
