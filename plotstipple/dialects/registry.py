"""Which writer and which file suffixes belong to a device."""

from plotstipple.dialects.ebb.writer import EbbWriter
from plotstipple.dialects.gcode.servo_writer import ServoWriter
from plotstipple.dialects.gcode.z_writer import ZWriter
from plotstipple.dialects.grbl.laser.writer import LaserWriter
from plotstipple.dialects.hpgl.writer import HpglWriter
from plotstipple.machines.writer import Writer
from plotstipple.model.device import Device, load_device
from plotstipple.model.program_options import ProgramOptions
from plotstipple.util.errors import InputError, unknown_choice

TYPICAL_DEVICE = "axidraw-v3"
TYPICAL_LASER = "grbl-laser"

_WRITERS: dict[str, type[Writer]] = {
    "spindle": ServoWriter,
    "servo": ServoWriter,
    "z": ZWriter,
    "laser": LaserWriter,
    "ebb": EbbWriter,
    "hpgl": HpglWriter,
}
_GCODE = (".gcode", ".nc", ".gco", ".ngc", ".gc", ".g", ".gcd", ".cnc", ".tap")
_HPGL = (".hpgl", ".plt", ".hpg", ".hgl", ".hp", ".hp2", ".hpgl2")
SUFFIXES = {"grbl": _GCODE, "marlin": _GCODE, "hpgl": _HPGL, "ebb": (".ebb",)}
_DEFAULT_DEVICES = (
    dict.fromkeys(_GCODE, "grbl-servo")
    | dict.fromkeys(_HPGL, "hp7475a")
    | dict.fromkeys(SUFFIXES["ebb"], "axidraw-v3")
)
PROGRAM_SUFFIXES = tuple(_DEFAULT_DEVICES)


def writer_for(device: Device, options: ProgramOptions | None = None) -> Writer:
    """Return the writer of a device's commands."""
    return _WRITERS[device.lift.kind](device, options or ProgramOptions())


def default_device_for(suffix: str) -> Device:
    """The device that a file such as '.gcode' is written for when none is named."""
    if suffix.lower() not in _DEFAULT_DEVICES:
        raise unknown_choice("program suffix", suffix, PROGRAM_SUFFIXES)
    return load_device(_DEFAULT_DEVICES[suffix.lower()])


def check_suffix(suffix: str, device: Device) -> None:
    """Refuse a file name that promises another dialect than the device's."""
    suffixes = SUFFIXES[device.dialect]
    if suffix.lower() not in suffixes:
        other = _DEFAULT_DEVICES.get(suffix.lower())
        raise InputError(
            f"{device.name} cannot run a {suffix} file. End the name in {suffixes[0]}"
            + (f", or choose a --device such as {other}." if other else ".")
        )


def check_can_run(suffix: str, device: Device) -> None:
    """Refuse a ready program whose name shows another dialect. An unknown suffix shows none."""
    other = _DEFAULT_DEVICES.get(suffix.lower())
    if other and suffix.lower() not in SUFFIXES[device.dialect]:
        raise InputError(
            f"{device.name} cannot run a {suffix} file. Choose a --device such as {other}."
        )
