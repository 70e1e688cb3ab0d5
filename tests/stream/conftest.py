import pytest

from plotstipple.stream import connection, ports
from tests.stream.bench import Bench


@pytest.fixture(autouse=True)
def nothing_real(monkeypatch):
    """Keep the tests from this computer's serial ports and its power manager."""
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    monkeypatch.setattr(ports, "known_ports", list)


@pytest.fixture
def plug(monkeypatch):
    """Put benches on named ports, which the commands then open as they would real ones."""
    benches = {}

    def plug_in(device, firmware=None, settings=None, name="COM7", reset_on_open=False):
        benches[name] = bench = Bench(device, firmware, settings)
        bench.name, bench.plotter.resets_on_open = name, reset_on_open
        return bench

    def open_port(name, device, keep_dtr_low):
        bench = next(bench for bench in benches.values() if bench.name == name).plug_in()
        bench.plotter.notice_opening()
        return bench

    monkeypatch.setattr(connection, "SerialPort", open_port)
    return plug_in


@pytest.fixture
def at_machine(plug, cli):
    """Return a bench, and a function that runs a command on it."""

    def switch_on(device, **board):
        bench = plug(device, **board)

        def run(*words, status=0):
            outcome = cli(*words, "--device", device, "--port", "COM7")
            assert outcome.status == status, outcome.err
            bench.plotter.finish()
            return outcome.err

        return bench, run

    return switch_on
