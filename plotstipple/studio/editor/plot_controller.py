"""The machine beside the workbench: one plot, or one piece of setting up, at a time."""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Iterator
from typing import Any

from plotstipple.api.plotting.plot import Plot, PlotJob, Status, prepare_plot
from plotstipple.api.plotting.ports import PortLike, VirtualPort, virtual_port
from plotstipple.api.plotting.simulate import simulate_program
from plotstipple.model.device import Device
from plotstipple.model.drawing import Drawing
from plotstipple.stream.normalise import strip_pauses
from plotstipple.studio.editor.change_notifier import News
from plotstipple.studio.editor.document import Document
from plotstipple.util import progress
from plotstipple.util.errors import InputError, MachineError
from plotstipple.util.settings import Settings, setting
from plotstipple.util.units import format_duration

VIRTUAL = "virtual"

_WATCH_EVERY_S = 0.15
_PATIENCE_S = 20.0


@dataclasses.dataclass(frozen=True)
class Outlet(Settings):
    """Where commands go."""

    port: str | None = setting(None, "A port, or 'virtual'. By default it is searched for.")
    speed: float = setting(100.0, "A virtual plotter's clock, against life.", low=0.01, high=1e6)


@dataclasses.dataclass(frozen=True, eq=False)
class ActivePlot:
    """A plot with its drawing, which later work on the bench leaves as it is."""

    number: int
    plot: Plot
    drawing: Drawing
    is_virtual: bool


class PlotDesk:
    """Safe to use from many threads. A plot goes on whether or not anyone looks."""

    def __init__(self, news: News) -> None:
        self.sheet: ActivePlot | None = None
        self._news = news
        self._n_sheets = 0
        self._busy_with: str | None = None
        self._is_closed = False
        self._guard = threading.RLock()
        self._virtual: tuple[tuple[Device, float], VirtualPort] | None = None

    @property
    def is_plotting(self) -> bool:
        return self.sheet is not None and not self.sheet.plot.status().is_over

    @contextlib.contextmanager
    def using_machine(self, label: str) -> Iterator[None]:
        """Have the machine alone, or else be refused."""
        with self._guard:
            if self.is_plotting:
                raise MachineError("A plot is under way. Stop it first.")
            if self._busy_with or self._is_closed:
                raise MachineError("The machine is busy. Wait until it has finished.")
            self._busy_with = label
        self._news.announce()
        try:
            yield
        finally:
            self._busy_with = None
            self._news.announce()

    def port_for(self, device: Device, outlet: Outlet) -> PortLike:
        """A virtual plotter is kept, as a real one would be, until another is asked for."""
        if outlet.port != VIRTUAL:
            return outlet.port
        if self._virtual is None or self._virtual[0] != (device, outlet.speed):
            self._virtual = (device, outlet.speed), virtual_port(device, outlet.speed)
        return self._virtual[1]

    def start(self, work: Document, outlet: Outlet, first_mark: int = 1) -> None:
        """Check a finished work and connect. Nothing moves until the plot's prompt is answered."""
        assert work.drawing is not None
        with self.using_machine("Checking the plot"):
            job = job_of(work)
            plot = Plot(job, self.port_for(job.device, outlet), first_mark=first_mark)
            self._run(plot, work.drawing, outlet.port == VIRTUAL)

    def take_up(self, name: str, outlet: Outlet, work: Document | None) -> None:
        """Go on with a plot that an earlier run left unfinished."""
        if outlet.port == VIRTUAL:
            raise InputError(
                "That plot is on real paper. Choose its port, not the virtual plotter."
            )
        with self.using_machine("Reading the journal"):
            plot = Plot.resumed(name, outlet.port)
            self._run(plot, _drawing_of(plot.job, work), is_virtual=False)

    def resume(self) -> None:
        """Go on with the plot that was stopped, or that failed."""
        with self.using_machine("Connecting"):
            sheet = self._sheet()
            self._run(sheet.plot, sheet.drawing, sheet.is_virtual)

    def answer(self, prompt: str) -> None:
        """Say yes to a prompt, but only to the one that the user has read."""
        with self._guard:
            plot = self._sheet().plot
            if (asked := plot.status().prompt) and asked.text == prompt:
                plot.proceed()

    def steer(self, order: str) -> None:
        """Pause, unpause, stop or halt."""
        plot = self._sheet().plot
        orders = {
            "pause": plot.pause,
            "unpause": plot.unpause,
            "stop": plot.stop,
            "halt": plot.halt,
        }
        if order not in orders:
            raise InputError(f"A plot can only {', '.join(orders)}.")
        orders[order]()

    def put_away(self) -> None:
        """Forget a plot that is over. Its journal stays."""
        with self.using_machine("Putting the plot away"):
            self.sheet = None

    def close(self) -> None:
        """Stop any plot with its pen up, more firmly the longer that takes."""
        with self._guard:
            self._is_closed = True
        if self.sheet and self.is_plotting:
            progress.notice("Stopping the plot. It can be resumed.")
            plot = self.sheet.plot
            for order in (plot.stop, plot.halt, plot.halt):
                order()
                if plot.wait(_PATIENCE_S).is_over:
                    break
        deadline_s = time.monotonic() + _PATIENCE_S
        while self._busy_with and time.monotonic() < deadline_s:
            time.sleep(_WATCH_EVERY_S)

    def state(self) -> dict[str, Any]:
        """Describe the machine's work in plain JSON values."""
        sheet = self.sheet
        return {"busy_with": self._busy_with, "plot": sheet and _described(sheet)}

    def _sheet(self) -> ActivePlot:
        if self.sheet is None:
            raise InputError("There is no plot.")
        return self.sheet

    def _run(self, plot: Plot, drawing: Drawing, is_virtual: bool) -> None:
        with self._guard:
            if self._is_closed:
                raise MachineError("The studio is stopping.")
            plot.start()
            self._n_sheets += 1
            self.sheet = ActivePlot(self._n_sheets, plot, drawing, is_virtual)
        threading.Thread(target=self._watch, args=(plot,), daemon=True).start()

    def _watch(self, plot: Plot) -> None:
        told: Status | None = None
        while not (told and told.is_over):
            time.sleep(_WATCH_EVERY_S)
            if (status := plot.status()) != told:
                told = status
                self._news.announce()


