"""Each firmware's conversation, against a virtual plotter or against replies from its manual."""

import re

import pytest

from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.dialects.marlin.protocol import frame_line
from plotstipple.dialects.registry import protocol_for
from plotstipple.model.device import load_device
from plotstipple.stream.commands import Command, CommandKind
from plotstipple.util.errors import MachineError
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of, repeats_on, variant

DIALECTS = ["grbl-servo", "marlin", "axidraw-v3", "hp7475a"]


def assert_exact(bench, status, n_dots):
    assert (status.phase, status.n_finished) == ("finished", n_dots), status.error
    assert repeats_on(bench.plotter, dot_places(n_dots)) == []
    assert not bench.plotter.pen_down


@pytest.mark.parametrize(
    ("device", "firmware", "settings", "greeting"),
    [
        ("grbl-servo", "grbl-0.9", None, "GRBL"),
        ("grbl-z", "grbl", {10: 0}, "GRBL"),  # It reports work positions.
        ("grbl-z", "grbl", {13: 1}, "GRBL"),  # It reports inches.
        ("grbl-z", "grbl", {"buffer": 64}, "GRBL"),
        ("grbl-laser", "grbl", None, "GRBL"),
        ("grbl-laser", "grblhal", None, "grblHAL"),
        ("grbl-laser", "fluidnc", None, "FluidNC"),
        ("makelangelo", None, None, "Marlin 2.1.2"),
        ("axidraw-v3", "ebb2", None, "EiBotBoard 2.8.1"),
        ("axidraw-v3", "ebb3", None, "EiBotBoard 3.0.2"),
        ("axidraw-v3", "ebb3-future", None, "EiBotBoard 3.0.2"),
        ("roland-dxy", None, None, "HP-GL"),
    ],
)
def test_every_firmware_draws_the_dots_without_waiting_for_the_host(
    device, firmware, settings, greeting
):
    bench, job = Bench(device, firmware, settings), job_of(device, 60)
    moments_s = []
    bench.at_mark(1, lambda: moments_s.append(bench.plotter.now_s))
    status = bench.run(job)
    assert_exact(bench, status, 60)
    assert status.firmware == greeting
    assert bench.plotter.now_s - moments_s[0] < 1.02 * job.seconds


def test_a_laser_with_room_for_only_one_dot_pays_a_little_time_for_run_ups():
    bench, job = Bench("grbl-laser", "grbl", {"buffer": 64}), job_of("grbl-laser", 60)
    moments_s = []
    bench.at_mark(1, lambda: moments_s.append(bench.plotter.now_s))
    assert_exact(bench, bench.run(job), 60)
    assert bench.plotter.now_s - moments_s[0] < 1.15 * job.seconds


@pytest.mark.parametrize("flow", ["poll", "xonxoff", "rtscts"])
@pytest.mark.parametrize("buffer_bytes", [60, 255, 1024])
def test_an_hpgl_buffer_never_overflows_even_if_it_is_smaller_than_the_device_says(
    flow, buffer_bytes
):
    device = variant("hp7475a", link={"flow": flow})
    bench = Bench(device, settings={"buffer": buffer_bytes})
    bench.plotter.host_obeys_xoff = False  # The port's driver is no help.
    assert_exact(bench, bench.run(prepare_plot(dots(40), device)), 40)
    assert (b"\x1b.I" in bench.written) == (flow == "xonxoff")


def test_xoff_holds_the_host_back_until_xon():
    protocol = protocol_for(variant("hp7475a", link={"flow": "xonxoff"}))
    step = Command("PU1,1;", CommandKind.LINE)
    assert protocol.has_room(step)
    protocol.receive(b"\x13", 0.01)
    assert not protocol.has_room(step)
    protocol.receive(b"\x11", 0.01)
    assert protocol.has_room(step)


