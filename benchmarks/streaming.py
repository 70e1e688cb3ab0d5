"""Streaming against the simulator's time, memory over a million dots, and many random failures.

    python -m benchmarks.streaming [pace] [live] [memory] [failures]

pace: a photo's dots in virtual time, over a line with its baud rate and a USB round trip.
live: the real command and pyserial against a virtual plotter at life speed.
memory: the real command's resident memory while it streams a million dots. Linux only.
failures: the tests' kills, cuts and resets, ten times as many and with other seeds.
"""

import collections
import contextlib
import math
import os
import re
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import plotstipple
from benchmarks.harness import PLOTSTIPPLE, report
from benchmarks.photos import photo
from plotstipple.api.plotting.emulate import emulate
from plotstipple.api.plotting.plot import Plot, PlotJob, prepare_plot
from plotstipple.api.plotting.ports import VirtualPort
from plotstipple.simulate.firmware.registry import virtual_plotter
from plotstipple.simulate.program import simulate_chunks
from plotstipple.stream.journal.progress_file import read_progress
from tests.stream.rig import Rig, plot_through_failures
from tests.stream.sheets import CLOSE_MM, dot_places, dots, variant

MACHINES = (
    ("grbl-servo", "grbl"),
    ("grbl-z", "grblhal"),
    ("grbl-laser", "grbl"),
    ("grbl-laser", "fluidnc"),
    ("marlin", "marlin"),
    ("makelangelo", "marlin"),
    ("axidraw-v3", "ebb2"),
    ("nextdraw-8511", "ebb3-future"),
    ("hp7475a", "hpgl"),
    ("hp7470a", "hpgl"),
)
ONE_PER_DIALECT = ("grbl-laser", "marlin", "nextdraw-8511", "hp7475a")
ROUND_TRIP_S = 0.001  # One frame of full-speed USB.
BITS_PER_BYTE = 10
LIVE_S = 10.0
N_FAILURES = 100
MILLION = 1_000_000


class SlowLine(VirtualPort):
    """Each write arrives whole, once its last byte would have."""

    def __init__(self, job: PlotJob, firmware: str) -> None:
        super().__init__(virtual_plotter(job.device, firmware))
        has_uart = job.device.dialect != "ebb"
        self._byte_s = BITS_PER_BYTE / job.device.link.baud * has_uart
        self._down: collections.deque[tuple[float, bytes]] = collections.deque()
        self._up: collections.deque[tuple[float, bytes]] = collections.deque()

    def write(self, data: bytes) -> None:
        for part in data.replace(b";", b";\0").replace(b"\n", b"\n\0").split(b"\0"):
            self._send(self._down, part)

    def read(self, timeout_s: float) -> bytes:
        plotter, deadline_s = self.plotter, self.now_s() + timeout_s
        while True:
            due_s = min([deadline_s, *(line[0][0] for line in (self._down, self._up) if line)])
            self._send(self._up, plotter.wait(due_s - plotter.now_s))
            now_s = plotter.now_s + 1e-9
            while self._down and self._down[0][0] <= now_s:
                plotter.write(self._down.popleft()[1])
            if self._up and self._up[0][0] <= now_s:
                return self._up.popleft()[1]
            if now_s >= deadline_s:
                return b""

    def _send(self, line: collections.deque, data: bytes) -> None:
        if data:
            start_s = max(self.now_s() + ROUND_TRIP_S / 2, line[-1][0] if line else 0)
            line.append((start_s + len(data) * self._byte_s, data))


def pace() -> None:
    drawing = plotstipple.make(photo("camera.png"), paper="64x64mm", margin_mm=20, pen=0.5)
    tiny_buffer = variant("hp7470a", name="hp7470a with 60 bytes", link={"buffer_bytes": 60})
    for device, firmware in (*MACHINES, (tiny_buffer, "hpgl")):
        job = prepare_plot(drawing, device)
        port = SlowLine(job, firmware)
        plot = Plot(job, port)
        plot.start()
        while not plot.wait().is_over:
            began_s = port.now_s()
            plot.proceed()
        plot.check()
        assert port.plotter.result().lifts == job.n_marks
        ratio = (port.now_s() - began_s) / job.seconds
        report(f"Streamed / simulated time, {job.device.name}, {firmware}", ratio)


@contextlib.contextmanager
def plotting(folder: Path, drawing, device: str, port: str) -> Iterator[subprocess.Popen]:
    """Run the real command while the block lasts."""
    plotstipple.save(drawing, folder / "job.stipple")
    command = [*PLOTSTIPPLE, "plot", "job.stipple", "--device", device, "--port", port, "--yes"]
    environment = os.environ | {"PLOTSTIPPLE_HOME": str(folder), "WAKEPY_FAKE_SUCCESS": "1"}
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stderr=log
        ) as process,
    ):
        try:
            yield process
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        raise SystemExit((folder / "log").read_text())


