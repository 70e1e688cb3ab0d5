"""DTR, sole use of a port, and a console that is closed under a command."""

import errno
import os
import subprocess
import sys
import threading
import time
import types

import pytest
import serial

from plotstipple.api.drawing.save import save
from plotstipple.dialects.registry import protocol_for
from plotstipple.model.device import load_device
from plotstipple.stream import ports
from plotstipple.stream.connection import Connection, SerialConnector
from plotstipple.stream.errors import LinkLostError
from plotstipple.stream.journal import store
from plotstipple.studio.server import serving
from plotstipple.util import console_close
from tests.stream.bench import Bench
from tests.stream.sheets import dots

TIOCGEXCL = 0x80045440  # Root may open any port, so the tests read the flag.
CTRL_C_EVENT, CTRL_CLOSE_EVENT = 0, 2


@pytest.fixture
def terminal():
    """A pseudo-terminal's name, and a function that tells whether it is exclusive."""
    if sys.platform != "linux":
        pytest.skip("Only Linux tells the flag.")
    import fcntl

    ends = os.openpty()
    yield os.ttyname(ends[1]), lambda: any(fcntl.ioctl(ends[1], TIOCGEXCL, bytes(4)))
    for end in ends:
        os.close(end)


def test_a_port_is_exclusive_while_it_is_open(terminal):
    name, is_exclusive = terminal
    port = ports.SerialPort(name, load_device("marlin"))
    assert is_exclusive()
    port.close()
    assert not is_exclusive()


def test_a_killed_host_leaves_a_pseudo_terminal_free(terminal):
    name, is_exclusive = terminal
    code = (
        "import sys; from plotstipple.model.device import load_device; "
        "from plotstipple.stream.ports import SerialPort; "
        "port = SerialPort(sys.argv[1], load_device('marlin')); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, name], **pipes) as host:
        host.stdout.readline()
        assert is_exclusive()
        host.kill()
    for _ in range(3000):
        if is_exclusive():
            time.sleep(0.01)
    assert not is_exclusive()


@pytest.mark.parametrize(
    ("device", "is_high"), [("grbl-z", False), ("marlin", False), ("hp7475a", True)]
)
def test_windows_opens_an_arduino_with_dtr_and_rts_low(monkeypatch, device, is_high):
    seen = []

    def note_lines(line):
        seen.append((line.dtr, line.rts))
        raise FileNotFoundError(errno.ENOENT, "gone")

    monkeypatch.setattr(ports, "_OPENS_WITH_DTR_LOW", True)
    monkeypatch.setattr(serial.Serial, "open", note_lines)
    with pytest.raises(LinkLostError, match="no port COM7"):
        SerialConnector("COM7", protocol_for).connect(load_device(device))
    assert seen == [(is_high, is_high)]


@pytest.mark.parametrize("needs_dtr", [True, False])
@pytest.mark.parametrize("device", ["grbl-z", "marlin"])
def test_dtr_is_raised_only_for_a_board_that_is_mute_without_it(device, needs_dtr):
    bench, raised = Bench(device), []
    bench.boot_s = 2.5
    bench.raise_dtr = lambda: raised.append(True) or True
    bench.tamper = lambda replies: replies * bool(raised or not needs_dtr)
    assert Connection(bench, protocol_for(bench.plotter.device)).protocol.firmware
    assert len(raised) == needs_dtr
    assert b"\x18" not in bench.written


@pytest.fixture
def window(monkeypatch):
    """A console whose `close` calls the handler on a new thread, as Windows does."""
    handlers, threads = [], []

    def close(at_exit):
        assert not handlers[-1](CTRL_C_EVENT)
        handler = handlers[-1]
        threads.append(threading.Thread(target=lambda: (handler(CTRL_CLOSE_EVENT), at_exit())))
        threads[-1].start()

    def join():
        threads[0].join()
        assert not handlers

    def register(handler, adds):
        (handlers.append if adds else handlers.remove)(handler)

    kernel32 = types.SimpleNamespace(SetConsoleCtrlHandler=register)
    monkeypatch.setattr(console_close, "_load_kernel32", lambda: kernel32)
    return types.SimpleNamespace(close=close, join=join)


def await_interrupt():
    for _ in range(3000):
        time.sleep(0.01)
    pytest.fail("No interrupt came.")


def test_closing_the_console_waits_for_the_pen_and_the_journal(at_machine, window):
    bench, run = at_machine("grbl-z")
    bench._speed, seen = 20, []

    def at_exit():
        seen.append((bench.plotter.pen_down, next(store.entries()).checkpoint.is_standing))

    bench.when(lambda: bench.plotter.pen_down, lambda: window.close(at_exit))
    save(dots(2000), "a.stipple")
    run("plot", "a.stipple", "--yes", status=130)
    window.join()
    assert seen == [(False, True)]


def test_closing_the_console_raises_the_pen_in_a_set_up_command(at_machine, window):
    bench, run = at_machine("grbl-z")
    seen = []

    def close():
        window.close(lambda: seen.append(bench.plotter.pen_down))
        await_interrupt()

    bench.when(lambda: bench.plotter.pen_down, close)
    run("pen", "down", status=130)
    window.join()
    assert seen == [False]


def test_closing_the_console_waits_for_the_studio_to_close(window):
    seen = []

    def serve():
        with serving(port=0) as served:
            served.studio.controller.close = lambda: seen.append("closed")
            window.close(lambda: seen.append("ended"))
            await_interrupt()

    with pytest.raises(KeyboardInterrupt):
        serve()
    window.join()
    assert seen == ["closed", "ended"]
