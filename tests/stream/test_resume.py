"""Going on: after a replug, from a given mark, and at a change of pen."""

import numpy as np
import pytest

from plotstipple.api.drawing.save import save
from plotstipple.api.plotting.plot import Plot, prepare_plot
from plotstipple.stream import ports
from plotstipple.util.errors import InputError
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of, repeats_on, variant

DEVICES = ["grbl-servo", "grbl-z", "grbl-laser", "marlin", "axidraw-v3", "hp7475a"]


def kinds(bench):
    return [prompt.kind for prompt in bench.prompts]


@pytest.mark.parametrize("device", DEVICES)
def test_a_replugged_cable_is_picked_up_without_a_question(device):
    bench = Bench(device)
    bench.fail_at_mark(5, "disconnect", 11)
    bench.fail_at_mark(45, "disconnect", 30)
    status = bench.run(job_of(device, 90))
    assert status.phase == "finished"
    assert kinds(bench) == ["start"]
    assert sum("Connected again" in note for note in status.notes) == 2
    assert sum(repeats_on(bench.plotter, dot_places(90))) <= status.n_repeated <= 64


@pytest.mark.parametrize(
    ("device", "home_command", "asked"),
    [
        ("grbl-servo", "", ["park"]),
        ("grbl-z", "", ["park"]),
        ("grbl-z", "$H", []),
        ("grbl-laser", "$H", ["start"]),  # It must not come back to life unwatched.
        ("marlin", "G28 X Y", []),
        ("marlin", "", ["park"]),
        ("axidraw-v3", "", ["park"]),
        ("hp7475a", "", []),
    ],
)
def test_a_board_that_restarts_on_replug_is_homed_or_parked(device, home_command, asked):
    device = variant(device, home_command=home_command, home_first=home_command[:1] == "G")
    bench = Bench(device)
    bench.restarts_on_replug = True
    bench.fail_at_mark(10, "disconnect", 11)
    status = bench.run(prepare_plot(dots(50), device))
    assert status.phase == "finished", status.error
    assert kinds(bench) == ["start", *asked]
    assert sum(repeats_on(bench.plotter, dot_places(50))) <= status.n_repeated <= 32


@pytest.mark.parametrize("serial_number", ["", "A50285BI"])
def test_a_board_is_found_again_under_a_new_name_and_its_twin_is_left_alone(
    plug, monkeypatch, serial_number
):
    twin, bench = plug("grbl-z", name="COM3"), plug("grbl-z", name="COM4")
    monkeypatch.setattr(
        ports,
        "known_ports",
        lambda: [ports.PortInfo(b.name, "", "1A86:7523", serial_number) for b in (twin, bench)],
    )
    bench.at_mark(5, lambda: (bench.plotter.disconnect(), setattr(bench, "name", "COM5")))
    status = bench.attend(Plot(job_of("grbl-z", 40), "COM4"))
    assert (status.phase, status.port) == ("finished", "COM5")
    assert not twin.written


def test_with_no_one_to_park_it_the_advice_is_to_resume_not_to_plot_again(plug, cli):
    bench = plug("axidraw-v3")
    bench.restarts_on_replug = True
    bench.fail_at_mark(10, "disconnect")
    save(dots(30), "a.stipple")
    failed = cli("plot", "a.stipple", "--device", "axidraw-v3", "--port", "COM7", "--yes")
    assert failed.status == 1
    assert "Then run 'plotstipple resume --parked'." in failed.err
    n_landings = bench.n_landings
    assert cli("resume", "--yes", "--port", "COM7").status == 1  # --yes is no word on the position.
    assert bench.n_landings == n_landings
    bench.plotter.park()
    resumed = cli("resume", "--yes", "--parked", "--port", "COM7", "--json")
    assert sum(repeats_on(bench.plotter, dot_places(30))) <= resumed.json["repeated"] <= 32
    assert "repeated" in resumed.err


def test_a_laser_that_lost_its_power_does_not_go_on_unwatched(plug, cli, tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "grbl-laser"\nhome_command = "$H"\n')
    bench = plug(tmp_path / "mine.toml")
    bench.restarts_on_replug = True
    bench.fail_at_mark(3, "disconnect")
    save(dots(60), "a.stipple")
    failed = cli("plot", "a.stipple", "--device", "mine.toml", "--port", "COM7", "--yes")
    assert failed.status == 1
    assert "does not start again unwatched" in failed.err
    assert bench.n_landings < 60
    assert cli("resume", "--yes", "--port", "COM7").status == 0
    repeats_on(bench.plotter, dot_places(60))


@pytest.mark.parametrize("first", [2, 20])
@pytest.mark.parametrize("device", DEVICES)
def test_a_plot_starts_from_any_mark(device, first):
    bench = Bench(device)
    status = bench.run(job_of(device, 20), first_mark=first)
    assert (status.phase, status.n_finished) == ("finished", 20)
    assert repeats_on(bench.plotter, dot_places(20)[first - 1 :]) == []
    assert bench.plotter.result().faults == []


@pytest.mark.parametrize("first", [0, 21])
def test_a_mark_that_is_not_there_is_refused(first):
    with pytest.raises(InputError, match="has marks 1 to 20"):
        Plot(job_of("marlin", 20), first_mark=first)


def test_starting_in_a_later_layer_names_its_pen_or_takes_it():
    pens = ("black", "red", "blue")
    bench = Bench("axidraw-v3")
    bench.run(job_of("axidraw-v3", 30, pens), first_mark=15)
    assert kinds(bench) == ["start", "pen"]
    assert "Put in the pen red" in bench.prompts[0].text
    carousel = Bench("hp7475a")
    carousel.run(job_of("hp7475a", 30, pens), first_mark=15)
    pen_numbers = carousel.plotter.machine.points[:, 2]
    np.testing.assert_array_equal(pen_numbers[pen_numbers > 0], [2] * 6 + [3] * 10)


@pytest.mark.parametrize("device", ["grbl-servo", "marlin", "axidraw-v3", "hp7470a"])
def test_a_pen_change_waits_parked_and_is_asked_again_after_a_stop(device):
    bench = Bench(device)
    plot = Plot(job_of(device, 30, ("black", "red", "blue")), bench)
    plot.start()
    while "pen" not in (prompt := plot.wait().prompt).kind:
        plot.proceed()
    plot.stop()
    assert plot.wait().phase == "stopped"
    assert bench.n_landings == (20 if device == "hp7470a" else 10)
    assert not bench.plotter.pen_down
    assert bench.attend(plot).phase == "finished"
    assert prompt.text.rstrip(".") in bench.prompts[0].text
    assert repeats_on(bench.plotter, dot_places(30)) == []


def test_the_time_left_follows_the_pace_so_far():
    bench, seen = Bench("grbl-z", settings={122: 100}), []  # Its pen is slower than the file says.
    bench.at_mark(50, lambda: seen.append((bench.plotter.now_s, bench.plot.status().seconds_left)))
    job = job_of("grbl-z", 150)
    bench.run(job)
    [(then_s, left_s)] = seen
    assert bench.plotter.now_s > 1.5 * job.seconds
    assert left_s == pytest.approx(bench.plotter.now_s - then_s, rel=0.1)
