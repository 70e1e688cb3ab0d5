"""Plotting in virtual time, where a run takes a moment and does not depend on the load."""

import math
import threading

from plotstipple.api.plotting.plot import Plot
from plotstipple.api.plotting.ports import VirtualPort
from plotstipple.model.device import load_device
from plotstipple.simulate.firmware.registry import virtual_plotter

_LONGEST_RUN_S = 20_000  # On the plotter's clock. A wait with no end gets there quickly.


class Bench(VirtualPort):
    """A virtual plotter whose line is tapped, and on which things happen at set moments."""

    def __init__(self, device, firmware=None, settings=None):
        super().__init__(virtual_plotter(load_device(device), firmware, settings), math.inf)
        self.written = bytearray()
        self.prompts = []
        self.restarts_on_replug = False
        self.tamper = lambda replies: replies
        self.plot = None
        self._events = []

    def when(self, condition, action):
        """Call `action` on the plot's thread, after earlier events, once `condition` holds."""
        self._events.append((condition, action))

    def at_mark(self, n_marks, action):
        self.when(lambda: self.n_landings >= n_marks, action)

    def fail_at_mark(self, n_marks, kind, after_bytes=0, seconds=5.0):
        self.at_mark(n_marks, lambda: self.plotter.inject(kind, after_bytes, seconds))

    def plug_in(self):
        if not self.plotter.connected:
            self.plotter.advance(3)
            self.plotter.connect(reset=self.restarts_on_replug)
            self.plotter.advance(2)
        return self

    def connect(self, device, before_turn=None):
        self.plug_in()
        return super().connect(device, before_turn)

    def write(self, data):
        self.written += data
        super().write(data)

    def read(self, timeout_s):
        data = self.tamper(super().read(timeout_s))
        assert self.plotter.now_s < _LONGEST_RUN_S, "it hangs"
        if self._events and self._events[0][0]():
            self._events.pop(0)[1]()
        return data

    @property
    def n_landings(self):
        return int((self.plotter.machine.points[:, 2] > 0).sum())

    def run(self, job, **options):
        """Plot a job, and return its last status."""
        return self.attend(Plot(job, self, **options))

    def attend(self, plot=None):
        """Start or resume a plot, do all that it asks, and return its last status."""
        plot = self.plot = plot or self.plot
        plot.start()
        while not (status := plot.wait()).is_over:
            self.prompts.append(status.prompt)
            self._answer(status.prompt)
        self.plotter.finish()
        return status

    def run_to_the_end(self, job, n_resumes=3):
        """Resume after each failure, and return all their messages."""
        errors = []
        status = self.run(job)
        while status.phase != "finished":
            errors.append(status.error)
            assert len(errors) <= n_resumes, errors
            status = self.attend()
        return errors

    def _answer(self, prompt):
        if prompt.kind == "park":
            is_parked = threading.Event()
            self._events.insert(0, (lambda: True, lambda: (self.plotter.park(), is_parked.set())))
            while not (is_parked.wait(0.05) or self.plot.status().is_over):
                pass
        self.plot.proceed()
