"""Which of a user's G-code commands only work an accessory, such as a relay, a fan or a pump.

Those are safe to send out of their place in a program. The other dialects have none.
"""

from collections.abc import Iterable

from plotstipple.dialects.gcode.words import Words, split_words, squeeze
from plotstipple.model.device import Device

# These wait for a person, end a program, or could lose the position.
_ONCE_ONLY = {"M0", "M1", "M2", "M6", "M30", "M81", "M112", "M410", "M999"}
_SWITCH_OFF = {"M5", "M9", "M107"}
_OFF_AT_S0 = {"M104", "M106", "M140", "M355"}
_EITHER_WAY = {"M42", "M62", "M63", "M64", "M65"}  # Many relays are on while their pin is low.


def is_repeatable(command: str, device: Device) -> bool:
    """Tell whether a start command can be sent again anywhere, with no harm to the plot."""
    words = _words(command, device)
    if not words.codes or _works_pen(command, words, device):
        return False
    if device.dialect == "grbl" and not words.values.keys().isdisjoint("XYZ"):
        return False
    if words.codes[0] in ("M18", "M84"):
        return "S" in words.values
    return all(code == "G4" or (code[0] == "M" and code not in _ONCE_ONLY) for code in words.codes)


def switch_offs(commands: Iterable[str], device: Device) -> list[str]:
    """The parts of these commands that switch an accessory off."""
    found = []
    for command in commands:
        words = _words(command, device)
        for code in words.codes:
            is_off = code in _SWITCH_OFF or (code in _OFF_AT_S0 and words.values.get("S") == 0)
            is_pen = _works_pen(command, words._replace(codes=(code,)), device)
            if (is_off or code in _EITHER_WAY) and not is_pen:
                found.append(code if device.dialect == "grbl" and is_off else command.upper())
    return found


def left_out_notes(device: Device) -> list[str]:
    """Say which of a device's own commands a broken plot goes without."""
    if device.dialect in ("grbl", "marlin"):
        once = [text for text in device.start_commands if not is_repeatable(text, device)]
        last = [text for text in device.end_commands if not switch_offs([text], device)]
    else:
        once, last = [], list(device.end_commands)
    cases = (("A resume does not repeat these start", once), ("A stop leaves out these end", last))
    return [f"{words} commands: {'; '.join(texts)}." for words, texts in cases if texts]


def _words(command: str, device: Device) -> Words:
    is_gcode = device.dialect in ("grbl", "marlin") and command[0] not in "$;"
    return split_words(command.upper() * is_gcode, device.dialect == "marlin")


def _works_pen(command: str, words: Words, device: Device) -> bool:
    lift = device.lift
    if squeeze(command) in (squeeze(lift.up_command), squeeze(lift.down_command)):
        return True
    if lift.kind in ("spindle", "laser"):
        return "S" in words.values or not {"M3", "M4", "M5"}.isdisjoint(words.codes)
    return lift.kind == "servo" and "M280" in words.codes and words.values.get("P") == lift.pin