def test_marlin_lines_are_framed_as_its_manual_shows():
    assert frame_line(0, "M110 N0") == b"N0 M110 N0*125\n"
    assert frame_line(1, "G0 X10") == b"N1 G0 X10*81\n"


@pytest.mark.parametrize("kind", ["drop", "garble"])
def test_marlin_gets_a_line_again_whichever_byte_of_a_dot_is_spoilt(kind):
    bench, n_bytes_in_a_dot = Bench("marlin"), 95
    for index in range(n_bytes_in_a_dot):
        bench.fail_at_mark(2 * index + 1, kind, after_bytes=index + 1)
    assert_exact(bench, bench.run(job_of("marlin", 200)), 200)
    numbers = re.findall(rb"^N(\d+) ", bench.written, re.M)
    assert len(numbers) - len(set(numbers)) > n_bytes_in_a_dot / 2


def test_marlin_survives_a_lost_ok_among_temperature_reports():
    bench, losses = Bench("marlin"), []

    def tamper(replies):
        if replies == b"ok\n" and bench.n_landings in (3, 7) and bench.n_landings not in losses:
            losses.append(bench.n_landings)
            return b""
        return replies or b" T:21.5 /0.0 B:21.0 /0.0 @:0\nwait\n"

    bench.tamper = tamper
    assert_exact(bench, bench.run(job_of("marlin", 10)), 10)
    assert losses == [3, 7]


def test_marlin_built_without_a_z_axis_tells_its_position():
    bench = Bench("makelangelo")
    bench.tamper = lambda replies: re.sub(rb" Z:[0-9.]+", b"", replies)
    assert_exact(bench, bench.run(job_of("makelangelo", 3)), 3)


def test_marlin_gives_up_on_a_line_that_never_arrives_whole():
    bench = Bench("marlin")
    for _ in range(15):
        bench.when(
            lambda: bench.n_landings >= 3 and bench.written.endswith(b"\n"),
            lambda: [bench.plotter.inject("garble", n_bytes) for n_bytes in range(5, 200, 9)],
        )
    status = bench.run(job_of("marlin", 10))
    assert "keeps arriving damaged" in status.error


@pytest.mark.parametrize("firmware", ["ebb2", "ebb3", "ebb3-future"])
def test_the_button_of_an_ebb_pauses_and_continues(firmware):
    bench, seen = Bench("axidraw-v3", firmware), []

    def look_and_press():
        seen.append((bench.n_landings, bench.plotter.pen_down, bench.plotter.is_idle))
        bench.plotter.press_button()

    bench.plotter.press_button()  # A press from before the plot means nothing.
    bench.at_mark(10, bench.plotter.press_button)
    bench.when(lambda: bench.plot.status().phase == "paused", look_and_press)
    assert_exact(bench, bench.run(job_of("axidraw-v3", 30)), 30)
    [(n_landings, pen_down, is_idle)] = seen
    assert 10 <= n_landings <= 14
    assert (pen_down, is_idle) == (False, True)


@pytest.mark.parametrize(("device", "byte"), [("grbl-z", b"!"), ("grbl-laser", b"\x84")])
def test_a_hold_or_an_open_lid_is_waited_out_and_can_be_ended_from_the_host(device, byte):
    bench, held_s = Bench(device), []

    def has_waited():
        held_s.extend([bench.plotter.now_s] * (bench.plot.status().phase == "paused"))
        return held_s and held_s[-1] - held_s[0] > 30

    bench.at_mark(5, lambda: bench.plotter.write(byte))
    bench.when(has_waited, lambda: bench.plot.unpause())
    status = bench.run(job_of(device, 40))
    assert (status.phase, status.n_finished) == ("finished", 40)
    assert "own panel" in status.notes[-1]


def test_view_on_an_hp_plotter_is_waited_out():
    bench = Bench("hp7475a")
    bench.at_mark(5, bench.plotter.press_button)
    bench.when(lambda: bench.plotter.now_s > 60, bench.plotter.press_button)
    assert_exact(bench, bench.run(job_of("hp7475a", 30)), 30)


