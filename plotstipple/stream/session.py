"""A plot from connecting to letting go: checks, position, breaks, failures and reconnecting."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable

from plotstipple.stream import position, routines
from plotstipple.stream.backlog import Backlog
from plotstipple.stream.connection import Connection, Connector
from plotstipple.stream.control import Control, Prompt, Request
from plotstipple.stream.errors import (
    CommandError,
    LinkLostError,
    PositionLostError,
    SettingsDifferError,
)
from plotstipple.stream.job import PlotJob
from plotstipple.stream.journal.checkpoint import Checkpoint
from plotstipple.stream.journal.progress_file import Journal
from plotstipple.stream.parser import REFRAMED, parked_place
from plotstipple.stream.position import PositionRecovery, PositionSource
from plotstipple.stream.protocol import MAX_LASER_STOP_S, MachinePosition
from plotstipple.stream.sender import Pace, Sender
from plotstipple.util.errors import MachineError

_RETRY_S = 0.25
_NAP_S = 0.02
_LONGEST_LIFT_S = 30.0
_MOST_FRUITLESS_CONNECTIONS = 5


@dataclasses.dataclass(frozen=True)
class SessionOptions:
    """What the user has said beforehand.

    Attributes:
        parked: The carriage is parked at the origin, whatever the machine says.
        doubted: An earlier plot left the machine with a position that is not to be trusted.
        reconnect_s: How long to wait for a lost link.
        refits: Raise SettingsDifferError, so that a new job can be made for the board's settings.
    """

    parked: bool = False
    doubted: bool = False
    reconnect_s: float = math.inf
    refits: bool = False


class _HaltedError(Exception):
    """Unwinds whatever dialogue is under way."""


class Session:
    """Runs a job once, on the calling thread. Every way out raises the pen, if the link allows."""

    def __init__(
        self,
        job: PlotJob,
        journal: Journal,
        connector: Connector,
        control: Control,
        terms: SessionOptions,
    ) -> None:
        self._job, self._journal, self._control, self._terms = job, journal, control, terms
        self._connector = connector
        self._pace = Pace(job)
        self._feeder: Sender | None = None
        self._has_begun = self._has_homed = self._was_held = False
        self._n_presses = self._n_proceeds = 0
        self._halted_s = math.inf
        self._link: Connection

    def run(self) -> bool:
        """Return True if the job is finished, and False if the user stopped it."""
        if not self._connect():
            return False
        n_fruitless, offset = 0, -1
        while True:
            try:
                return self._run_connected()
            except LinkLostError as error:
                place = self._journal.record.place
                n_fruitless, offset = (n_fruitless + 1) * (place.offset == offset), place.offset
                if not self._has_begun or n_fruitless >= _MOST_FRUITLESS_CONNECTIONS:
                    raise
                if not self._reconnect(error):
                    return False

    def _connect(self) -> bool:
        """False if the user would rather stop than wait for the greeting."""

        def give_way() -> None:
            if self._control.request >= Request.STOP:
                raise _HaltedError

        try:
            self._link = self._connector.connect(self._job.device, give_way)
        except _HaltedError:
            return False
        return True

    def _run_connected(self) -> bool:
        link = self._link
        self._control.update(port=link.port.name, firmware=link.protocol.firmware)
        self._n_presses, self._has_homed = 0, False
        try:
            fix = link.halt()
            link.before_turn = self._before_turn
            return self._take_bearing(fix) and self._plot()
        except _HaltedError:
            self._halt(None)
            return False
        except LinkLostError:
            self._end_feeding()
            raise
        except Exception as error:
            self._halt(error)
            raise
        finally:
            link.close()

    def _reconnect(self, error: MachineError) -> bool:
        control = self._control
        self._journal.sync()
        control.note(f"{error} Waiting for it to come back.")
        control.update(phase="reconnecting", prompt=None)
        deadline_s = time.monotonic() + self._terms.reconnect_s
        while time.monotonic() < deadline_s:
            try:
                if control.request < Request.STOP and self._connect():
                    return True
            except MachineError:
                control.nap(_RETRY_S)
            else:
                control.note("The machine could not be reached, so its pen may still be down.")
                return False
        raise LinkLostError(f"{error} It has not come back, and the pen may still be down.")

    def _before_turn(self) -> None:
        control, protocol = self._control, self._link.protocol
        if self._feeder:
            self._feeder.take_note()
            if protocol.n_presses != self._n_presses:
                self._n_presses = protocol.n_presses
                control.ask_for(Request.PAUSE)
            self._follow_hold(protocol.is_held)
        if control.request is Request.STOP and protocol.is_held:  # It would never drain.
            raise _HaltedError
        if control.request < Request.HALT:
            return
        self._halted_s = min(self._halted_s, protocol.now_s)
        is_late = self._job.device.is_laser and protocol.now_s > self._halted_s + MAX_LASER_STOP_S
        if control.request is Request.HALT_AT_ANY_COST or is_late:
            protocol.abort()
        elif self._feeder and protocol.stops_by_draining and not protocol.is_held:
            return  # The feeder ends its mark and drains, so nothing is repeated.
        raise _HaltedError

    def _follow_hold(self, is_held: bool) -> None:
        control = self._control
        if is_held != self._was_held:
            self._was_held, self._n_proceeds = is_held, control.n_proceeds
            control.update(phase="paused" if is_held else "plotting")
            control.note("It is paused from the machine's own panel." * is_held)
        if is_held and control.n_proceeds != self._n_proceeds:
            self._n_proceeds = control.n_proceeds
            self._link.protocol.release_hold()

    def _take_bearing(self, fix: MachinePosition) -> bool:
        """Check, ask, and settle the position. False if the user would rather not."""
        job, link, control, terms = self._job, self._link, self._control, self._terms
        notes = link.run(link.protocol.check(job.survey))
        if (fitted := link.protocol.fit_device()) != job.device:
            if terms.refits and not self._has_begun and self._journal.record.origin_mm is None:
                raise SettingsDifferError(fitted)
            differences = link.protocol.describe_differences(job.device, fitted)
            notes.append(f"{differences} Dots may be uneven.")
        bearing = position.choose_bearing(
            job,
            self._journal.record,
            fix,
            link.protocol,
            parked=terms.parked and not self._has_begun,
            doubted=terms.doubted,
        )
        if link.protocol.required_home_command and not bearing.homes:
            if self._journal.record.origin_mm is not None:
                self._store(self._journal.record._replace(is_lost=True))
            raise MachineError(link.protocol.describe_required_homing())
        record = bearing.record
        self._place = record.place
        self._show_progress(record)
        control.update(firmware=link.protocol.firmware)
        if record.origin_mm is not None and bearing.way in (
            PositionSource.HOME,
            PositionSource.ASK,
        ):
            self._give_up_position(fix)
            if record.place.offset >= job.survey.ink_ends_at:
                control.note("All marks were finished. The carriage is left where it stands.")
                self._store(self._journal.record._replace(is_finished=True))
                return True
        control.note(*([] if self._has_begun else notes), _repeats_note(record, job))
        if not self._confirm(bearing):
            return False
        control.update(n_repeated=control.status().n_repeated + record.n_repeats)
        self._journal.begin(link.port.name)
        prompt = record.prompt if self._has_begun else ""  # The start has confirmed it.
        self._has_begun = True
        self._settle(bearing, prompt)
        return True

    def _give_up_position(self, fix: MachinePosition) -> None:
        """Raise the pen, so that homing or a hand can move the carriage without a mark."""
        record, link = self._journal.record, self._link
        self._store(record._replace(is_lost=True))
        if not (record.is_lost and self._job.device.lift.kind == "z"):  # Or it would rise again.
            link.run(routines.raise_pen_blindly(link.protocol, fix))

    def _confirm(self, bearing: PositionRecovery) -> bool:
        device, link = self._job.device, self._link
        text = bearing.text
        if bearing.record.prompt and not self._has_begun:
            text = f"{bearing.record.prompt}, if you have not. {text}".strip()
        if bearing.way is PositionSource.ASK:
            if not link.protocol.sleeps_on_release:
                link.run(link.protocol.run(link.protocol.writer.release_motors()))
            return self._ask(Prompt("park", text))
        # A laser that has lost its power must not come back to life unwatched.
        if not self._has_begun or (device.is_laser and bearing.way is not PositionSource.KNOWN):
            return self._ask(Prompt("start", text))
        self._control.note(f"Connected again. {text}".strip())
        return True

    def _settle(self, bearing: PositionRecovery, prompt: str) -> None:
        link, protocol = self._link, self._link.protocol
        record = bearing.record._replace(prompt=prompt, n_sent=bearing.record.place.n_done)
        record = link.run(position.settle(protocol, self._job, bearing, record))
        self._has_homed = bearing.homes
        assert record.via_mm is not None
        self._store(record)
        link.run(protocol.declare(record.via_mm))
        link.run(routines.raise_pen(protocol))

    def _plot(self) -> bool:
        link, job, journal = self._link, self._job, self._journal
        from_mm = journal.record.via_mm
        if self._has_homed and job.survey.home_command and not self._place.offset:
            from_mm = None  # The program goes on from its own homing.
        while not journal.record.is_finished:
            if not self._may_go_on():
                self._park()
                self._switch_off()
                return False
            link.run(link.protocol.run(job.rejoin_commands(self._place, from_mm)))
            journal.save(journal.record._replace(via_mm=None))
            self._feed()
            from_mm = None
        self._control.progress = (job.n_marks, 0.0)
        return True

    def _feed(self) -> None:
        """Plot to the end, or to a break with the pen raised."""
        link, job, journal = self._link, self._job, self._journal
        feeder = Sender(job, self._place, link, journal, self._control, self._pace)
        self._feeder = feeder
        is_finished = feeder.run(is_homed=self._has_homed)
        self._end_feeding()
        self._place = place = feeder.sent
        record = journal.record._replace(prompt=feeder.prompt, is_finished=is_finished)
        if place.is_known:
            record = record._replace(place=place).standing_at(place.at_mm)
        self._store(record)
        if not is_finished:
            link.run(link.protocol.run(job.parser_at(place).leave()))

    def _end_feeding(self) -> None:
        """Whatever the machine answers from now on proves nothing about the job."""
        if self._feeder:
            self._feeder.take_note()
        self._feeder = None
        self._link.protocol.backlog = Backlog(parked_place(self._job.device))

    def _may_go_on(self) -> bool:
        """Wait out a prompt or a pause, and get the departure on record. False means stop."""
        control, journal = self._control, self._journal
        while control.request < Request.STOP:
            record = journal.record
            if record.prompt:
                if self._ask(Prompt("pen", f"{record.prompt}.")):
                    journal.save(record._replace(prompt=""))
            elif control.request is Request.PAUSE:
                control.update(phase="paused")
                self._wait_for(lambda: control.request is not Request.PAUSE)
            elif self._store(record._replace(is_standing=False)):
                control.update(phase="plotting")
                return True
            else:
                cause = journal.failure.strerror if journal.failure else "it failed"
                journal.save(record)
                text = f"The journal cannot be written: {cause}. Make room on its disk."
                self._ask(Prompt("disk", text))
        return False

    def _park(self) -> None:
        """A carriage that cannot home goes to the origin, where it is found if the power goes."""
        link, record = self._link, self._journal.record
        if self._control.request > Request.STOP or record.via_mm is None:
            return
        parked_mm = self._job.park_mm if record.is_homed else parked_place(self._job.device).at_mm
        from_mm = (math.inf, math.inf, 0.0) if REFRAMED in record.place.modes else record.via_mm
        if self._store(record._replace(via_mm=parked_mm, is_standing=False)):
            link.run(routines.park(link.protocol, self._job, from_mm, parked_mm))
            self._store(record.standing_at(parked_mm))

    def _switch_off(self) -> None:
        """Send what the program would switch off at its end, such as a fan or a relay."""
        if commands := self._job.stop_commands():
            self._link.run(self._link.protocol.run(commands), _LONGEST_LIFT_S)

    def _ask(self, prompt: Prompt) -> bool:
        control = self._control
        control.put_question(prompt)
        self._wait_for(lambda: control.status().prompt is None, by_button=prompt.kind == "pen")
        control.update(prompt=None, phase="plotting" if self._has_begun else "connecting")
        return control.request < Request.STOP

    def _wait_for(self, is_over: Callable[[], bool], *, by_button: bool = True) -> None:
        """Keep listening to the machine while a person takes their time."""
        control, protocol = self._control, self._link.protocol
        self._n_presses = protocol.n_presses
        while not is_over() and control.request < Request.STOP:
            self._link.turn()
            if by_button and protocol.n_presses != self._n_presses:
                control.proceed()
            elif not is_over():
                control.nap(_NAP_S)
        self._n_presses = protocol.n_presses

    def _show_progress(self, record: Checkpoint) -> None:
        left_s = self._job.seconds_after(record.place) * self._pace.ratio
        self._control.progress = (record.place.n_done, left_s)

    def _store(self, record: Checkpoint) -> bool:
        self._journal.save(record)
        return self._journal.sync()

    def _halt(self, error: Exception | None) -> None:
        """Stop the machine where it is, raise the pen, and record what is still certain."""
        link, journal = self._link, self._journal
        self._end_feeding()
        if isinstance(error, PositionLostError):
            journal.save(journal.record._replace(is_lost=True))
        if not self._has_begun:
            return
        try:
            fix = link.halt()
            if record := self._record_at_rest(fix, error):
                self._store(record)
                self._show_progress(record)
                link.run(routines.raise_pen(link.protocol), _LONGEST_LIFT_S)
            else:
                self._store(journal.record._replace(is_lost=True))
                link.run(routines.raise_pen_blindly(link.protocol, fix), _LONGEST_LIFT_S)
        except MachineError as second:
            self._control.note(f"The pen could not be raised, or the beam put out. {second}")
            return
        if not fix.is_locked:  # The reset that locked it has switched everything off.
            with contextlib.suppress(MachineError):
                self._switch_off()

    def _record_at_rest(self, fix: MachinePosition, error: Exception | None) -> Checkpoint | None:
        """The record for a halted machine; None if its position is in doubt."""
        record, protocol = self._journal.record, self._link.protocol
        if protocol.knows_position:
            return record.standing_at(fix.counted_mm)
        is_in_doubt = record.is_lost or fix.is_locked or REFRAMED in record.place.modes
        if is_in_doubt or record.origin_mm is None:
            return None
        if fix.may_have_restarted:
            return record if record.is_standing else None
        # Past a refused command, a position on the path does not prove that all before is drawn.
        if not isinstance(error, CommandError) and (
            traced := position.trace(self._job, record, fix, protocol.tolerance_mm)
        ):
            return traced
        at_mm = fix.seen_from(record.origin_mm)
        return record.standing_at(at_mm) if routines.is_possible(self._job.device, at_mm) else None


def _repeats_note(record: Checkpoint, job: PlotJob) -> str:
    if record.origin_mm is None or not (record.place.n_begun or record.n_sent):
        return ""
    count = record.n_repeats
    repeats = {0: "No mark is", 1: "At most 1 mark is"}.get(count, f"At most {count} marks are")
    return f"{record.place.n_done:,} of {job.n_marks:,} marks are finished. {repeats} repeated."