def device_of(work: Document) -> Device:
    if work.recipe.device is None:
        raise InputError("Choose your machine first.")
    return work.recipe.device


def job_of(work: Document) -> PlotJob:
    """Turn a finished work into its device's commands, and check them."""
    assert work.drawing is not None
    return prepare_plot(work.drawing, device_of(work), work.program, name=work.name)


def _drawing_of(job: PlotJob, work: Document | None) -> Drawing:
    """A journal holds only commands. The work on the bench has the true pens, if it is the same."""
    if work and work.drawing and (work.name, work.drawing.n_lifts) == (job.name, job.n_marks):
        return work.drawing
    return simulate_program(b"".join(map(strip_pauses, job.program.blocks())), job.device).drawing


def _described(sheet: ActivePlot) -> dict[str, Any]:
    job, status = sheet.plot.job, sheet.plot.status()
    return {
        "number": sheet.number,
        "name": job.name,
        "device": job.device.name,
        "is_laser": job.device.is_laser,
        "is_virtual": sheet.is_virtual,
        "size_mm": job.size_mm,
        "phase": status.phase,
        "is_over": status.is_over,
        "port": status.port,
        "firmware": status.firmware,
        "n_marks": status.n_marks,
        "n_finished": status.n_finished,
        "n_points_finished": _points_in(sheet.drawing, status.n_finished / status.n_marks),
        "time_left": format_duration(status.seconds_left),
        "prompt": status.prompt and dataclasses.asdict(status.prompt),
        "notes": [*job.notes, *status.notes],
        "error": status.error,
    }


def _points_in(drawing: Drawing, share: float) -> int:
    """Count the points of the first marks. A share, since a laser may burn one mark in parts."""
    n_marks, n_points = round(share * drawing.n_lifts), 0
    for layer in drawing.layers:
        n_here = min(n_marks, len(layer.marks))
        n_points += int(layer.marks.starts[n_here])
        n_marks -= n_here
    return n_points
