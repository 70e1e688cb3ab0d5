import pytest

from plotstipple.model.page import load_page
from plotstipple.model.pen import load_pen
from plotstipple.model.profiles import profile_files, save_profile
from plotstipple.util.errors import InputError

PEN = 'description = "Stylo à bille"\nDot-MM = "0,4"\ncolour =\xa0"Navy"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_pen_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "Mine.TOML"
    path.write_bytes(PEN.replace("\n", line_end).encode(encoding))
    pen = load_pen(str(path))
    assert (pen.dot_mm, pen.colour, pen.description) == (0.4, "#000080", "Stylo à bille")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dot_mn = 1", ["dot_mn", "Did you mean 'dot_mm'"]),
        ("dot_mm = -1", ["dot_mm", "too small"]),
        ("dot_mm = nan", ["dot_mm", "not a number"]),
        ("colour = 'red'", ["dot_mm is missing"]),
        ("dot_mm = 1\ncolour = 'blakc'", ["colour", "'black'"]),
        ("dot_mm = 1\nresponse = [[0.5, 0.5], [0.2, 0.6]]", ["response", "rise"]),
        ("dot_mm = 0,4", ["line 1", "with a point"]),
        ("dot_mm = 0.4mm\n", ['"quotes"']),
        ("dot_mm = 1\ncolour = #123456", ['"quotes"']),
        ("colour = \u201cred\u201d", ["straight quotes"]),
        ('extends = "C:\\Users\\pen.toml"', ["single quotes"]),
        ("estimated = True", ["lower case"]),
        ("My pen\ndot_mm = 1", ["with #"]),
        ("version = 0\ndot_mm = 1", ["version 0", "Correct"]),
        ("version = 2\ndot_mm = 1", ["version 2", "Upgrade"]),
        ("extends = 'bad.toml'", ["circle"]),
        ("a = " + "[" * 5000, ["nested"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_names_the_file_and_the_cause(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        load_pen(tmp_path / "bad.toml")
    assert all(word in str(refusal.value) for word in ["bad.toml", *words])


def test_a_list_is_no_name():
    with pytest.raises(InputError, match="should be a pen's name"):
        load_pen([0.5])


def test_a_users_pen_can_extend_the_built_in_one_that_it_hides():
    save_profile("pen", "fineliner-0.3", {"extends": "fineliner-0.3", "dot_mm": 0.47})
    pen = load_pen("Fineliner-0.3")
    assert (pen.dot_mm, pen.nib_mm) == (0.47, 0.3)


@pytest.mark.parametrize("name", ["../escape", "..\\escape", "COM1", "nul.x"])
def test_a_profile_is_never_saved_outside_the_users_folder(name):
    with pytest.raises(InputError, match="cannot name"):
        save_profile("pen", name, {"dot_mm": 1})


def test_built_in_pens_give_nib_and_dot_and_admit_to_being_estimates():
    pens = [load_pen(name) for name in profile_files("pen")]
    assert len(pens) > 5
    assert all(pen.estimated and pen.nib_mm for pen in pens)


def test_a_colour_after_a_pen_replaces_its_ink():
    assert load_pen("0.4:crimson").colour == "#dc143c"
    assert (load_pen("0.4:crimson").opacity, load_pen("fineliner-0.5:white").opacity) == (0, 1)


def test_a_named_paper_turns_to_suit_the_picture_but_a_size_does_not():
    assert load_page("A4", aspect=1.5).width_mm == 297
    assert load_page("a4", aspect=0.7).width_mm == 210
    assert load_page("100x150mm", aspect=1.5).width_mm == 100


def test_a_pens_name_cannot_drive_a_terminal(tmp_path):
    (tmp_path / "odd.toml").write_text('dot_mm = 1\nname = "é\\u001b[2J\\nb"', encoding="utf-8")
    assert load_pen(tmp_path / "odd.toml").name == "é [2J b"
