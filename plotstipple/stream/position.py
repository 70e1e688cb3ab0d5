"""Deciding where the carriage is before it moves. The position is never guessed."""

import dataclasses
import enum
import itertools
import math

from plotstipple.model.device import Device
from plotstipple.stream import routines
from plotstipple.stream.commands import Point, is_on_segment, places_passed
from plotstipple.stream.job import PlotJob
from plotstipple.stream.journal.checkpoint import Checkpoint
from plotstipple.stream.parser import REFRAMED, parked_place
from plotstipple.stream.protocol import MachinePosition, Protocol, Script
from plotstipple.stream.routines import is_possible

RESTORED = "The board restarted as its port was opened, and was told where it was left."


class PositionSource(enum.Enum):
    """How the position is found."""

    KNOWN = enum.auto()
    HOME = enum.auto()
    PARKED = enum.auto()  # The user has said so, or confirms it with the start.
    ASK = enum.auto()  # Only a person at the machine can put it right.


@dataclasses.dataclass(frozen=True)
class PositionRecovery:
    """A way to find the position, in words too. If it is known, `record` says so.

    Attributes:
        is_height_only: The user vouches for the pen's height alone, and homing finds the rest.
    """

    way: PositionSource
    text: str
    record: Checkpoint
    is_height_only: bool = False

    @property
    def homes(self) -> bool:
        """Whether the machine will home."""
        return self.way is PositionSource.HOME or self.is_height_only


def parking_spot(device: Device) -> str:
    """Say where the carriage stands when it is parked."""
    origin = device.bed.origin.replace("-", " ")
    spot = "the centre" if origin == "centre" else f"the {origin} corner"
    if device.lift.kind != "z":
        return f"X0 Y0 ({spot})"
    return f"X0 Y0 ({spot}) with the nib {_describe_height(device, device.lift.up)}"


def _describe_height(device: Device, z_mm: float) -> str:
    lift = device.lift
    height_mm = round((z_mm - lift.down) * math.copysign(1, lift.up - lift.down), 2)
    if not height_mm:
        return "on the paper"
    return f"{abs(height_mm):g} mm {'above' if height_mm > 0 else 'below'} the paper"


def home_command(job: PlotJob) -> str:
    """The command that homes the machine; empty if there is none."""
    return job.survey.home_command or job.device.home_command


def choose_bearing(
    job: PlotJob,
    record: Checkpoint,
    fix: MachinePosition,
    protocol: Protocol,
    *,
    parked: bool,
    doubted: bool,
) -> PositionRecovery:
    """Weigh what the machine says against the journal and the user's word.

    Args:
        parked: The user says that the carriage is parked.
        doubted: An earlier plot left the machine with a position that is not to be trusted.
    """
    device, at_mm = job.device, fix.seen_from(fix.origin_mm)
    if protocol.knows_position:
        settled = record._replace(origin_mm=fix.origin_mm)
        return PositionRecovery(PositionSource.KNOWN, "", settled.standing_at(fix.counted_mm))
    is_new = record.origin_mm is None
    if is_new and not (parked or record.place.offset) and job.starts_in_place:
        return _for_a_new_plot(job, record, _zero_here(protocol, fix), protocol, doubted)
    homes_first = is_new and bool(job.survey.home_command) and not record.place.n_begun
    # Marlin's switches need not be at X0 Y0, so no hand can find that spot again.
    homes_first |= parked and protocol.homing_sets_origin and record.is_homed
    if homes_first or (is_new and home_command(job) and not parked):
        return _choose_homing(job, record, fix, protocol, parked=parked, doubted=doubted)
    if parked:
        text = f"The carriage is taken to be parked at {parking_spot(device)}."
        return PositionRecovery(PositionSource.PARKED, text, record)
    if not is_possible(device, at_mm) and not record.is_homed:
        text = f"{describe_impossible(at_mm)} Park the carriage at {parking_spot(device)}."
        return PositionRecovery(PositionSource.ASK, text, record)
    if is_new:
        return _for_a_new_plot(job, record, fix, protocol, doubted)
    return _for_a_resume(job, record, fix, protocol)


def _zero_here(protocol: Protocol, fix: MachinePosition) -> MachinePosition:
    """What a machine will report once it has been told that it stands at X0 Y0."""
    x_mm, y_mm, z_mm = fix.counted_mm
    if protocol.declare_shifts_position:
        return dataclasses.replace(fix, counted_mm=(0.0, 0.0, z_mm))
    return dataclasses.replace(fix, origin_mm=(x_mm, y_mm, fix.origin_mm[2]))


def describe_impossible(at_mm: Point) -> str:
    """Say that a reported position is not believed."""
    x_mm, y_mm, z_mm = at_mm
    where = f"X{x_mm:z.5g} Y{y_mm:z.5g}" + (f" Z{z_mm:.5g}" if z_mm else "")
    return f"The machine says that the carriage is at {where}, which is off the bed."


