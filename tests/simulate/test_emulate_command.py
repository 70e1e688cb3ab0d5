import contextlib
import math
import signal
import subprocess
import sys
import time

import pytest
import serial

from plotstipple.api.plotting.emulate import emulate
from tests.simulate.rig import TAP

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or a terminal")
either_port = pytest.mark.parametrize("socket", [pytest.param(False, marks=posix_only), True])


def send(port, program):
    for line in program.encode().splitlines(keepends=True):
        port.write(line)
        assert port.read_until(b"ok\r\n").endswith(b"ok\r\n")


@either_port
def test_the_plotter_keeps_its_state_and_its_record_between_hosts(socket, tmp_path):
    record = tmp_path / "marks.csv"
    with emulate("grbl-servo", speed=math.inf, socket=socket, record=record) as served:
        with serial.serial_for_url(served.port, timeout=20) as port:
            send(port, f"G91 G0 X10 Y40\n{TAP}; page from 0 50 to 80 0\n")
        with serial.serial_for_url(served.port, timeout=20) as port:
            send(port, f"X5\n{TAP}")
        rows = record.read_text().splitlines()
    assert rows == ["x_mm,y_mm,diameter_mm,pen", "10,10,0.5,pen 1", "15,10,0.5,pen 1"]


def test_the_clock_runs_at_the_speed_asked_for():
    with (
        emulate("grbl-servo", speed=1000) as served,
        serial.serial_for_url(served.port, timeout=20) as port,
    ):
        began_s = time.monotonic()
        send(port, "G4 P200\n")
        assert time.monotonic() - began_s > 0.19


@either_port
def test_a_pulled_cable_breaks_the_port_and_comes_back_under_its_name(socket):
    with emulate("grbl-servo", speed=100, socket=socket) as served:
        with served.locked() as plotter:
            plotter.inject("disconnect", after_bytes=len("G0 X5\n"), seconds=1)
        with serial.serial_for_url(served.port, timeout=20) as port, pytest.raises(OSError):
            send(port, "G0 X5\nG0 X9\n")
        answer = b""
        for _ in range(200):
            time.sleep(0.1)
            with (
                contextlib.suppress(OSError),
                serial.serial_for_url(served.port, timeout=9) as port,
            ):
                port.write(b"?")
                answer = port.readline()
                break
    assert answer.startswith(b"<Idle|MPos:5.000")


@posix_only
def test_the_command_prints_its_port_and_ends_cleanly_on_sigterm(tmp_path):
    record = tmp_path / "marks.csv"
    words = ["--device", "grbl-servo", "--speed", "500", "--record", record, "--fault", "error@0"]
    command = [sys.executable, "-m", "plotstipple", "emulate", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            with serial.Serial(process.stdout.readline().decode().strip(), timeout=20) as port:
                port.write(b"G0 X99\n")
                assert port.read_until(b"error:20\r\n").endswith(b"error:20\r\n")
                send(port, f"G0 X10 Y297\n{TAP}")
        finally:
            process.send_signal(signal.SIGTERM)
        assert b"Lifts     1" in process.communicate(timeout=20)[1]
    assert process.returncode == 0
    assert record.read_text().splitlines()[1:] == ["10,0,0.5,pen 1"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--speed", "0"], "speed must be"),
        (["--speed", "fast"], "not a number"),
        (["--fault", "reset"], "KIND@BYTES"),
        (["--fault", "rest@5"], "Did you mean 'reset'"),
        (["--firmware", "marlin"], "Unknown firmware for grbl-servo"),
        (["--set", "buffer=2"], "16 or more"),
        (["--record", "marks.png"], ".csv"),
    ],
)
def test_a_mistake_gets_one_message(cli, words, cause):
    result = cli("emulate", "--device", "grbl-servo", *words)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
