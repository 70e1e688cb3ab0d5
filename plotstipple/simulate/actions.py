"""The action: the record that every dialect's reader queues, and that the planner runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# One element of a structured array. Kernels write `record.x`; Python writes `record["x"]`.
Record = Any
Actions = NDArray[np.void]

NOTHING = 0  # Only carries flags, and does not interrupt a run of moves.
MOVE = 1  # A straight move whose speed the firmware plans.
GLIDE = 2  # A straight move that lasts `seconds`.
WAIT = 3  # Stand for `seconds`, once the moves before it have ended.
FETCH = 4  # Take the pen whose number is `height`.
PAUSE = 5  # Wait for a person, which counts as no time.
JUMP = 6  # Homing, or a push by hand: the carriage gets there in no time.

ACTION = np.dtype(
    [
        ("kind", "u1"),
        ("rapid", "?"),  # Meant as travel, so it should leave no mark.
        ("sets_height", "?"),  # Send the pen to `height` as the action begins.
        ("fades", "?"),  # The beam is dark whenever the carriage stands.
        ("asks_mark", "?"),  # The program expects a mark here.
        ("at_once", "?"),  # A wait that begins when it is read, beside the moves before it.
        ("starts_move", "?"),  # Of a span: it is the first of its move.
        ("stays_dark", "?"),  # Of a span: its move is meant to be lit, and has not fired.
        ("height", "f8"),  # 0 is down and 1 is up. A lit beam is down.
        ("line", "i8"),
        # The target in millimetres, where the carriage really is, whatever the firmware believes.
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        ("speed", "f8"),  # mm/s
        ("seconds", "f8"),
        ("power", "f4"),  # A laser's S.
        # The planner fills in the rest.
        ("feed", "f4"),  # The speed that was asked for.
        ("length", "f8"),
        ("n_steps", "f8"),  # Of the axis that has most.
        ("acceleration", "f8"),
        ("entry_limit_squared", "f8"),
        # And these in a span: its share of the move, and full-power seconds as given and as asked.
        ("share", "f8"),
        ("burn_s", "f4"),
        ("asked_s", "f4"),
    ],
    align=True,
)

# A reader's kernel stops when fewer slots are free. No command needs more.
SPARE_SLOTS = 16
# Readers cut numbers off here, which keeps every later sum and square finite.
MAX_NUMBER = 1e12


def new_record(dtype: np.dtype[np.void], **values: object) -> Record:
    """Make the state that a kernel keeps between calls: zeros, but for `values`."""
    record = np.zeros(1, dtype)[0]
    for name, value in values.items():
        record[name] = value
    return record
