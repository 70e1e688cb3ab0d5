"""GRBL's commands and modal groups, and the state of its G-code parser."""

import numpy as np

from plotstipple.simulate.firmware.reader import COMMON_FIELDS

# Jobs for Python.
SYSTEM_COMMAND, ARC, REAL_TIME_BYTE = -1, -2, -3

# Modal groups. A line may hold one command of each.
ONE_SHOT, MOTION, PLANE, DISTANCE, FEED_MODE, UNITS, TOOL_LENGTH, SYSTEM = range(8)
FLOW, SPINDLE, COOLANT, _ARC_DISTANCE, _RADIUS, _PATH = range(8, 14)
N_GROUPS = 14

# Commands are numbered in tenths, so that G28.1 is 281, and M commands from 1000.
G0, G1, G2, G3, G4, G10, G17, G18, G19, G20, G21 = 0, 10, 20, 30, 40, 100, 170, 180, 190, 200, 210
G28, G28_1, G30, G30_1, G43_1, G49, G53, G54, G80 = 280, 281, 300, 301, 431, 490, 530, 540, 800
G90, G91, G92, G92_1, G93, G94 = 900, 910, 920, 921, 930, 940
M0, M1, M2, M3, M4, M5, M8, M9, M30 = 1000, 1010, 1020, 1030, 1040, 1050, 1080, 1090, 1300
_GROUPS = {
    ONE_SHOT: (G4, G10, G28, G28_1, G30, G30_1, G53, G92, G92_1),
    MOTION: (G0, G1, G2, G3, G80),
    PLANE: (G17, G18, G19),
    DISTANCE: (G90, G91),
    FEED_MODE: (G93, G94),
    UNITS: (G20, G21),
    TOOL_LENGTH: (G43_1, G49),
    SYSTEM: (540, 550, 560, 570, 580, 590),
    FLOW: (M0, M1, M2, M30),
    SPINDLE: (M3, M4, M5),
    COOLANT: (M8, M9),
    _ARC_DISTANCE: (911,),
    _RADIUS: (400,),
    _PATH: (610,),
}
GROUP_OF = np.full(2000, -1, np.int8)
for _group, _commands in _GROUPS.items():
    GROUP_OF[list(_commands)] = _group
WITH_FRACTIONS = (G28, G30, 610, G90, G91, G92)
POWER_UP_MODES = (-1, G0, G17, G90, G94, G21, G49, G54, -1, M5, M9, 911, 400, 610)

STATE = np.dtype(
    [
        *COMMON_FIELDS,
        ("comment", "u1"),
        ("real_time_byte", "u1"),
        # Settings.
        ("steps_per_mm", "f8", 3),
        ("dwell_step_s", "f8"),
        ("laser_mode", "?"),
        ("is_laser", "?"),
        ("has_servo", "?"),
        ("max_power", "f8"),
        ("always_on", "?"),  # $31 is not below $30, so every S is full power.
        ("servo_steps", "f8"),  # The places between S0 and `max_power`; 0 if there are many.
        ("up", "f8"),
        ("down", "f8"),
        ("pen_commands", "u1", (2, 80)),  # For pen down and pen up, if they are not just S.
        ("pen_command_lengths", "i8", 2),
        ("off_height", "f8"),
        # What lasts from line to line.
        ("modes", "i2", N_GROUPS),
        ("feed", "f8"),
        ("power", "f8"),
        ("armed_here", "?"),
        ("position", "f8", 3),  # Machine coordinates, as the firmware believes them.
        ("shift", "f8", 3),  # What must be added to get the real place.
        ("systems", "f8", (8, 3)),
        ("g92", "f8", 3),
        ("tool_length", "f8"),
        # The current line.
        ("block", "i2", N_GROUPS),
        ("words", "i8"),  # A bit for each letter in `given`.
        ("given", "u1", 26),
        ("values", "f8", 26),
        ("axes_group", "i8"),  # The group whose command uses X, Y and Z; else -1.
        ("target", "f8", 3),
        ("arc_start", "f8", 3),
        ("arc_offset", "f8", 2),
        ("arc_slot", "i8"),
    ],
    align=True,
)
