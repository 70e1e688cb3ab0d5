"""--after: a command of the user's for when a plot ends or needs a hand."""

import io
import json
import sys
import time
from pathlib import Path

import pytest

from plotstipple.api.drawing.save import save
from plotstipple.cli import after_command
from plotstipple.stream.journal import store
from plotstipple.util.errors import MachineError
from tests.stream.sheets import dots

PLOT = ("plot", "a.stipple", "--device", "axidraw-v3", "--port", "COM7", "--yes")
RECORDER = """
import json, os
facts = {key[12:]: value for key, value in os.environ.items() if key.startswith("PLOTSTIPPLE_")}
print("This is no JSON.")
with open(facts["EVENT"] + ".json", "w") as file:
    json.dump(facts, file)
"""


@pytest.fixture
def after(cli, monkeypatch):
    """The flag for a command that leaves a file named for each event."""
    monkeypatch.setattr(after_command, "_MAX_WAIT_AT_EXIT_S", 60)
    monkeypatch.setattr("sys.stdin", io.StringIO())
    Path("record.py").write_text(RECORDER)
    return "--after", f'"{sys.executable}" -S record.py'


def events():
    return {path.stem: json.loads(path.read_text()) for path in Path().glob("*.json")}


def test_it_hears_of_pens_and_the_end_and_names_stay_text(plug, cli, after):
    plug("axidraw-v3")
    name = 'red; $(echo x > ran) "&'
    save(dots(20, ("black", name)), "a.stipple")
    assert cli(*PLOT, *after).status == 1  # No one is there to change the pen.
    assert events().keys() == {"pen", "stopped"}
    pen = events()["pen"]
    assert name in pen["MESSAGE"]
    assert (pen["JOB"], pen["FINISHED_MARKS"], pen["MARKS"]) == ("a.stipple", "10", "20")
    assert pen["COLOUR"] == "#000000"
    assert not Path("ran").exists()
    assert not any(
        b"record.py" in path.read_bytes() for path in store.journal_folders()[0].iterdir()
    )
    assert cli("resume", "--yes", "--port", "COM7", "--json", *after).json["finished"]
    assert events()["finished"]["FINISHED_MARKS"] == "20"


def test_it_hears_of_a_lost_link_and_of_the_failure(plug, cli, after):
    bench = plug("axidraw-v3")

    def pull_the_cable():
        bench.plug_in = lambda: (_ for _ in ()).throw(MachineError("It is gone."))
        bench.plotter.disconnect()

    bench.at_mark(5, pull_the_cable)
    save(dots(30), "a.stipple")
    assert cli(*PLOT, "--reconnect", "1s", *after).status == 1
    assert events().keys() == {"link", "failed"}
    assert "has not come back" in events()["failed"]["MESSAGE"]


def test_it_hears_that_the_carriage_must_be_parked(plug, cli, after):
    bench = plug("axidraw-v3")
    bench.restarts_on_replug = True
    bench.fail_at_mark(5, "disconnect")
    save(dots(30), "a.stipple")
    cli(*PLOT, *after)
    assert "Park the carriage" in events()["park"]["MESSAGE"]


def test_one_that_fails_is_reported_and_the_plot_is_still_finished(plug, cli, after):
    plug("axidraw-v3")
    save(dots(5), "a.stipple")
    run = cli(*PLOT, "--after", "exit 7")
    assert run.status == 0
    assert "status 7" in run.err
    assert cli(*PLOT, "--after", " ").status == 2


def test_one_that_hangs_holds_nothing_up(plug, cli, after, monkeypatch):
    plug("axidraw-v3")
    save(dots(5), "a.stipple")
    waiting = "import os, time\nwhile not os.path.exists('go'): time.sleep(0.01)\nos.remove('go')"
    Path("record.py").write_text(waiting)
    monkeypatch.setattr(after_command, "_MAX_WAIT_AT_EXIT_S", 0)
    try:
        assert cli(*PLOT, *after).status == 0
    finally:
        Path("go").touch()
    while Path("go").exists():
        time.sleep(0.01)
