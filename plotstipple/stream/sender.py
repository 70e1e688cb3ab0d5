"""Feeding a job's commands to a machine, never further ahead than the journal allows."""

import math
from collections.abc import Iterator

from plotstipple.stream.backlog import Backlog
from plotstipple.stream.commands import MAX_REPEATS, Command, CommandKind, ProgramState
from plotstipple.stream.connection import Connection
from plotstipple.stream.control import Control, Request
from plotstipple.stream.job import PlotJob
from plotstipple.stream.journal.progress_file import Journal
from plotstipple.stream.protocol import SHORT_NAP_S
from plotstipple.util.units import MM_PER_INCH

_COMMANDS_TO_END_A_MARK = 12  # A pause waits for these; a longer mark is broken off and rejoined.
# Dark and lit moves: a laser's dot with its hop, or after it; and a dot or a run in a row.
_BURSTS = ("--*-", "-*-", "*-", "**-")
_MAX_BURST = max(map(len, _BURSTS))
_STRAIGHT = (CommandKind.NUDGE, CommandKind.LINE)
_MAX_UNHEARD_S = 0.03
_TRUSTED_SECONDS = 30.0


class Pace:
    """The ratio of real to simulated time, which starts at 1 and follows what is seen."""

    def __init__(self, job: PlotJob) -> None:
        self._real_s = self._simulated_s = min(_TRUSTED_SECONDS, job.seconds / 100) + 1e-9

    def add(self, real_s: float, simulated_s: float) -> None:
        """Note a stretch of plotting."""
        self._real_s += real_s
        self._simulated_s += simulated_s

    @property
    def ratio(self) -> float:
        """Above 1 if the machine is slower than the simulator."""
        return self._real_s / self._simulated_s


