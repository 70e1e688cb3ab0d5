"""The simulator's record of GRBL and its successors."""

from plotstipple.model.device import Device
from plotstipple.simulate.firmware.definition import FirmwareModel
from plotstipple.simulate.firmware.grbl.board import VirtualGrbl
from plotstipple.simulate.firmware.grbl.reader import GrblReader
from plotstipple.simulate.geometry import GCODE_COMMENT_TAG
from plotstipple.simulate.traits import PlannerTraits


def _planner_traits(device: Device) -> PlannerTraits:
    """A device file's dwell step and planner size tell which of the family it runs."""
    motion = device.motion
    if motion.dwell_step_ms == 1:  # FluidNC
        n_segments, max_step_s, is_avr = 11, 8 * 0xFFFF / 20e6, False
    elif motion.planner_moves > 16:  # grblHAL, whose slowest step depends on the board.
        n_segments, max_step_s, is_avr = 9, 8 * 2**18 / 16e6, False
    else:
        n_segments, max_step_s, is_avr = 5, 8 * 2**16 / 16e6, True
    return PlannerTraits(
        motion.planner_moves,
        limits_path=False,
        stop_delay_s=motion.stop_delay_ms / 1000,
        n_segments=n_segments,
        max_step_s=max_step_s,
        has_8_bit_pwm=is_avr,
    )


GRBL = FirmwareModel(
    "GRBL", GrblReader, VirtualGrbl, GCODE_COMMENT_TAG, _planner_traits, can_reset_on_open=True
)