def _choose_homing(
    job: PlotJob,
    record: Checkpoint,
    fix: MachinePosition,
    protocol: Protocol,
    *,
    parked: bool,
    doubted: bool,
) -> PositionRecovery:
    """Marlin's usual homing leaves Z alone, so the height of a pen on it needs a source too."""
    device, text = job.device, "The machine homes first."
    if not protocol.homing_keeps_height or routines.homes_all_axes(device, home_command(job)):
        return PositionRecovery(PositionSource.HOME, text, record)
    if parked:
        text += f" The nib is taken to be {_describe_height(device, device.lift.up)}."
        return PositionRecovery(PositionSource.PARKED, text, record, is_height_only=True)
    # After a restart in mid-plot, Z0 is wherever the pen was.
    if _is_height_lost(fix, protocol) or (doubted and fix.is_fresh):
        return _ask_for_height(device, record)
    return PositionRecovery(PositionSource.HOME, f"{text} {_announce_height(device, fix)}", record)


def _is_height_lost(fix: MachinePosition, protocol: Protocol) -> bool:
    """Tell whether Marlin's Z means nothing. After an older restart, it may have been homed."""
    device, z_mm = protocol.device, fix.counted_mm[2]
    lift = device.lift
    is_in_paper = (z_mm - lift.down) / (lift.up - lift.down) < -0.5
    is_unset = routines.is_unknown(protocol, fix) and (protocol.has_booted or is_in_paper)
    return is_unset or not is_possible(device, (0.0, 0.0, z_mm))


def _ask_for_height(device: Device, record: Checkpoint) -> PositionRecovery:
    height = _describe_height(device, device.lift.up)
    text = f"The machine does not know the pen's height. Put the nib {height}. It will then home."
    return PositionRecovery(PositionSource.ASK, text, record, is_height_only=True)


def _announce_height(device: Device, fix: MachinePosition) -> str:
    return (
        f"It takes the nib to be {_describe_height(device, fix.counted_mm[2])} now. If not, rest "
        "the nib on the paper and run 'plotstipple origin --touching'."
    )


def _for_a_new_plot(
    job: PlotJob, record: Checkpoint, fix: MachinePosition, protocol: Protocol, doubted: bool
) -> PositionRecovery:
    device, at_mm = job.device, fix.seen_from(fix.origin_mm)
    spot, is_unknown = parking_spot(device), routines.is_unknown(protocol, fix)
    is_at_origin = is_unknown or _is_at_origin(at_mm, protocol.tolerance_mm)
    keeps_height = protocol.homing_keeps_height and device.lift.kind == "z"
    lacks_height = keeps_height and (_is_height_lost(fix, protocol) or (doubted and is_unknown))
    if fix.is_locked or lacks_height or (doubted and not is_at_origin):
        text = f"The machine does not know its position. Park the carriage at {spot}."
        return PositionRecovery(PositionSource.ASK, text, record)
    text = f"The carriage must be parked at {spot}."
    if keeps_height and is_at_origin:
        at_mm = (0.0, 0.0, at_mm[2])
        text = f"The carriage must be parked at X0 Y0. {_announce_height(device, fix)}"
    elif is_unknown or (doubted and is_at_origin and not protocol.tracking.is_restored):
        return PositionRecovery(PositionSource.PARKED, text, record)
    if not is_at_origin:
        text = (
            f"The machine says that the carriage is at X{at_mm[0]:.4g} Y{at_mm[1]:.4g}, and "
            "goes by that. If it was moved by hand, park it and give --parked."
        )
    if protocol.tracking.is_restored:
        text = f"{RESTORED} {text}"
    return PositionRecovery(
        PositionSource.KNOWN, text, record._replace(origin_mm=fix.origin_mm).standing_at(at_mm)
    )


