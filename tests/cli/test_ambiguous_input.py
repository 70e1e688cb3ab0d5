"""A slip gets a question, and no file."""

import pytest

import plotstipple
from plotstipple.model.page import load_page
from plotstipple.model.pen import load_pen
from plotstipple.model.profiles import save_profile
from plotstipple.util.errors import InputError


@pytest.mark.parametrize(
    ("words", "question"),
    [
        ("--paper 4x6", "Write 4x6in, 4x6cm or 4x6mm"),
        ("--paper 8,5X11", "Write 8.5x11in"),
        ("--paper 1,200x800mm", "1200 or 1.2"),
        ("--ppi 1,200", "ppi: Is '1,200' 1200 or 1.2"),
        ("--ppi 1.200", "ppi: Is '1.200' 1200 or 1.2"),
        ("--ppi 1,200.0", "Leave out the thousands' marks"),
        ("--time 3,600s", "3600 or 3.6"),
        ("--dots 1,200k", "1200 or 1.2"),
    ],
)
def test_a_number_that_could_mean_two_things_is_asked_about(cli, photo, tmp_path, words, question):
    run = cli("make", photo, *words.split(), "-o", "out.png")
    assert (run.status, (tmp_path / "out.png").exists()) == (2, False)
    assert question in run.err


@pytest.mark.parametrize(
    ("line", "question"),
    [('width_mm = "1,200"', "1200 or 1.2"), ("width_mm = 1,200", "thousands with no comma")],
)
def test_a_profile_is_asked_the_same(tmp_path, line, question):
    (tmp_path / "roll.toml").write_text(f"{line}\nheight_mm = 800")
    with pytest.raises(InputError, match=question):
        load_page(tmp_path / "roll.toml")


@pytest.mark.parametrize(
    ("paper", "width_mm"),
    [("10x15", 10), ("4x6mm", 4), ("4inx6", 101.6), ("8,500x11in", 215.9), ("215,900x280", 215.9)],
)
def test_a_size_with_one_possible_meaning_is_taken(paper, width_mm):
    assert load_page(paper).width_mm == pytest.approx(width_mm)


def test_a_comma_that_cannot_be_for_thousands_is_a_decimal_point():
    assert [load_pen(text).dot_mm for text in ("0,125", "1,250")] == [0.125, 1.25]
    assert plotstipple.Pen("1,250").dot_mm == 1.25


def test_a_small_bare_size_is_announced_as_millimetres(cli, photo):
    run = cli("make", photo, "--paper", "11x17", "-o", "out.svg", "--json")
    assert run.json["page_mm"] == [11, 17]
    assert "write 11x17in" in run.err


def test_a_name_may_have_spaces_and_a_bad_one_gets_an_offer():
    save_profile("pen", "Micron 05", {"dot_mm": 0.47})
    assert load_pen("Micron 05").dot_mm == load_pen("micron 05:red").dot_mm == 0.47
    assert load_pen("Gel White") == load_pen("gel-white")
    with pytest.raises(InputError, match="such as micron-05"):
        save_profile("pen", "Micron/05", {"dot_mm": 0.47})


def test_a_profile_that_is_saved_over_is_kept_beside_the_new_one():
    path = save_profile("pen", "mine", {"dot_mm": 0.4})
    before = path.read_bytes()
    for _ in range(2):
        save_profile("pen", "mine", {"dot_mm": 0.6})
    assert (load_pen("mine").dot_mm, path.with_suffix(".toml.bak").read_bytes()) == (0.6, before)