class Sender:
    """Streams from a state at which the machine is ready, until the end or a pause.

    Attributes:
        sent: The state after the last command that was sent.
        prompt: What the program pauses for, if that ended the run.
    """

    def __init__(
        self,
        job: PlotJob,
        start: ProgramState,
        connection: Connection,
        journal: Journal,
        control: Control,
        pace: Pace,
    ) -> None:
        self.sent = self._start = start
        self.prompt = ""
        self._job, self._journal, self._control = job, journal, control
        self._connection = connection
        self._protocol = connection.protocol
        self._backlog = self._protocol.backlog = Backlog(start, holds_all_moves=True)
        self._backlog.resumable = journal.checkpoint.state
        self._pace = pace
        self._noted = (start, self._protocol.now_s)
        self._n_commands_overdue = 0
        self._sent_to = start.offset
        self._announced: ProgramState | None = None  # After what is journalled, and not yet sent.
        self._last_burn: tuple[ProgramState, ProgramState] | None = None

    def run(self, *, is_homed: bool) -> bool:
        """Feed until the end or a break, and wait for the machine. True if it was the end."""
        ink_ends_at = self._job.summary.ink_ends_at
        is_inking = True
        for burst in self._bursts():
            command, after = burst[0], burst[-1].after
            assert after is not None
            has_inked = self.sent.offset >= ink_ends_at and not self.sent.down
            if is_inking and has_inked and _travels(self.sent, after):
                # Back at the origin, a machine looks as if it had restarted. So settle it first.
                is_inking = False
                self._drain()
            if command.kind is CommandKind.PAUSE:
                self._drain()
                self.sent, self.prompt, self._sent_to = after, command.text, after.offset
                return False
            if command.kind is CommandKind.HOME and is_homed and not after.n_begun:
                is_homed = False
                continue
            is_homed = is_homed and not _travels(self.sent, after)
            if command.kind is CommandKind.ALONE:
                self._drain()
            for piece in self._split(command, self.sent) if len(burst) == 1 else [_join(burst)]:
                assert piece.after is not None
                has_room = self._make_room(piece, after, is_inking=is_inking)
                self._announced = None
                if not has_room:
                    self._lead_out()
                    self._drain()
                    return False
                for line in [piece] if len(burst) == 1 else burst:
                    self._send(line)
                self._sent_to = after.offset
        self._drain()
        return True

    def _send(self, command: Command) -> None:
        assert command.after is not None
        self._protocol.send(command)
        if command.after.down and self._job.device.is_laser:
            self._last_burn = (self.sent, command.after)
        self.sent = command.after

    def _bursts(self) -> Iterator[list[Command]]:
        """Group the lines of a laser's dot, so that no wait or stall of the host can part them."""
        commands = self._job.commands(self.sent)
        if not self._job.device.is_laser:
            yield from ([command] for command in commands)
            return
        waiting: list[Command] = []
        for command in commands:
            waiting.append(command)
            if len(waiting) == _MAX_BURST:
                n_lines = self._burst_length(waiting)
                is_in_row = n_lines > 1 and waiting[0].after and waiting[0].after.down
                yield (
                    _at_full_speed(waiting[:n_lines], self.sent) if is_in_row else waiting[:n_lines]
                )
                del waiting[:n_lines]
        yield from ([command] for command in waiting)

    def _burst_length(self, commands: list[Command]) -> int:
        """How many of the next commands go together. A burst ends with the beam off."""
        states, beam = [self.sent], ""
        for command in commands:
            if command.after is None or command.kind not in _STRAIGHT:
                break
            states.append(command.after)
            beam += "-*"[command.after.down]
        burst = commands[: beam.find("*-") + 2]
        is_whole = (
            beam.startswith(_BURSTS)
            and all(len(self._split(*pair)) == 1 for pair in zip(burst, states, strict=False))
            and self._protocol.takes_at_once(len(_join(burst).text) + 1)
        )
        return len(burst) if is_whole else 1

    def _split(self, command: Command, before: ProgramState) -> list[Command]:
        """A relative move stays whole, since it could not be resumed from half-way."""
        is_relative = command.after is not None and command.after.modes.get("distance") == "G91"
        return [command] if is_relative else self._protocol.split(command, before)

    def save_progress(self) -> None:
        """Journal what is finished and what has been sent, and update the time left."""
        checkpoint, resumable = self._journal.checkpoint, self._backlog.resumable
        sent = self._announced or self.sent
        sent_to = max(self._sent_to, sent.offset)
        if resumable is not checkpoint.state or sent_to != checkpoint.sent_to:
            self._journal.save(
                checkpoint._replace(state=resumable, sent_to=sent_to, n_sent=sent.n_begun)
            )
        (before, before_s), finished = self._noted, self._backlog.finished
        if self._protocol.is_held:
            self._noted = (before, self._protocol.now_s)
        elif finished is not before:
            self._noted = (finished, self._protocol.now_s)
            left_s = self._job.seconds_after(finished)
            self._pace.add(self._noted[1] - before_s, self._job.seconds_after(before) - left_s)
            self._control.progress = (finished.n_done, left_s * self._pace.ratio)

    def _drain(self) -> None:
        self._connection.run(self._protocol.drain())
        self.save_progress()

    def _make_room(self, command: Command, after: ProgramState, *, is_inking: bool) -> bool:
        """Wait until a command may be sent. False if the run must break off before it."""
        protocol, journal, backlog = self._protocol, self._journal, self._backlog
        self._n_commands_overdue = self._n_commands_overdue + 1 if self._should_break() else 0
        is_within_mark = self.sent.down and self.sent is not self._start
        may_run_up = is_inking and self._job.device.is_laser and not is_within_mark
        n_begun = after.n_begun
        may_sync = n_begun > self.sent.n_begun
        turn_s = 0.0
        while not (self._should_break() and self._can_break(command)):
            if n_begun > backlog.finished.n_done + protocol.lead_marks:
                protocol.catch_up()
            elif not protocol.has_room(command):
                pass
            elif may_sync and n_begun > journal.n_safe + MAX_REPEATS:
                self.save_progress()
                journal.sync()
                may_sync = False
            elif may_run_up and self._announced is None:
                # The disk may stall, so the journal is written before the planner is judged.
                self._announced = after
                self.save_progress()
                if self._connection.unheard_s < _MAX_UNHEARD_S:
                    continue
                protocol.nap_s = SHORT_NAP_S
            elif may_run_up and turn_s > _MAX_UNHEARD_S and not protocol.is_answered:
                protocol.nap_s = SHORT_NAP_S  # After a stall, more answers may be waiting.
            elif may_run_up and protocol.may_be_starved:
                self._lead_out()
                self._run_up(command)
                may_run_up = False
                continue
            else:
                return True
            before_s = protocol.now_s
            self._connection.turn()
            turn_s = protocol.now_s - before_s
        return False

    def _lead_out(self) -> None:
        """Go on dark and come back, if braking here would dim the last burn, as in mid-row."""
        if self._last_burn is None:
            return
        (start, end), self._last_burn = self._last_burn, None
        braking_mm = _feed_mm_s(end) ** 2 / (2 * self._job.device.motion.acceleration_mm_s2)
        if math.dist(end.at_mm, self.sent.at_mm) < braking_mm:
            # That is the run-up for the same burn backwards.
            self._run_up(Command("G1", CommandKind.LINE, 0.0, end._replace(at_mm=start.at_mm)))

    def _run_up(self, command: Command) -> None:
        """It is answered before the program goes on, so a kill never leaves the two mixed up."""
        detours = self._protocol.plan_run_up(self.sent, command)
        is_burst = detours and self._protocol.takes_at_once(len(_join(detours).text) + 1)
        while is_burst and not self._protocol.has_room(_join(detours)):
            self._connection.turn()
        for detour in detours:
            while not (is_burst or self._protocol.has_room(detour)):
                self._connection.turn()
            self._protocol.send(detour)
        while detours and not self._protocol.is_answered:
            self._connection.turn()

    def _should_break(self) -> bool:
        return self._control.request is not Request.GO or self._journal.failure is not None

    def _can_break(self, command: Command) -> bool:
        """A mark is finished first, unless it is long. A laser's must get its lead-out too."""
        sent, after = self.sent, command.after
        assert after is not None
        is_in_a_move = after.offset == sent.offset or self._sent_to != sent.offset
        is_long = is_in_a_move or self._n_commands_overdue > _COMMANDS_TO_END_A_MARK
        return (not sent.down or is_long) and sent.is_known


def _join(commands: list[Command]) -> Command:
    """Several moves as one, to find room for."""
    text = "\n".join(command.text for command in commands)
    return Command(
        text, CommandKind.LINE, sum(each.seconds for each in commands), commands[-1].after
    )


def _at_full_speed(commands: list[Command], before: ProgramState) -> list[Command]:
    """Time moves without the ramps that the parser allows for, or the queue would run short."""
    timed = []
    for command in commands:
        assert command.after is not None
        length_mm, before = math.dist(before.at_mm, command.after.at_mm), command.after
        timed.append(command._replace(seconds=min(length_mm / _feed_mm_s(before), command.seconds)))
    return timed


def _feed_mm_s(state: ProgramState) -> float:
    unit_mm = MM_PER_INCH if state.modes.get("units") == "G20" else 1.0
    return max(float(state.modes.get("feed", "F0")[1:]) * unit_mm, 1) / 60


def _travels(before: ProgramState, after: ProgramState) -> bool:
    return before.at_mm[:2] != after.at_mm[:2]
