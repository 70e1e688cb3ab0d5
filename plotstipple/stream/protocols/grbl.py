"""GRBL, grblHAL and FluidNC: character counting, with `?` for liveness and position."""

import collections
import dataclasses
import math

from plotstipple.model.device import Device
from plotstipple.model.errors import MachineError, quoted
from plotstipple.model.units import MM_PER_INCH
from plotstipple.stream.following.gcode import HOMING_S, declare_position
from plotstipple.stream.job import Survey
from plotstipple.stream.protocols import grbl_replies as replies
from plotstipple.stream.protocols.base import NAP_S, SHORT_NAP_S, SILENCE_S, Fix, Protocol, Script
from plotstipple.stream.protocols.grbl_settings import compare_settings
from plotstipple.stream.steps import MOST_REPEATS, Kind, Point, Step
from plotstipple.stream.trouble import CommandError, PositionLostError

_RESET = b"\x18"
_DRAIN = Step("G4 P0", Kind.DRAIN)
_POLL_S = 0.2
_REPLY_S = 0.5
_BRAKING_S = 15.0
_LOST_REPLY_S = 4.0
_MOST_BUFFERED_BYTES = 256  # More would only make a pause come later.
_SPARE_BYTES = 4  # Room for a query from the next host, should this one die.
_REPORTS_PER_OFFSET = 32
_AT_REST = ("Hold:0", "Door:0", "Door:1", "Alarm", "Sleep", "Check")
# A move leaves the planner once it is cut into segments, and each of those may be a whole move.
_SEGMENTS = 6
_SEGMENTS_OF_SUCCESSORS = 12
_UNKNOWN_QUEUE = 10**6


def reset_lowers_pen(device: Device) -> bool:
    """Tell whether S0, which a reset selects, may put the nib on the paper."""
    lift = device.lift
    if lift.kind != "spindle":
        return False
    if lift.up_command:
        return lift.up_command.upper().replace(" ", "") not in ("M5", "M05", "M3S0")
    return lift.up > lift.down