def _for_a_resume(
    job: PlotJob, record: Checkpoint, fix: MachinePosition, protocol: Protocol
) -> PositionRecovery:
    device, tolerance_mm = job.device, protocol.tolerance_mm
    assert record.origin_mm is not None
    spot, is_restored = parking_spot(device), protocol.tracking.is_restored
    unless = "unless it was pushed by hand (see --parked)"
    if not is_restored and (traced := trace(job, record, fix, tolerance_mm)):
        return PositionRecovery(
            PositionSource.KNOWN, f"The machine still knows its position, {unless}.", traced
        )
    is_as_left = is_restored and _is_as_left(record, fix, tolerance_mm)
    if record.is_homed and routines.homes_all_axes(device, home_command(job)):
        return PositionRecovery(
            PositionSource.HOME, "The machine no longer knows its position, and will home.", record
        )
    if is_as_left:
        settled = record._replace(origin_mm=fix.origin_mm).standing_at(fix.seen_from(fix.origin_mm))
        return PositionRecovery(PositionSource.KNOWN, f"{RESTORED} That holds {unless}.", settled)
    if record.is_homed and protocol.homing_keeps_height and home_command(job):
        if record.is_lost or is_restored or fix.is_fresh or _is_height_lost(fix, protocol):
            return _ask_for_height(device, record)
        return PositionRecovery(
            PositionSource.HOME, f"The machine will home. {_announce_height(device, fix)}", record
        )
    is_left_parked = record.is_standing and _is_at_origin(record.via_mm, tolerance_mm)
    is_in_doubt = record.is_lost or fix.is_locked or is_restored
    if is_left_parked and fix.may_have_restarted and not is_in_doubt:
        text = f"The plot left the carriage parked at {spot}, and it must still be there."
        at_mm = fix.seen_from(record.origin_mm)
        if routines.is_unknown(protocol, fix) or not _is_at_origin(at_mm, tolerance_mm):
            return PositionRecovery(PositionSource.PARKED, text, record)
        return PositionRecovery(
            PositionSource.KNOWN, text, record.standing_at(at_mm)
        )  # It knows the pen's height.
    text = (
        f"The machine no longer knows its position. Park the carriage at {spot}, as at the start."
    )
    return PositionRecovery(PositionSource.ASK, text, record)


def _is_as_left(record: Checkpoint, fix: MachinePosition, tolerance_mm: float) -> bool:
    """Tell whether a restored position is the one at which the journal last saw the carriage."""
    if record.is_lost or not record.is_standing or REFRAMED in record.place.modes:
        return False
    at_mm = _flat(fix.seen_from(fix.origin_mm))
    return record.via_mm is not None and math.dist(at_mm, _flat(record.via_mm)) <= tolerance_mm


def settle(
    protocol: Protocol, job: PlotJob, bearing: PositionRecovery, record: Checkpoint
) -> Script[Checkpoint]:
    """Act on a bearing that the user has agreed to, and return the record of where it stands."""
    if bearing.way is PositionSource.KNOWN:
        protocol.tracking.is_trusted = True
        return record
    if not bearing.homes:
        return parked_record(job, record, (yield from routines.declare_parked(protocol)))
    if bearing.is_height_only:
        x_mm, y_mm, _ = (yield from protocol.locate()).counted_mm
        yield from protocol.declare((x_mm, y_mm, job.device.lift.up))
    fix = yield from routines.home(protocol, home_command(job))
    if commands := job.commands_after_homing():
        yield from protocol.run(commands)
        fix = yield from protocol.locate()
    yield from protocol.check_homed(job.survey)
    origin_mm = record.origin_mm or fix.origin_mm
    return record._replace(origin_mm=origin_mm, is_homed=True).standing_at(fix.seen_from(origin_mm))


def trace(
    job: PlotJob, record: Checkpoint, fix: MachinePosition, tolerance_mm: float
) -> Checkpoint | None:
    """If the machine stands where the journal allows, return the record that this proves.

    A restart zeroes a machine's count, so a count other than zero that lies on what was sent shows
    that there was none. It also shows how much more is finished than the journal had heard of.
    """
    if record.is_lost or record.origin_mm is None or fix.is_locked or fix.may_have_restarted:
        return None
    at_mm, place = fix.seen_from(record.origin_mm), record.place
    if not is_possible(job.device, at_mm):
        return None
    if record.via_mm is not None:
        if record.is_homed and not record.is_standing:
            return None  # The way may start at the switches, where some builds wake up.
        end_mm = record.via_mm if record.is_standing else place.at_mm
        is_on_way = is_on_segment(_flat(at_mm), _flat(record.via_mm), _flat(end_mm), tolerance_mm)
        return record.standing_at(at_mm) if is_on_way else None
    sent = itertools.takewhile(
        lambda step: step.after is not None and step.after.offset <= record.sent_to,
        job.steps(place),
    )
    passed = list(places_passed(place, sent, at_mm, tolerance_mm))
    if not passed:
        return None
    n_sent = min(record.n_sent, passed[-1].n_begun + 1)
    return record._replace(place=passed[0], n_sent=n_sent).standing_at(at_mm)


def parked_record(job: PlotJob, record: Checkpoint, fix: MachinePosition) -> Checkpoint:
    """The record once a machine has been told that it stands at the origin."""
    settled = record._replace(origin_mm=fix.origin_mm, is_homed=False)
    return settled.standing_at(parked_place(job.device).at_mm)


def _flat(point: Point) -> Point:
    return (point[0], point[1], 0.0)


def _is_at_origin(point: Point | None, tolerance_mm: float) -> bool:
    return point is not None and math.hypot(point[0], point[1]) <= tolerance_mm / 2