@pytest.mark.parametrize("device", DIALECTS)
def test_a_short_stall_does_no_harm(device):
    bench = Bench(device)
    bench.fail_at_mark(5, "stall", 7, seconds=2)
    assert_exact(bench, bench.run(job_of(device, 20)), 20)


@pytest.mark.parametrize("noise", [b"", b"$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n"])
@pytest.mark.parametrize("device", DIALECTS)
def test_a_machine_that_stops_answering_is_given_up_within_a_minute(device, noise):
    bench, began_s = Bench(device), []

    def fall_silent():
        began_s.append(bench.plotter.now_s)
        bench.tamper = lambda _: bench.plotter.advance(0.01) or noise

    bench.at_mark(5, fall_silent)
    status = bench.run(job_of(device, 40), reconnect_s=0)
    assert "has said nothing for" in status.error
    assert bench.plotter.now_s - began_s[0] < 60


def test_grbl_notices_a_line_end_that_was_lost():
    bench = Bench("grbl-z")
    bench.at_mark(5, lambda: setattr(bench, "tamper", lambda data: data.replace(b"ok\r\n", b"")))
    assert "never answered" in bench.run(job_of("grbl-z", 40)).error


@pytest.mark.parametrize("device", ["grbl-z", "marlin", "axidraw-v3", "hp7475a"])
def test_a_slow_move_is_not_taken_for_a_dead_machine(device):
    slow = variant(device, motion={"travel_speed_mm_s": 4, "draw_speed_mm_s": 4})
    bench = Bench(slow)
    if device == "marlin":
        bench.plotter.write(b"M113 S0\n")  # A build without busy messages.
    status = bench.run(prepare_plot(dots(3), slow), reconnect_s=0)
    assert_exact(bench, status, 3)
    assert bench.plotter.now_s > 14


@pytest.mark.parametrize(
    ("device", "reply", "message"),
    [
        ("axidraw-v3", b"EBBv13_and_above EB Firmware Version 2.4.3\r\n", "Update it to 2.4.4"),
        ("marlin", b"echo:busy: paused for user\n", "Press its knob"),
        ("marlin", b"echo:busy: processing\n", "does not come to rest"),
        ("marlin", b"$GPGGA,,,,,,0,00\r\n", "Nothing answers|which is not marlin"),
        ("grbl-servo", b"\xf8\x80x\xfe\r\n", "set to 115200 baud"),
        ("hp7475a", b"", "Nothing answers"),
    ],
)
def test_an_odd_greeting_is_explained(device, reply, message):
    bench = Bench(device)
    bench.tamper = lambda _: bench.plotter.advance(1) or reply
    with pytest.raises(MachineError, match=message):
        bench.connect(load_device(device))


@pytest.mark.parametrize(
    ("device", "reply"),
    [("grbl-z", b"<Run|MPos:1,2,3|WCO:0,0,0>\r\n"), ("marlin", b"echo:busy: processing\n")],
)
def test_a_halt_ends_even_if_the_machine_claims_to_be_busy_for_ever(device, reply):
    bench = Bench(device)

    def jam():
        bench.tamper = lambda _: bench.plotter.advance(1) or reply
        bench.plot.halt()

    bench.at_mark(3, jam)
    status = bench.run(job_of(device, 40))
    assert status.phase == ("stopped" if device == "marlin" else "failed")
    assert "The pen could not be raised" in status.notes[-1]


def test_the_user_need_not_wait_for_a_greeting():
    bench = Bench("marlin")
    bench.tamper = lambda _: b"echo:busy: processing\n"
    bench.when(lambda: bench.plotter.now_s > 3, lambda: bench.plot.halt())
    assert bench.run(job_of("marlin", 10)).phase == "stopped"
    assert bench.plotter.now_s < 5
