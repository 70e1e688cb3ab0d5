"""A laser's rows in the studio."""

import plotstipple
from plotstipple.model.rows import is_in_rows

STROKE = {"points": [[0.3, 0.3], [0.6, 0.7]], "radius": 0.15}


def test_brushed_dots_stay_in_rows(client, open_small, tmp_path):
    def saved():
        (tmp_path / "a.stipple").write_bytes(client.download(".stipple"))
        return plotstipple.load(tmp_path / "a.stipple").layers[0].marks

    open_small(client)
    client.act("set", options={"rows": True, "device": "grbl-laser"})
    before = saved()
    client.act("stroke", stroke={"brush": "move", **STROKE})
    client.finished()
    client.act("paint", stroke={"brush": "darker", "amount": 0.4, **STROKE})
    after = saved()
    assert after.n_dots > before.n_dots
    assert is_in_rows(before)
    assert is_in_rows(after)
