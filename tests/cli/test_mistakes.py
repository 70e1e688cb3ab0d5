from pathlib import Path

import pytest

from plotstipple.api.drawing.make import Layout


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("missing.jpg", "no file missing.jpg"),
        ("--method inkfti", "Did you mean 'inkfit'"),
        ("--paper leter", "Did you mean 'letter'"),
        ("--pen fineliner-0.35", "Did you mean 'fineliner-0."),
        ("--device axidraw", "Did you mean 'axidraw-"),
        ("--effort hihg", "Did you mean 'high'"),
        ("--set step=3", "Did you mean 'steps'"),
        ("--set steps", "KEY=VALUE"),
        ("--set steps=0", "too small"),
        ("--gamma nan", "not a number"),
        ("--margin 200", "leaves no room"),
        ("--margin -1", "too small"),
        ("--paper 11x1m", "10,000"),
        ("--pen 0", "too small"),
        ("--dots 20000001", "20,000,000"),
        ("--dots 5 --time 1h", "one of them"),
        ("--time 90", "not a time"),
        ("--join --device grbl-laser", "laser"),
        ("--save-style a/b", "cannot name"),
        ("-o nowhere/a.svg", "no folder nowhere"),
        ("-o a.svgg", "Did you mean '.svg'"),
        ("-o bare", "needs a suffix"),
        ("-o {name}.PNG", "would be lost"),
        ("-o a.png --ppi 90000", "limit"),
        ("-o a.hpgl --device grbl-z", "cannot run"),
        ("-o a.gcode --paper a0", "reach"),
    ],
)
def test_a_mistake_is_told_before_any_work_and_leaves_no_file(cli, photo, monkeypatch, words, told):
    monkeypatch.setattr(Layout, "draw", lambda _: pytest.fail("The work was started."))
    run = cli("make", photo, "-o", "good.svg", "--json", *words.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert told in run.err
    assert list(Path().iterdir()) == [Path(photo.name)]


@pytest.mark.parametrize(
    ("damage", "told"),
    [(lambda _: b"", "empty"), (lambda data: data[:999], "cut off"), (lambda _: b"Hi", "picture")],
)
def test_a_damaged_picture_is_named(cli, photo, damage, told):
    photo.write_bytes(damage(photo.read_bytes()))
    run = cli("make", photo, "-o", "a.svg")
    assert run.status == 2
    assert told in run.err
    assert photo.name in run.err
    assert not Path("a.svg").exists()


def test_too_many_dots_are_refused(cli, photo):
    run = cli("make", photo, "--paper", "9x9m", "-o", "a.svg")
    assert run.status == 2
    assert "limit is 20,000,000" in run.err


def test_no_file_is_written_if_one_of_them_cannot_be(cli, photo):
    words = ("--paper", "30x30", "--refresh-every", 10, "-o", "a.svg", "-o", "a.hpgl")
    assert cli("make", photo, *words).status == 2
    assert list(Path().iterdir()) == [Path(photo.name)]
