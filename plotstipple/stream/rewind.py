"""Finding an earlier state in a plot, from which a stretch is drawn again."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

from plotstipple.stream.commands import Command, CommandKind, ProgramState
from plotstipple.stream.job import PlotJob
from plotstipple.stream.journal.checkpoint import Checkpoint
from plotstipple.stream.parser import initial_state
from plotstipple.stream.pens import is_pen_change, is_refresh
from plotstipple.util import progress
from plotstipple.util.errors import InputError, quote
from plotstipple.util.units import is_length, parse_count, parse_length_mm

_MIN_MARK_MM = 0.5  # What a dot counts as, when the way back is a length.
_MAX_BACK_MM = 1e6
_COMMANDS_PER_REPORT = 4096


class Stretch(NamedTuple):
    """How far to go back: a number of marks, or else a length of drawn line."""

    amount: float
    is_length: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read '200' as marks, and '50mm' or '2in' as a length."""
        has_unit = is_length(text) and not text.strip()[-1:].isdigit()
        try:
            amount = parse_length_mm(text, max_mm=_MAX_BACK_MM) if has_unit else parse_count(text)
        except InputError:
            amount = 0
        if amount <= 0:
            raise InputError(
                "--back takes a number of marks, as 200, or a length of line, as 50mm, "
                f"not {quote(text)}."
            )
        return cls(amount, has_unit)


class Rewind(NamedTuple):
    """A state to go back to.

    Attributes:
        prompt: Asks for the pen of that state, if it may have been changed since.
    """

    state: ProgramState
    prompt: str

    def apply(self, checkpoint: Checkpoint) -> Checkpoint:
        """Take a checkpoint back. Find the position first, since it is traced from the old one."""
        return checkpoint._replace(
            state=self.state,
            sent_to=self.state.offset,
            n_sent=max(checkpoint.n_sent, checkpoint.state.n_begun),
            prompt=self.prompt or checkpoint.prompt,
            is_finished=False,
        )


def find_rewind(job: PlotJob, now: ProgramState, back: Stretch) -> Rewind:
    """Find the last state that is at least a stretch before `now`, or else the first mark."""
    if not now.n_begun:
        raise InputError(f"Nothing of {job.name} is drawn yet. Leave --back out.")
    if back.is_length:
        # The plot may have been broken off within a move, past the last whole command.
        total_mm, last = 0.0, now
        for command, drawn_mm in _drawn_lengths(job, now):
            total_mm, last = drawn_mm, command.after or last
        limit = total_mm + _length_mm(last, now) - back.amount
    else:
        limit = now.n_begun - back.amount

    found, found_after, pause, has_changed = initial_state(job.device), "", "", False
    for command, drawn_mm in _drawn_lengths(job, now):
        state = command.after
        assert state is not None
        if command.kind is CommandKind.PAUSE and not is_refresh(command.text):
            pause, has_changed = command.text, not job.device.is_laser
        if back.is_length:
            is_early = drawn_mm <= max(limit, 0.0)
        else:
            is_early = state.n_begun <= max(limit, 0) and not state.down
        if is_early and state.is_known:
            found, found_after, has_changed = state, pause, False
    if not is_pen_change(found_after):
        found_after = f"Put in the pen that drew mark {found.n_done + 1:,}"
    return Rewind(found, found_after * has_changed)


def _drawn_lengths(job: PlotJob, now: ProgramState) -> Iterator[tuple[Command, float]]:
    """Yield each command before a state, with the length of line that is drawn by its end."""
    before = initial_state(job.device)
    earlier_mm = mark_mm = 0.0
    with progress.task("Going back", now.offset) as advance:
        reported = 0
        for count, command in enumerate(job.commands(before)):
            state = command.after
            if state is None or state.offset > now.offset:
                return
            if state.n_begun > before.n_begun:
                earlier_mm += max(mark_mm, _MIN_MARK_MM) * bool(before.n_begun)
                mark_mm = 0.0
            mark_mm += _length_mm(before, state)
            yield command, earlier_mm + max(mark_mm, _MIN_MARK_MM) * bool(state.n_begun)
            before = state
            if not count % _COMMANDS_PER_REPORT:
                advance(state.offset - reported)
                reported = state.offset


def _length_mm(before: ProgramState, after: ProgramState) -> float:
    """A curve counts as its chord, so too much is drawn again rather than too little."""
    length_mm = math.dist(before.at_mm[:2], after.at_mm[:2])
    return length_mm if after.down and math.isfinite(length_mm) else 0.0
