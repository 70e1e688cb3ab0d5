"""A laser's dots get their dose on the board as it is set, and after every kind of stop."""

import re

import numpy as np
import pytest
from scipy.spatial import KDTree

from plotstipple.api.drawing.save import save
from plotstipple.api.plotting.plot import prepare_plot
from plotstipple.stream.journal.progress_file import Journal
from tests.stream.bench import Bench
from tests.stream.sheets import dot_places, dots, job_of

DOSE_MS = 0.3 * 5


def assert_even(bench, n_dots):
    np.testing.assert_allclose(bench.plotter.result().burn_ms, [DOSE_MS] * n_dots, rtol=0.05)


@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "fluidnc"])
def test_the_first_dot_after_a_pause_a_halt_or_a_stall_is_as_dark_as_the_rest(firmware):
    bench = Bench("grbl-laser", firmware)
    bench.at_mark(5, lambda: bench.plot.pause())
    bench.when(lambda: bench.plot.status().phase == "paused", lambda: bench.plot.proceed())
    bench.at_mark(50, lambda: bench.plotter.advance(0.9))  # The host is busy elsewhere.
    bench.at_mark(100, lambda: bench.plot.halt())
    assert bench.run(job_of("grbl-laser", 160)).phase == "stopped"
    assert bench.attend().phase == "finished"
    assert_even(bench, 160)


def test_a_plot_from_any_mark_burns_its_first_dot_in_full():
    bench = Bench("grbl-laser")
    bench.run(job_of("grbl-laser", 10), first_mark=4)
    assert_even(bench, 7)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({100: 5, 101: 5}, "$100=5"),
        ({100: 100, 101: 100}, "$100=100"),
        ({100: 250, 101: 250, 110: 500, 111: 500, 120: 10, 121: 10}, "$120=10"),
        ({31: 400}, "$31=400"),
    ],
)
def test_a_drawing_is_made_anew_for_the_boards_own_settings(settings, named):
    bench = Bench("grbl-laser", settings=settings)
    assert bench.run(job_of("grbl-laser", 8)).phase == "finished"
    assert named in bench.plot.job.notes[0]
    assert_even(bench, 8)
    assert KDTree(dot_places(8)).query(bench.plotter.result().landings_mm)[0].max() < 0.25


@pytest.mark.parametrize("settings", [{31: 1000}, {30: 1000, 31: 2000}])
def test_a_board_that_would_burn_on_travel_is_refused_before_the_first_move(settings):
    bench = Bench("grbl-laser", settings=settings)
    assert re.search(r"\$31=.*even on travel", bench.run(job_of("grbl-laser", 8)).error)
    assert not re.search(rb"M[34]|G[01] ", bench.written)


@pytest.mark.parametrize(("settings", "named"), [({100: 5}, "$100=5"), ({31: 400}, "$31=400")])
def test_our_ready_program_is_refused_on_a_board_that_it_was_not_made_for(
    tmp_path, settings, named
):
    save(dots(8), tmp_path / "a.gcode", device="grbl-laser")
    bench = Bench("grbl-laser", settings=settings)
    assert named in bench.run(prepare_plot(tmp_path / "a.gcode", "grbl-laser")).error
    assert not re.search(rb"M[34]|G[01] ", bench.written)


def test_another_programs_outline_is_burnt_whatever_the_steps(tmp_path):
    (tmp_path / "a.gcode").write_text("M4 S0\nG0 X10 Y10\nG1 X60 S500 F1200\nG1 Y60\nM5\n")
    bench = Bench("grbl-laser", settings={100: 160, 101: 160})
    assert bench.run(prepare_plot(tmp_path / "a.gcode", "grbl-laser")).phase == "finished"
    assert bench.plotter.result().drawn_mm == pytest.approx(100, abs=0.1)


def test_an_origin_between_two_steps_is_moved_onto_one():
    bench = Bench("grbl-laser")
    bench.plotter.write(b"G0 X10\nG10 L2 P1 X5.00625\n")
    bench.plotter.finish()
    assert bench.run(job_of("grbl-laser", 30)).phase == "finished"
    assert_even(bench, 30)


def test_a_disk_that_stalls_under_the_journal_costs_no_dot(monkeypatch):
    bench, save, stalls = Bench("grbl-laser", "fluidnc"), Journal.save, [20, 45]

    def save_slowly(journal, checkpoint):
        if stalls and checkpoint.n_sent >= stalls[0]:
            stalls.pop(0)
            bench.plotter.advance(0.9)
        save(journal, checkpoint)

    monkeypatch.setattr(Journal, "save", save_slowly)
    assert bench.run(job_of("grbl-laser", 70)).phase == "finished"
    assert not stalls
    assert_even(bench, 70)