def seconds_before(job: PlotJob, mark: int) -> float:
    program = b"".join(job.program.blocks())[: job.checkpoint_before(mark).state.offset]
    return simulate_chunks([program], job.device).plot_seconds


def live() -> None:
    """From the second landing to the last, which leaves out starting Python."""
    for device in ONE_PER_DIALECT:
        n_dots = math.ceil(100 * LIVE_S / prepare_plot(dots(100), device).seconds)
        landed_s: list[float] = []
        with (
            tempfile.TemporaryDirectory() as folder,
            emulate(device) as served,
            plotting(Path(folder), dots(n_dots), device, served.port) as process,
        ):
            while process.poll() is None:
                with served.locked() as plotter:
                    n_landings = int((plotter.machine.points[:, 2] > 0).sum())
                    landed_s += [plotter.now_s] * (n_landings - len(landed_s))
                time.sleep(0.005)
        job = prepare_plot(dots(n_dots), device)
        ratio = (landed_s[-1] - landed_s[1]) / (
            seconds_before(job, n_dots) - seconds_before(job, 2)
        )
        report(f"Real / simulated time at life speed, {device}", ratio)


def serve_eagerly(server_end: int, process: subprocess.Popen, look) -> None:
    """An HP-GL plotter that has always finished, since a virtual one would take much longer."""

    answers = {b"\x1b.B": b"1024\r", b"OS;": b"16\r", b"OA;": b"0,0,0\r", b"\x1b.E": b"0\r"}
    answers |= {b"OE;": b"0\r", b"\x1b.O": b"0\r"}
    queries, looked_s = re.compile(b"|".join(map(re.escape, answers))), 0.0
    while process.poll() is None:
        if select.select([server_end], [], [], 0.1)[0]:
            found = queries.findall(os.read(server_end, 4096))
            os.write(server_end, b"".join(answers[query] for query in found))
        if time.monotonic() > looked_s + 0.25:
            looked_s = time.monotonic()
            look()


def memory() -> None:
    row, column = np.divmod(np.arange(MILLION), 1000)
    xy_mm = 20 + 0.15 * np.column_stack([np.where(row % 2, 999 - column, column), row])
    layer = plotstipple.Layer(plotstipple.Pen(0.1), plotstipple.Marks.from_dots(xy_mm, 0.1))
    drawing = plotstipple.Drawing(plotstipple.Page(190, 190), [layer])
    ours, theirs = os.openpty()
    samples = []
    with tempfile.TemporaryDirectory() as folder:
        # This handshake needs the fewest round trips.
        Path(folder, "hp.toml").write_text('extends = "hp7475a"\n[link]\nflow = "xonxoff"\n')

        def look() -> None:
            for path in Path(folder).glob("journals/*/progress"):
                n_pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
                n_done = read_progress(path).checkpoint.state.n_done
                samples.append((n_done, n_pages * os.sysconf("SC_PAGE_SIZE") / 1e6))

        with plotting(Path(folder), drawing, "hp.toml", os.ttyname(theirs)) as process:
            serve_eagerly(ours, process, look)
    during_mb = [mb for n_done, mb in samples if MILLION / 100 <= n_done < MILLION]
    report("Resident memory after 10,000 dots, MB", during_mb[0])
    report("Most resident memory up to a million dots / that", max(during_mb) / during_mb[0])


def failures() -> None:
    n_missing = n_stray = most_repeats = 0
    for seed, (device, firmware) in enumerate(MACHINES, 100):
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), device, firmware) as rig:
            wanted_mm = dot_places(plot_through_failures(rig, N_FAILURES, seed))
        result, tree = rig.plotter.result(), KDTree(wanted_mm)
        inked_mm = np.concatenate([layer.marks.xy_mm for layer in result.drawing.layers])
        n_stray += int((tree.query(inked_mm)[0] > CLOSE_MM).sum())
        n_missing += int((KDTree(result.landings_mm).query(wanted_mm)[0] > CLOSE_MM).sum())
        most_repeats = max(most_repeats, 1 - np.diff(tree.query(result.landings_mm)[1]).min())
    report("Kills, cut links and resets", N_FAILURES * len(MACHINES))
    report("Missing dots", n_missing)
    report("Stray points", n_stray)
    report("Most dots repeated after one failure", most_repeats)
    assert n_missing == n_stray == 0
    assert most_repeats <= 32


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pace, live, memory, failures)}
    for name in sys.argv[1:] or parts:
        parts[name]()
