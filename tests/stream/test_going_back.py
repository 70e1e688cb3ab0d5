"""resume --back: drawing again the stretch where a pen ran dry."""

import io
import json

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from plotstipple import Drawing, Layer, Marks, Pen
from plotstipple.api.drawing.save import save
from plotstipple.api.plotting.plot import Plot, prepare_plot
from plotstipple.route.rows import order_in_rows
from plotstipple.stream.journal import store
from tests.stream.sheets import PAGE, dot_places, dots, job_of, one_line, repeats_on, spiral

DEVICES = ["grbl-servo", "grbl-z", "grbl-laser", "marlin", "axidraw-v3", "hp7475a"]


def stopped_at(bench, job, n_marks):
    bench.at_mark(n_marks, lambda: bench.plot.stop())
    status = bench.attend(Plot(job, "COM7"))
    assert status.phase == "stopped"
    bench.prompts.clear()
    return status.n_finished


@pytest.mark.parametrize(
    ("device", "back", "n_again"),
    [*((device, "12", 12) for device in DEVICES), ("marlin", "5mm", 10), ("grbl-z", "1k", None)],
)
def test_just_the_last_marks_are_drawn_again(plug, cli, device, back, n_again):
    bench = plug(device)
    n_finished = stopped_at(bench, job_of(device, 60), 20)
    resumed = cli("resume", "--back", back, "--yes", "--port", "COM7", "--json")
    bench.plotter.finish()
    assert resumed.json["repeated"] == (n_again or n_finished)
    assert repeats_on(bench.plotter, dot_places(60)) == [n_again or n_finished]
    assert bench.plotter.result().faults == []


@pytest.mark.parametrize("device", ["grbl-z", "grbl-laser", "axidraw-v3", "hp7475a"])
def test_a_length_is_drawn_again_inside_one_line(plug, device):
    bench = plug(device)
    bench.when(lambda: len(bench.plotter.machine.points) > 120, lambda: bench.plot.stop())
    assert bench.attend(Plot(prepare_plot(one_line(), device), "COM7")).phase == "stopped"
    assert bench.attend(Plot.resumed(None, "COM7", back="5cm")).phase == "finished"
    marks = bench.plotter.result().drawing.layers[0].marks
    assert len(marks) == 2
    line, ends = (
        shapely.LineString(spiral()),
        shapely.points(marks.xy_mm[marks.starts[1] - 1 :][:2]),
    )
    broken_mm, rejoined_mm = line.project(ends)
    assert 49.9 <= broken_mm - rejoined_mm <= 55
    assert line.distance(shapely.points(marks.xy_mm)).max() < 0.1
    assert KDTree(marks.xy_mm).query(spiral())[0].max() < 0.1


@pytest.mark.parametrize(("back", "asked"), [("45", ["black", "red"]), ("2", [])])
def test_going_back_over_a_change_asks_for_each_pen_again(plug, back, asked):
    bench = plug("axidraw-v3")
    stopped_at(bench, job_of("axidraw-v3", 80, ("black", "red")), 45)
    assert bench.attend(Plot.resumed(None, "COM7", back=back)).phase == "finished"
    assert [each.text.split()[4] for each in bench.prompts if each.kind == "pen"] == asked
    assert repeats_on(bench.plotter, dot_places(80)) == [int(back)]


def test_yes_does_not_vouch_for_the_earlier_pen_even_in_a_journal_without_pens(
    plug, cli, monkeypatch
):
    bench = plug("axidraw-v3")
    job = job_of("axidraw-v3", 80, ("black", "red"))
    n_finished = stopped_at(bench, job, 45)
    path = store.journal_folders()[0] / "job.json"
    manifest = json.loads(path.read_text())
    del manifest["pens"], manifest["crc32"]
    path.write_text(json.dumps(manifest | {"crc32": store._manifest_checksum(manifest)}))
    monkeypatch.setattr("sys.stdin", io.StringIO())
    refused = cli("resume", "--back", n_finished - 30, "--yes", "--port", "COM7")
    assert (refused.status, bench.n_landings) == (1, n_finished)
    assert "Put in the pen that drew mark 31." in refused.err
    assert cli("resume", "--list", "--json").json[0]["finished_marks"] == 30


@pytest.mark.parametrize("device", ["grbl-z", "marlin", "axidraw-v3", "hp7475a"])
def test_a_finished_plot_goes_back_without_trusting_the_carriage(plug, device):
    bench = plug(device)
    assert bench.attend(Plot(job_of(device, 20), "COM7")).phase == "finished"
    bench.prompts.clear()
    assert bench.attend(Plot.resumed(None, "COM7", back="5")).phase == "finished"
    assert bench.prompts[0].kind == ("start" if device in ("marlin", "hp7475a") else "park")
    assert "sheet" in bench.prompts[0].text
    assert repeats_on(bench.plotter, dot_places(20)) == [5]


def test_going_back_that_is_not_confirmed_changes_nothing(plug, cli):
    bench = plug("grbl-servo")
    save(dots(20), "a.stipple")
    cli("plot", "a.stipple", "--device", "grbl-servo", "--port", "COM7", "--yes")
    refused = cli("resume", "--back", "5", "--yes", "--port", "COM7")
    assert (refused.status, bench.n_landings) == (1, 20)
    assert "add --parked" in refused.err
    assert "is finished" in cli("resume").err
    (store.journal_folders()[0] / "program.txt").unlink()
    assert "--from" in cli("resume", "--back", "5").err


@pytest.mark.parametrize("words", [["0"], ["-3"], ["1.5"], ["2h"], [""], ["0mm"], ["5", "--list"]])
def test_a_way_back_that_makes_no_sense_is_refused(cli, words):
    refused = cli("resume", "--back", *words)
    assert refused.status == 2
    assert "--back" in refused.err


@pytest.mark.parametrize("back", ["25", "12mm"])
def test_a_laser_goes_back_into_the_middle_of_a_row(plug, back):
    grid = 20 + np.indices((12, 16)).reshape(2, -1).T * (0.6, 0.1)
    rows = order_in_rows(Marks.from_dots(grid, 0.15), home_mm=(0, 0))
    bench = plug("grbl-laser")
    job = prepare_plot(Drawing(PAGE, [Layer(Pen(0.15), rows)]), "grbl-laser")
    stopped_at(bench, job, 60)
    assert bench.attend(Plot.resumed(None, "COM7", back=back)).phase == "finished"
    result = bench.plotter.result()
    off_mm, index = KDTree(rows.xy_mm).query(result.landings_mm)
    assert off_mm.max() < 0.15
    assert np.bincount(np.bincount(index, minlength=len(grid))).tolist()[::2] == [
        0,
        25 if back == "25" else 24,
    ]
    assert result.faults == []
