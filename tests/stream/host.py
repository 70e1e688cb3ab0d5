"""Runs the real command in processes that are forked from a warm one, so each starts at once."""

import atexit
import contextlib
import functools
import gc
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path


class Command:
    """A running command, with its user folder and its two outputs in `folder`."""

    def __init__(self, words, folder, terminal):
        self._parent = _warm_process()
        self._parent.stdin.write(json.dumps([words, os.fspath(folder), terminal]).encode() + b"\n")
        self.pid = int(self._parent.stdout.readline())
        self.status = None

    def has_ended(self, timeout_s=0):
        if self.status is None and select.select([self._parent.stdout], [], [], timeout_s)[0]:
            self.status = int(self._parent.stdout.readline())
        return self.status is not None

    def send(self, name):
        if not self.has_ended():
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, getattr(signal, name))


@functools.cache
def _warm_process():
    process = subprocess.Popen(
        [sys.executable, __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env=os.environ | {"WAKEPY_FAKE_SUCCESS": "1"},
    )
    atexit.register(process.communicate)
    return process


def _warm_up():
    import wakepy  # noqa: F401

    from plotstipple.api.plotting import plot
    from plotstipple.cli import build_app, plotting  # noqa: F401
    from plotstipple.model.drawing import Drawing, Layer
    from plotstipple.model.marks import Marks
    from plotstipple.model.page import Page
    from plotstipple.model.pen import Pen
    from plotstipple.stream import ports

    ports.known_ports = list  # Nothing but the rig's own port may be opened.
    build_app("resume")
    dot = Drawing(Page(100, 100), [Layer(Pen(0.5), Marks.from_dots([[30.0, 30.0]], 0.5))])
    for device in ("grbl-servo", "marlin", "axidraw-v3", "hp7475a"):
        plot.prepare_plot(dot, device)
    gc.freeze()


def _become_command(words, folder, terminal):
    from plotstipple.cli import main

    os.chdir(folder)
    os.environ["PLOTSTIPPLE_HOME"] = os.fspath(Path(folder, "home"))
    os.dup2(os.open(terminal or os.devnull, os.O_RDWR | os.O_NOCTTY), 0)
    for descriptor, name in ((1, "out.txt"), (2, "err.txt")):
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        main(words)
    except SystemExit as stop:
        os._exit(stop.code)


if __name__ == "__main__":
    _warm_up()
    while request := sys.stdin.readline():
        if not (pid := os.fork()):
            _become_command(*json.loads(request))
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
