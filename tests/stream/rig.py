"""The real command in a process of its own, joined by pyserial and a pseudo-terminal to a plotter.

The plotter's clock runs only when it must, so its queues are as full as they are in life.
"""

import collections
import random
import re
import time
from typing import NamedTuple

from plotstipple.api.drawing.save import save
from plotstipple.model.device import load_device
from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.simulate.server_ports import open_port
from tests.stream.host import Command
from tests.stream.sheets import dots

FAILURES = ("kill", "cut", "reset", "cut and reset")
MOST_BYTES_BETWEEN_FAILURES = 900

_PATIENCE_S = 120
_G_CODE = re.compile(rb"[^?!~\x18]+")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Rig:
    """Use it in a `with` block. `events` holds pairs of bytes to wait for and an action."""

    def __init__(self, folder, device, firmware=None, settings=None):
        self.folder, self.device = folder, device
        self.plotter = virtual_plotter(load_device(device), firmware, settings)
        self.port = open_port(use_socket=False, through_link=True)
        self.events = collections.deque()
        self.process = None
        self.on_turn = lambda: None
        self._has_sent_g_code = self._is_booting = False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process is not None:
            self.process.send("SIGKILL")
            self.process.has_ended(None)
        self.port.close()

    @property
    def err(self):
        return (self.folder / "err.txt").read_text()

    def plot(self, drawing, *words, **how):
        save(drawing, self.folder / "job.stipple")
        return self.run("plot", "job.stipple", "--device", self.device, *words, **how)

    def run(self, *words, terminal=None):
        """Serve the plotter for as long as a command runs."""
        words = [*map(str, words), "--port", self.port.name]
        for name in ("out.txt", "err.txt"):
            (self.folder / name).write_text("")
        self.process = Command(words, self.folder, terminal)
        alive_s = time.monotonic()
        while True:
            if self._turn():
                alive_s = time.monotonic()
            elif self.process.has_ended() and not self._turn():
                break
            assert time.monotonic() - alive_s < _PATIENCE_S, self.err
            self.on_turn()
        self._is_booting = False
        self.plotter.finish()
        self.plotter.read()
        return Outcome(self.process.status, (self.folder / "out.txt").read_text(), self.err)

    def _turn(self):
        plotter = self.plotter
        was_blocked = plotter.is_blocked
        data = self.port.read(0 if was_blocked else 0.002)
        self._take(data)
        # A laser's host goes by its own clock to tell whether the planner can have run dry.
        idle_s = 0.002 if plotter.device.is_laser else 0.25
        if output := plotter.wait(0.25 if plotter.is_blocked else 0.0005 if data else idle_s):
            self.port.write(output)
        return bool(data or (output and was_blocked))

    def _take(self, data):
        if self.events and self.events[0][0] <= len(data):
            n_bytes, action = self.events.popleft()
            self._write(data[:n_bytes])
            action()  # The rest is lost, as with a line that was cut short.
        else:
            if self.events:
                self.events[0] = (self.events[0][0] - len(data), self.events[0][1])
            self._write(data)

    def _write(self, data):
        if b"\x18" in data:
            self._has_sent_g_code = self._is_booting = False
        self._has_sent_g_code |= b"G" in data
        self.plotter.write(_G_CODE.sub(b"", data) if self._is_booting else data)

    def fail(self, kind):
        """Let one of `FAILURES` happen now."""
        plotter = self.plotter
        if kind == "kill":
            self.process.send("SIGKILL")
            self.process.has_ended(None)
            while self.port.read(0.01):  # Or what it wrote meanwhile would arrive after a gap.
                pass
        elif kind == "reset" and plotter.device.dialect != "ebb":  # An EBB's USB goes with it.
            plotter.inject("reset")
            # Booting takes no real time here, so lines already on their way are dropped by hand.
            self._is_booting = self._has_sent_g_code and plotter.device.dialect == "grbl"
        else:
            self.port.unplug()
            plotter.disconnect()
            plotter.advance(random.Random(plotter.now_s).choice([0, 0.5, 60]))
            plotter.connect(reset=kind != "cut")
            plotter.advance(2)
            self._is_booting = False
            self.port.plug_in()


def plot_through_failures(rig, n_failures, seed):
    """Plot dots through seeded failures, as a user would. Return how many dots there were."""
    chance = random.Random(seed)
    for index in range(n_failures):
        kind = FAILURES[(index + seed) % len(FAILURES)]
        n_bytes = chance.randrange(1, MOST_BYTES_BETWEEN_FAILURES)
        rig.events.append((n_bytes, lambda kind=kind: rig.fail(kind)))
    n_dots = sum(n_bytes for n_bytes, _ in rig.events) // 22 + 1  # No dialect has a shorter dot.
    outcome = rig.plot(dots(n_dots), "--yes")
    for _ in range(3 * n_failures):
        assert "Traceback" not in outcome.err, outcome.err
        if outcome.status == 0:
            break
        if "no plot to resume" in outcome.err:  # It failed before its first move.
            outcome = rig.plot(dots(n_dots), "--yes")
        elif "resume --parked" in outcome.err:
            rig.plotter.park()
            outcome = rig.run("resume", "--yes", "--parked")
        else:
            outcome = rig.run("resume", "--yes")
    assert (outcome.status, len(rig.events)) == (0, 0), outcome.err
    return n_dots
