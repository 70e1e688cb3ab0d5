"""The simulator's record of HP-GL plotters."""

from plotstipple.simulate.firmware.definition import FirmwareModel
from plotstipple.simulate.firmware.hpgl.board import VirtualHpgl
from plotstipple.simulate.firmware.hpgl.reader import HpglReader
from plotstipple.simulate.geometry import PageTag
from plotstipple.simulate.traits import PlannerTraits

# Scaling points in plotter units, which are set and at once reset.
_PAGE_TAG = PageTag(rb"IP#,#,#,#;\s*IP;", lambda units, device: units * device.step_mm)

HPGL = FirmwareModel(
    "HP-GL", HpglReader, VirtualHpgl, _PAGE_TAG, lambda _: PlannerTraits(look_ahead=1)
)
