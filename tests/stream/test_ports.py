"""Finding and opening ports, and what is said when that fails."""

import errno
import math

import pytest
import serial

from plotstipple.api.drawing.save import save
from plotstipple.api.plotting.emulate import emulate
from plotstipple.model.device import load_device
from plotstipple.stream import ports
from plotstipple.stream.ports import PortInfo, SerialPort
from plotstipple.util.errors import MachineError
from tests.stream.sheets import dot_places, dots, repeats_on

CH340, EBB = "1A86:7523", "04D8:FD92"


@pytest.fixture
def listed(monkeypatch):
    """The ports that the system is to know."""
    known = []
    monkeypatch.setattr(ports, "known_ports", lambda: known)
    return known


def test_list_ports_names_the_devices_that_fit(cli, listed):
    assert "There are no ports" in cli("list", "ports").err
    listed += [PortInfo("COM1", "", "", ""), PortInfo("COM4", "USB-SERIAL CH340", CH340, "")]
    plain, board = cli("list", "ports", "--json").json
    assert plain["devices"] == []
    assert {"grbl-laser", "marlin"} <= set(board["devices"])
    table = cli("list", "ports").out
    assert "grbl-laser, " in table
    assert "[" not in table


def test_the_port_is_found_by_usb_identity_and_handshake(plug, cli, listed):
    benches = {
        name: plug(device, name=name)
        for name, device in (("COM3", "marlin"), ("COM4", "grbl-servo"), ("COM5", "axidraw-v3"))
    }
    listed += map(PortInfo, benches, [""] * 3, [CH340, CH340, EBB], [""] * 3)
    assert cli("pen", "down", "--device", "grbl-servo").status == 0
    assert [bench.plotter.pen_down for bench in benches.values()] == [False, True, False]
    assert not benches["COM5"].written


def test_two_machines_that_answer_are_not_chosen_between(plug, cli, listed):
    benches = [plug("axidraw-v3", name=name) for name in ("COM3", "COM4")]
    listed += [PortInfo(bench.name, "", EBB, "") for bench in benches]
    refused = cli("pen", "down", "--device", "axidraw-v3")
    assert "answers on COM3 and COM4. Give --port" in refused.err
    assert not any(bench.plotter.pen_down for bench in benches)


def test_with_no_port_that_fits_the_others_are_named(cli, listed):
    assert "Plug it in" in cli("home", "--device", "hp7475a").err
    listed.append(PortInfo("COM1", "", "", ""))
    assert "Choose a --port: COM1" in cli("home", "--device", "hp7475a").err
    assert "switch it on, or choose a --port: COM1" in cli("home", "--device", "marlin").err


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "usermod -aG dialout"),
        (serial.SerialException(errno.EBUSY, "could not open port"), "is in use"),
        (serial.SerialException(errno.EIO, "could not open port"), "plug it in again"),
        # As pyserial words them on Windows.
        (serial.SerialException("could not open port: PermissionError(13, '')"), "is in use"),
        (serial.SerialException("could not open port: FileNotFoundError(2, '')"), "no port COM7"),
    ],
)
def test_a_port_that_will_not_open_gets_its_mend(cli, monkeypatch, error, message):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    refused = cli("home", "--device", "marlin", "--port", "COM7")
    assert refused.status == 1
    assert message in refused.err


@pytest.mark.parametrize("name", [" ", "socket://", "socket://127.0.0.1:70000", "loop://"])
def test_what_cannot_be_a_port_is_a_mistake(cli, name):
    assert cli("home", "--device", "marlin", "--port", name).status == 2


def test_a_missing_port_and_a_plain_file_are_told_apart(cli, tmp_path):
    assert "There is no port" in cli("home", "--device", "marlin", "--port", tmp_path / "tty").err
    (tmp_path / "notes").write_text("mine")
    assert cli("home", "--device", "marlin", "--port", tmp_path / "notes").status == 1
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("use_socket", [False, True])
def test_an_open_port_is_kept_from_others_until_it_is_closed(use_socket):
    device = load_device("marlin")
    with emulate(device, socket=use_socket) as served:
        port = SerialPort(served.port, device)
        with pytest.raises(MachineError, match="is in use"):
            SerialPort(served.port, device)
        port.close()
        SerialPort(served.port, device).close()


@pytest.mark.parametrize("device", ["grbl-servo", "marlin", "axidraw-v3", "hp7475a"])
def test_a_networked_board_is_plotted_on_through_a_dropped_connection(cli, device):
    save(dots(40), "a.stipple")
    with emulate(device, socket=True, speed=math.inf) as served:
        with served.locked() as plotter:
            plotter.inject("disconnect", 800, seconds=1)
        outcome = cli("plot", "a.stipple", "--device", device, "--port", served.port, "--yes")
    assert served.port.startswith("socket://")
    assert outcome.status == 0, outcome.err
    assert "Connected again" in outcome.err
    assert sum(repeats_on(plotter, dot_places(40))) <= 32
