"""Cutting long G-code moves into short ones, so that a machine soon stops when it gets no more."""

import math
import re

from plotstipple.dialects.gcode.writer import number
from plotstipple.stream.commands import Command, CommandKind, ProgramState
from plotstipple.util.units import MM_PER_INCH

_PIECE_S = 0.15
_MIN_PIECE_MM = 1.0  # Longer than a laser's dot, which must stay whole.
_MIN_PIECE_STEPS = 16
_MAX_PIECES = 2000
_PLAIN_MOVE = re.compile(r"(?:(?:G0?[01](?![\d.])|[XYFS][-+]?[\d.]+) ?)+")
_COORDINATE = re.compile(r"([XY])([-+]?[\d.]+)")


def split_move(
    command: Command, before: ProgramState, step_mm: float, time_scale: float = 1.0
) -> list[Command]:
    """Cut a straight move along X and Y into collinear pieces; leave any other command whole.

    The state after each piece but the last has the offset of the move's own line. So a plot can
    go on from there by sending that line again, provided that it is absolute. The command really
    takes `time_scale` times its `seconds`.
    """
    after, real_s = command.after, command.seconds * time_scale
    if command.kind is not CommandKind.LINE or real_s <= 2 * _PIECE_S or after is None:
        return [command]
    (x0, y0, z0), (x1, y1, z1) = before.at_mm, after.at_mm
    length_mm = math.hypot(x1 - x0, y1 - y0)
    min_piece_mm = max(_MIN_PIECE_MM, _MIN_PIECE_STEPS * step_mm)
    n_pieces = int(min(real_s / _PIECE_S, length_mm / min_piece_mm, _MAX_PIECES))
    is_plain = _PLAIN_MOVE.fullmatch(command.text) and after.modes.get("feed mode") != "G93"
    if n_pieces < 2 or z0 != z1 or not is_plain:
        return [command]
    unit_mm = MM_PER_INCH if after.modes.get("units") == "G20" else 1.0
    is_relative = after.modes.get("distance") == "G91"
    seconds, pieces = command.seconds / n_pieces, []
    left = (x1 - x0, y1 - y0)
    for n_left in reversed(range(n_pieces)):
        was_left = left
        dx, dy = (round(mm * n_left / n_pieces / step_mm) * step_mm for mm in (x1 - x0, y1 - y0))
        left = (dx, dy)
        words = {
            axis: (start - end) / unit_mm if is_relative else -end / unit_mm
            for axis, start, end in zip("XY", was_left, left, strict=True)
        }
        text = _with_coordinates(command.text, words, adds=not is_relative)
        work_s = after.work_s - n_left * seconds
        state = after._replace(offset=before.offset, at_mm=(x1 - dx, y1 - dy, z1), work_s=work_s)
        pieces.append(Command(text, CommandKind.LINE, seconds, state if n_left else after))
    return pieces


def _with_coordinates(text: str, values: dict[str, float], *, adds: bool) -> str:
    return _COORDINATE.sub(
        lambda word: f"{word[1]}{number(values[word[1]] + adds * float(word[2]))}", text
    )
