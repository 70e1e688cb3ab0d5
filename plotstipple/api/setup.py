"""Work at the machine before a plot. Each function connects, acts, waits for it, and lets go."""

import contextlib
from collections.abc import Iterator

from plotstipple.api.ports import PortLike, VirtualPort, connector_for
from plotstipple.machines.dialects import writer_for
from plotstipple.machines.gcode import number
from plotstipple.model.device import Device, load_device
from plotstipple.model.errors import InputError, MachineError
from plotstipple.model.files import PathLike
from plotstipple.stream import bearings, moves, shelf
from plotstipple.stream.job import Job, Survey
from plotstipple.stream.link import Link
from plotstipple.stream.protocols.base import Fix
from plotstipple.stream.steps import Kind
from plotstipple.stream.trouble import LinkLostError

__all__ = ["home", "jog", "move_pen", "release_motors", "set_origin", "trace_frame"]

Position = tuple[float, float]


def move_pen(device: Device | PathLike, port: PortLike = None, *, down: bool) -> None:
    """Lower or raise the pen where it stands. A laser can only be put out."""
    device = load_device(device)
    writer = writer_for(device)
    commands = [*writer.begin_run(0), *writer.pen_down()] if down else []
    if down and device.lift.kind == "z":
        # All zeros is how a restart shows, and after one the pen is taken to be up.
        commands.append(f"G1 Z{number(device.lift.down - 0.02)}")
    with _connected(device, port) as link:
        if down or not device.is_laser:
            _ready(link)
            link.run(link.protocol.run(commands))


def jog(device: Device | PathLike, port: PortLike, dx_mm: float, dy_mm: float) -> Position:
    """Move the raised pen along the machine's X and Y, and return where it then is."""
    device = load_device(device)
    if abs(dx_mm) > device.bed.width_mm or abs(dy_mm) > device.bed.height_mm:
        raise InputError(
            f"{device.name} reaches only {device.bed.width_mm:g} x {device.bed.height_mm:g} mm. "
            "Jog a shorter way."
        )
    with _connected(device, port, travels=True) as link:
        _ready(link)
        link.run(link.protocol.run(writer_for(device).jog(dx_mm, dy_mm)))
        return _position(link)


def home(device: Device | PathLike, port: PortLike = None) -> bool:
    """Find the switches and return True. A machine with none goes back to its X0 Y0."""
    device = load_device(device)
    with _connected(device, port, travels=True) as link:
        if device.home_command:
            link.run(moves.home(link.protocol, device.home_command))
            return True
        fix = _ready(link)
        link.run(link.protocol.run(_way_to_origin(device, fix)))
        return False


def set_origin(device: Device | PathLike, port: PortLike = None, *, touching: bool = False) -> None:
    """Make the place where the carriage stands X0 Y0.

    Args:
        touching: The nib of a pen on the Z axis rests on the paper, which sets its height too.
    """
    device = load_device(device)
    stored = writer_for(device).set_origin()
    if touching and device.lift.kind != "z":
        raise InputError(f"{device.name} has no Z axis to set. Leave --touching out.")
    if device.home_command and device.dialect == "marlin":
        raise InputError(
            f"{device.name} homes before each plot, which sets its origin. Put the sheet's place "
            "in a device file, as page_offset_mm."
        )
    with _connected(device, port, travels=True, forgets=True) as link:
        protocol = link.protocol
        fix = _ready(link, lifts=not touching)
        z_mm = device.lift.down if touching else fix.seen_from(fix.origin_mm)[2]
        if device.home_command:  # Stored, so that it holds after each homing.
            height = f" Z{number(z_mm)}" * touching
            link.run(protocol.run(["G21", "G92.1"]))
            link.run(protocol.run([command + height for command in stored], Kind.ALONE))
        else:
            link.run(protocol.declare((0.0, 0.0, z_mm)))
        link.run(moves.raise_pen(protocol))


def release_motors(device: Device | PathLike, port: PortLike = None) -> None:
    """Raise the pen, and let the carriage be moved by hand."""
    device = load_device(device)
    writer_for(device).release_motors()  # An HP-GL plotter refuses before its port is opened.
    with _connected(device, port, travels=True, forgets=True) as link:
        fix = link.run(link.protocol.locate())
        if fix.is_locked and device.home_command:
            raise _must_home(device)
        _ready(link)
        link.run(link.protocol.release_motors())


def trace_frame(job: Job, port: PortLike = None) -> None:
    """Take the raised pen, or the dark beam, round the box that holds the job's marks."""
    device = job.device
    if job.survey.box_mm is None:
        raise InputError(f"{job.name} sets coordinates of its own, so its frame is not known.")
    x0, y0, x1, y1 = job.survey.box_mm
    corners_mm = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0), (0, 0)]
    with _connected(device, port, travels=True, survey=job.survey) as link:
        if command := bearings.home_command(job):
            link.run(moves.home(link.protocol, command))
        _ready(link)
        writer = writer_for(device)
        start = (
            [f"{command};" for command in device.start_commands] if device.dialect == "hpgl" else []
        )
        link.run(link.protocol.run([*start, *writer.travel(corners_mm, _position(link))]))


@contextlib.contextmanager
def _connected(
    device: Device,
    port: PortLike,
    *,
    travels: bool = False,
    forgets: bool = False,
    survey: Survey | None = None,
) -> Iterator[Link]:
    """Connect to a checked machine. Ctrl-C or an error halts it.

    Args:
        travels: The carriage will move, which waiting journals must know.
        forgets: Afterwards the machine's count will not even show by how much.
    """
    link = connector_for(port).connect(device)
    protocol = link.protocol
    try:
        link.halt()
        link.run(protocol.check(survey or Survey()))
        if travels and not isinstance(port, VirtualPort):
            shelf.doubt_positions(device, spare_standing=not forgets)
        try:
            yield link
        except (KeyboardInterrupt, MachineError) as error:
            if not isinstance(error, LinkLostError):
                with contextlib.suppress(MachineError):
                    link.halt()
            raise
    finally:
        link.close()


def _ready(link: Link, *, lifts: bool = True) -> Fix:
    """Raise the pen. A machine that has just started counts from where it stands."""
    protocol, device = link.protocol, link.protocol.device
    fix = link.run(protocol.locate())
    if fix.is_locked and device.home_command:
        raise _must_home(device)
    if fix.is_locked or (fix.is_fresh and not (device.home_command and device.dialect == "grbl")):
        link.run(moves.declare_parked(protocol))
    if lifts:
        link.run(moves.raise_pen(protocol))
    return link.run(protocol.locate())


def _must_home(device: Device) -> MachineError:
    return MachineError(
        f"The machine is locked until it is homed. Run 'plotstipple home --device {device.name}'."
    )


def _position(link: Link) -> Position:
    fix = link.run(link.protocol.locate())
    x_mm, y_mm, _ = fix.seen_from(fix.origin_mm)
    return (x_mm + 0.0, y_mm + 0.0)


def _way_to_origin(device: Device, fix: Fix) -> list[str]:
    x_mm, y_mm, _ = fix.seen_from(fix.origin_mm)
    return writer_for(device).travel((0, 0), (x_mm, y_mm))
