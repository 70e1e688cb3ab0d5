"""The time slider's scale and words, and the settings that save time or change the order."""

import numpy as np
import pytest

import plotstipple
from plotstipple.studio.editor.time_limit import format_limit, list_stops_s
from plotstipple.util.units import parse_duration_s


def timing_of(client):
    client.finished()
    return client.state_once(lambda state: not state["timing"]["is_guess"])["timing"]


def saved(client, folder):
    (folder / "work.stipple").write_bytes(client.download(".stipple"))
    return plotstipple.load(folder / "work.stipple")


def test_the_stops_are_round_times_from_a_tenth_to_just_below_the_whole():
    for full_s in np.exp(np.random.default_rng(0).uniform(np.log(100), np.log(3e6), 200)):
        stops_s = np.array(list_stops_s(full_s))
        assert stops_s[0] == pytest.approx(full_s / 10, rel=0.06)
        assert 0.9 * full_s < stops_s[-1] < full_s
        assert 1 < (stops_s[1:] / stops_s[:-1]).min() <= (stops_s[1:] / stops_s[:-1]).max() < 1.15
        assert [parse_duration_s(format_limit(stop)) for stop in stops_s] == list(stops_s)
    assert list_stops_s(0) == []


def test_a_drag_keeps_its_scale_and_is_one_step(client, open_small, tmp_path):
    plain = open_small(client, device="axidraw-v3")
    stops = plain["timing"]["stops"]
    assert plain["timing"]["full"] == plain["figures"]["time"]
    for stop in (stops[-1], stops[0], stops[20]):
        reply = client.ask("set", options={"time_s": stop["seconds"]}, gesture="drag")
        assert reply.json()["state"]["timing"]["stops"] == stops
    assert timing_of(client)["stops"] == stops
    seconds = plotstipple.estimate_seconds(saved(client, tmp_path), "axidraw-v3")
    assert 0.95 <= seconds / stops[20]["seconds"] <= 1
    client.act("undo")
    assert client.finished()["timing"] == plain["timing"]


@pytest.mark.parametrize(
    "change", [{"paper": "34x26mm"}, {"pens": "1.2"}, {"device": "hp7475a"}, {"method": "tsp"}]
)
def test_the_scale_follows_other_settings_under_a_limit(client, open_small, change):
    open_small(client, device="axidraw-v3", time_s=60)
    before = timing_of(client)
    client.act("set", options=change)
    limited = timing_of(client)
    assert limited["full_s"] != pytest.approx(before["full_s"], rel=0.1)
    client.act("set", options={"time_s": None})
    assert client.finished()["figures"]["time"] == limited["full"]


def test_a_stored_limit_opens_with_its_marks_and_finds_its_scale(client, photo_png, tmp_path):
    options = {"paper": "44x34mm", "margin_mm": 2, "pen": 0.8, "method": "voronoi"}
    drawing = plotstipple.make(photo_png, time_s="1min", **options)
    (path,) = plotstipple.save(drawing, tmp_path / "old.stipple")
    client.upload(path.name, path.read_bytes())
    timing = timing_of(client)
    assert timing["limit"] == "1 min"
    full_s = plotstipple.estimate_seconds(plotstipple.make(photo_png, **options))
    assert timing["full_s"] == pytest.approx(full_s)
    assert timing["advice"].startswith("Fewer marks: the ink is")
    assert saved(client, tmp_path).n_dots == drawing.n_dots
    client.act("set", options={"time_s": "9h"})
    assert timing_of(client)["advice"] == "The whole drawing fits in this time."


def test_only_a_long_plot_with_no_limit_is_pointed_out(client, open_small, monkeypatch):
    assert not open_small(client)["timing"]["is_long"]
    monkeypatch.setattr("plotstipple.studio.editor.state_json.LONG_PLOT_S", 60)
    assert timing_of(client)["is_long"]
    client.act("set", options={"time_s": 120})
    assert not timing_of(client)["is_long"]