class Grbl(Protocol):
    """An `ok` says only that a move is queued, and may be withheld for as long as one takes."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        if device.is_laser:  # Its dots are quick, and need a long look ahead.
            self.lead_marks = MOST_REPEATS - 4
        self._settings: dict[int, float] = {}
        self._queue_moves = _UNKNOWN_QUEUE
        self._capacity_bytes = min(device.link.buffer_bytes, 128) - _SPARE_BYTES
        self._unanswered: collections.deque[Step] = collections.deque()
        self._n_bytes = 0
        self._messages: list[str] = []
        self._n_banners = self._n_reports = 0
        self._state = self._banner = ""
        self._counted: Point = (0.0, 0.0, 0.0)
        self._offset: Point | None = None
        self._polled_s = self._stirred_s = 0.0
        self._hurried_poll_s = _POLL_S
        self._done_at_poll = 0
        self._must_drain = False

    def has_room(self, step: Step) -> bool:
        if not self._unanswered:
            return True
        if self.device.link.flow == "reply" or self._unanswered[0].kind in (Kind.ALONE, Kind.HOME):
            return False
        if step.kind in (Kind.ALONE, Kind.HOME):
            return False
        return self._n_bytes + len(step.text) + 1 <= self._capacity_bytes

    def send(self, step: Step) -> None:
        if not self._unanswered:
            self._stirred_s = self.now_s
        self._unanswered.append(step)
        self._n_bytes += len(step.text) + 1
        self._must_drain = False
        self.outbox += f"{step.text}\n".encode("ascii")

    def catch_up(self) -> None:
        if self._unanswered:
            return
        if self._must_drain:
            self.send(_DRAIN)
        elif self.now_s - self._polled_s >= self._hurried_poll_s:
            # Aim for a few reports per look-ahead, so that the planner never runs dry.
            n_done = self.backlog.finished.n_done - self._done_at_poll
            factor = 0.25 if n_done > self.lead_marks / 4 else 1.25
            self._hurried_poll_s = min(max(self._hurried_poll_s * factor, 1e-5), _POLL_S)
            self._poll()
        elif self._hurried_poll_s < NAP_S:
            self.nap_s = SHORT_NAP_S

    def release_hold(self) -> None:
        if self._state in ("Hold:0", "Door:0"):  # The second is a door that is closed again.
            self.outbox += b"~"

    def drain(self) -> Script[None]:
        yield from self._put(_DRAIN)
        while self._unanswered:
            yield

    def release_motors(self) -> Script[None]:
        yield from self._ask("$SLP")

    def greet(self, boot_s: float) -> Script[None]:
        yield from self._until(lambda: self._n_banners, boot_s)
        # A hard limit leaves it deaf to all but a reset. Other firmware answers whole lines only.
        for words in (b"?", b"?", b"?", b"$I\r?", b"?", _RESET, b"?", b"?", b"?", b"?"):
            self.outbox += words
            if (yield from self._until(lambda: self._n_reports, _REPLY_S)):
                self.firmware = "GRBL"
                return
            if self._other_firmware():
                break
        raise self._stranger()

    def halt(self) -> Script[Fix]:
        self._is_in_step = False
        is_gentle = reset_lowers_pen(self.device) and not self._settings
        if is_gentle and (yield from self._report()) and self._state in ("Idle", "Run", "Jog"):
            yield from self._outwait()
            return (yield from self._identify())
        yield from self._hold()
        for _ in range(_REPORTS_PER_OFFSET):
            if self._offset is not None or not (yield from self._report()):
                break
        offset = self._offset
        yield from self._reset()
        fix = yield from self._identify()
        if offset is not None and not fix.is_locked:  # The reset has cleared G92.
            fix = dataclasses.replace(fix, origin_mm=self._to_mm(offset))
            yield from self.declare(fix.seen_from(fix.origin_mm))
        return fix

    def locate(self) -> Script[Fix]:
        # The first report may answer a poll from before the machine came to rest.
        for n_reports in range(_REPORTS_PER_OFFSET):
            if n_reports >= 2 and self._offset is not None:
                break
            while not (yield from self._report()):
                if self._silent_s > SILENCE_S:
                    raise self._fell_silent()
        origin_mm = self._to_mm(self._offset or (0.0, 0.0, 0.0))
        return Fix(self._to_mm(self._counted), origin_mm, self._state.startswith("Alarm"))

    def declare(self, at_mm: Point) -> Script[None]:
        if self._state.startswith("Alarm"):
            yield from self._ask("$X")
        fix = yield from self.locate()
        if math.dist(fix.seen_from(fix.origin_mm), at_mm) > self.tolerance_mm / 8:
            self._offset = None
            yield from self.run(["G21", declare_position(at_mm, self.device)])

    def check(self, survey: Survey) -> Script[list[str]]:
        yield from self.locate()
        if self._state.startswith("Door"):
            raise MachineError("The machine's door or lid is open. Close it.")
        return compare_settings(self._settings, self.device, survey)

    def _hold(self) -> Script[None]:
        """Brake first, since a reset in motion loses the position."""
        deadline_s, before = self.now_s + _BRAKING_S, None
        while not self._state.startswith("Alarm") and self.now_s < deadline_s:
            self.outbox += b"!"
            if not (yield from self._report()):
                if self._silent_s > SILENCE_S:
                    return
            elif self._state.startswith(_AT_REST):
                return
            elif self._state in ("Idle", "Hold") and before == self._counted:
                return  # Version 0.9 does not say when it has stopped.
            else:
                before = self._counted
                yield from self._sleep(NAP_S / 2)

    def _reset(self) -> Script[None]:
        n_banners = self._n_banners
        self.outbox += _RESET
        yield from self._until(lambda: self._n_banners > n_banners, 4 * _REPLY_S)
        self._offset = None

    def _outwait(self) -> Script[None]:
        """Let an earlier host's lines run out. `$G` also spoils any line that was cut short."""
        while not any(line.startswith(("[GC:", "[G0", "[G1")) for line in self._messages):
            self._messages.clear()
            self.outbox += b"$G\n"
            while not any(line.startswith(("[G", "error")) for line in self._messages):
                yield from self._sleep(NAP_S)
                if not (yield from self._report()) and self._silent_s > SILENCE_S:
                    raise self._fell_silent()
                if self._state != "Run" and self.now_s - self._stirred_s > _LOST_REPLY_S:
                    raise CommandError("The machine does not answer commands. Restart it.")
        while self._state != "Idle" or self.now_s - self._stirred_s < NAP_S:
            yield from self._sleep(NAP_S)
            if not (yield from self._report()) or self._state not in ("Idle", "Run", "Jog"):
                raise CommandError("The machine has stopped in mid-move. Restart it.")

    def _identify(self) -> Script[Fix]:
        """Get in step, and learn the settings and the sizes of the queues."""
        self._unanswered.clear()
        self._n_bytes = 0
        self._state = ""
        yield from self.locate()  # What a restart prints is over by now.
        self._is_in_step = True
        if not self._settings:
            self._settings = replies.read_settings((yield from self._ask("$$")))
            self._note_build((yield from self._ask("$I")))
        return (yield from self.locate())

    def _note_build(self, lines: list[str]) -> None:
        text = " ".join([self._banner, *lines]).lower()
        self.firmware = next((n for n in ("FluidNC", "grblHAL") if n.lower() in text), "GRBL")
        buffer_bytes = self.device.link.buffer_bytes
        if sizes := replies.read_sizes(lines):
            moves, buffer_bytes = sizes
            is_classic = self.firmware == "GRBL" and moves <= 16
            self._queue_moves = moves + (_SEGMENTS if is_classic else _SEGMENTS_OF_SUCCESSORS)
        self._capacity_bytes = min(buffer_bytes, _MOST_BUFFERED_BYTES) - _SPARE_BYTES
        axes = (100, 101, 102) if self.device.lift.kind == "z" else (100, 101)
        steps_mm = [1 / self._settings[key] for key in axes if self._settings.get(key, 0) > 0]
        self.tolerance_mm = 1.5 * max(steps_mm, default=self.device.step_mm) + 0.003

    def _ask(self, command: str) -> Script[list[str]]:
        """Return the lines that come before the answer."""
        self._messages.clear()
        yield from self._put(Step(command, Kind.ALONE))
        while self._unanswered:
            yield
        return list(self._messages)

    def _report(self) -> Script[bool]:
        n_reports = self._n_reports
        self._poll()
        return (yield from self._until(lambda: self._n_reports > n_reports, _REPLY_S))

    def _poll(self) -> None:
        self.outbox += b"?"
        self._polled_s = self.now_s
        self._done_at_poll = self.backlog.finished.n_done

    def _to_mm(self, point: Point) -> Point:
        scale = MM_PER_INCH if self._settings.get(13) else 1.0
        return (
            point[0] * scale,
            point[1] * scale,
            point[2] * scale * (self.device.lift.kind == "z"),
        )

    def _on_line(self, line: str) -> None:
        if line == "ok" or line.startswith("error"):
            self._heard_s = self._stirred_s = self.now_s
            self._on_answer(line)
        elif report := replies.read_report(line):
            self._heard_s = self.now_s
            self._on_report(report)
        elif line.startswith("ALARM"):
            self._state = "Alarm"
            self._raise_alarm(replies.explained(line))
        elif replies.is_banner(line):
            self._n_banners += 1
            self._banner = line
            if self._is_in_step:
                raise PositionLostError("The machine restarted. Check its power and its cable.")
        elif len(self._messages) < 1000:
            self._messages.append(line)

    def _on_answer(self, line: str) -> None:
        if not (self._is_in_step and self._unanswered):
            self._messages[1000:] = []
            self._messages.append(line)
            return
        step = self._unanswered.popleft()
        self._n_bytes -= len(step.text) + 1
        if line == "ok":
            self.backlog.accept(step, self._queue_moves)
            if step.kind is Kind.HOME:
                self._state = ""
        elif step.text != "$I":
            self.outbox += b"!"  # The lines behind this one would still run.
            raise CommandError(
                f"The machine refused {quoted(step.text)}: {replies.explained(line)}."
            )

    def _on_report(self, report: replies.Report) -> None:
        was_locked = self._state.startswith("Alarm") or not self._state
        self._n_reports += 1
        self._state = report.state
        self.is_held = report.state.startswith(("Hold", "Door"))
        self._note_position(report)
        if report.state != "Idle":
            self._stirred_s = self.now_s
        if report.state.startswith("Alarm") and not was_locked:
            self._raise_alarm("an alarm")
        is_on_path = False
        # All zeros may come from a restart whose banner was lost.
        if self._is_in_step and self._offset is not None and any(self._counted):
            fix = Fix(self._to_mm(self._counted))
            at_mm = fix.seen_from(self._to_mm(self._offset))
            is_on_path = self.backlog.seen_at(at_mm, self.tolerance_mm)
        is_stuck = report.state == "Idle" and self.backlog.finished.n_done == self._done_at_poll
        self._must_drain = not is_on_path or is_stuck

    def _note_position(self, report: replies.Report) -> None:
        if report.offset is not None:
            self._offset = report.offset
        elif report.machine is not None and report.work is not None:
            self._offset = Fix(report.machine).seen_from(report.work)
        if report.machine is not None:
            self._counted = report.machine
        elif report.work is not None:
            sums = map(sum, zip(report.work, self._offset or (0, 0, 0), strict=True))
            x, y, z = (round(value, 4) for value in sums)
            self._counted = (x, y, z)

    def _raise_alarm(self, what: str) -> None:
        if self._is_in_step:
            raise PositionLostError(f"The machine stopped with {what}. Clear the cause.")

    def _on_time(self) -> None:
        oldest = self._unanswered[0] if self._unanswered else None
        homing_s = HOMING_S if oldest and oldest.kind is Kind.HOME else 0  # It homes in silence.
        if self._silent_s > SILENCE_S + homing_s:
            raise self._fell_silent()
        if self.now_s - self._polled_s >= _POLL_S:
            self._poll()
        # A dwell reports Idle too.
        if oldest and self._heard_s - self._stirred_s > _LOST_REPLY_S + oldest.seconds + homing_s:
            raise CommandError(
                f"The machine is idle, and never answered {quoted(oldest.text)}. A byte was lost: "
                "check the cable."
            )
