import dataclasses
from pathlib import Path

import numpy as np
import pypdf
import pytest
from PIL import Image
from skimage import data

import plotstipple
from plotstipple.api.analysis import measure
from plotstipple.place.methods import dither
from plotstipple.place.registry import METHOD_NAMES

SMALL = ("--paper", "30x30", "--effort", "low")
TWO = ("--method", "screen", "--method", "dither")


@pytest.fixture
def photo(tmp_path):
    path = tmp_path / "man $x^$ 猫.png"
    Image.fromarray(data.camera()[60:220:2, 160:320:2]).save(path)
    return path


@pytest.fixture
def make(cli, photo):
    def run(*words):
        return cli("make", photo, *SMALL, "--method", "dither", *words, "--json").json

    return run


def refusing(*_):
    raise plotstipple.InputError("It has no room.")


def test_a_stipple_file_is_scored_alone(cli, make):
    made = make("-o", "a.stipple")
    scores = cli("measure", "a.stipple", "--json").json
    assert (scores["dots"], scores["method"]) == (made["dots"], "dither")
    assert scores["tone_psnr_db"] > 24 > scores["psnr_db"]
    assert len(scores["glcm"]["energy"]) == 40
    assert len(scores["wedge"]["ink"]) == 13
    assert scores["spectrum"]["mean_anisotropy_db"] > 5
    table = cli("measure", "a.stipple").out
    assert f"{scores['tone_psnr_db']:.2f} dB" in table
    assert f"{scores['mssim']:.3f}" in table


@pytest.mark.parametrize(("name", "margin"), [("a.csv", "6"), ("a.svg", "0")])
def test_another_file_scores_the_same_once_it_has_its_picture(cli, make, photo, name, margin):
    make("-o", "a.stipple", "-o", name, "--margin", margin)
    own = cli("measure", "a.stipple", "--json").json
    for given in ((), ("--margin", margin)):
        other = cli("measure", name, "--picture", photo, *SMALL[:2], *given, "--json").json
        assert other["tone_psnr_db"] == pytest.approx(own["tone_psnr_db"], abs=0.05)
        assert other["wedge"] is None


def test_tone_options_say_how_the_picture_was_drawn(cli, make, photo):
    make("-o", "a.svg", "--gamma", "2")
    plain = cli("measure", "a.svg", "--picture", photo, "--json").json
    told = cli("measure", "a.svg", "--picture", photo, "--gamma", "2", "--json").json
    assert plain["ink_bias"] < -0.1
    assert abs(told["ink_bias"]) < 0.02


def test_without_a_picture_come_the_measures_that_need_none(cli, make):
    make("-o", "a.csv")
    run = cli("measure", "a.csv", "--json")
    assert run.json["tone_psnr_db"] is run.json["response"] is None
    assert run.json["glcm"]["correlation"][0] > 0.3
    assert run.json["spectrum"]["power"]
    assert "--picture" in run.err


def test_plots_are_written_as_pictures_and_pages(cli, make):
    make("-o", "a.stipple")
    files = cli("measure", "a.stipple", "-o", ".", "-o", "b.PDF", "--json").json["files"]
    assert files == ["a-measures.png", "b.PDF"]
    assert np.asarray(Image.open(files[0]).convert("L")).std() > 10
    text = pypdf.PdfReader(files[1]).pages[0].extract_text()
    assert all(title in text for title in ("Anisotropy", "GLCM energy", "Radial power", "MSSIM"))


@pytest.mark.parametrize("rows", ["5,5", "5,5\n" * 100, "1,5\n9000,5"])
def test_a_few_dots_are_measured_as_far_as_they_can_be(cli, rows):
    Path("a.csv").write_text(f"x_mm,y_mm\n{rows}\n")
    assert cli("measure", "a.csv", "--json").json["dots"] == len(set(rows.split()))


def test_a_blank_drawing_of_white_is_perfect():
    scores = measure.measure(
        plotstipple.make(np.full((9, 9), 255, np.uint8), paper="30x30", method="dither")
    )
    assert (scores.likeness.tone_psnr_db, scores.likeness.ink_bias) == (100, 0)


def test_a_method_that_refuses_the_wedge_costs_only_the_wedge(cli, make, monkeypatch):
    make("-o", "a.stipple")
    monkeypatch.setattr(dither, "METHOD", dataclasses.replace(dither.METHOD, place=refusing))
    run = cli("measure", "a.stipple", "--json")
    assert run.json["wedge"] is run.json["method"] is None
    assert run.json["tone_psnr_db"] > 24
    assert "It has no room." in run.err


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (("measure", "a.svg", "-o", "a.svg"), "would be lost"),
        (("measure", "a.svg", "--picture", "b.png", "-o", "b.png"), "would be lost"),
        (("measure", "a.svg", "-o", "a.gcode"), ".png"),
        (("measure", "a.svg", "--gamma", "2"), "--picture"),
        (("measure", "a.svg", "--picture", "b.png", "--margin", "99"), "--margin"),
        (("measure", "a.stipple", "--picture", "b.png"), "--crop"),
        (("measure", "b.png"), ".stipple"),
        (("compare", "b.png", "-o", "b.png"), "would be lost"),
        (("compare", "b.png", "--method", "hedcat"), "hedcut"),
        (("compare", "b.png", "--method", "screen:shap=lines"), "shape"),
        (("compare", "b.png", *SMALL, "--method", "screen:pitch_mm=0,1"), "too fine"),
    ],
)
def test_a_mistake_gets_its_mend_and_nothing_is_written(cli, make, words, mend):
    make("-o", "a.svg", "-o", "a.stipple")
    Image.new("L", (40, 20), 99).save("b.png")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    run = cli(*words)
    assert run.status == 2
    assert mend in run.err
    assert before == {path: path.read_bytes() for path in Path().rglob("*.*")}


def test_compare_puts_every_method_on_one_sheet(cli, photo):
    result = cli("compare", photo, *SMALL, "--json").json
    assert [entry["name"] for entry in result["methods"]] == list(METHOD_NAMES)
    assert all(entry["plot_seconds"] > 0 for entry in result["methods"])
    assert result["files"] == [str(Path("output", f"{photo.stem}-methods.png"))]
    assert min(Image.open(result["files"][0]).size) > 2000


def test_compare_reports_what_make_and_measure_do(cli, photo, make):
    options = ("--dots", "700", "--device", "grbl-servo", "--gamma", "1.3", "--pen", "0.4")
    made = make("-o", "a.stipple", "--set", "pattern=random", *options)
    measured = cli("measure", "a.stipple", "--json").json
    words = ("compare", photo, *SMALL, *options, "--method", "dither:pattern=random")
    (entry,) = cli(*words, "-o", "a.pdf", "--json").json["methods"]
    assert (entry["dots"], entry["plot_seconds"]) == (700, made["plot_seconds"])
    for name in ("tone_psnr_db", "ink_bias", "mssim"):
        assert entry[name] == pytest.approx(measured[name], abs=0.002)
    text = pypdf.PdfReader("a.pdf").pages[0].extract_text()
    assert "700 dots" in text
    assert f"{entry['tone_psnr_db']:.1f} dB" in text
    assert "$x^$" in text


def test_one_method_that_refuses_does_not_spoil_the_sheet(cli, photo, monkeypatch):
    monkeypatch.setattr(dither, "METHOD", dataclasses.replace(dither.METHOD, place=refusing))
    run = cli("compare", photo, *SMALL, *TWO, "-o", "a.pdf")
    assert run.status == 0
    assert "screen" in run.out
    assert "dither: It has no room." in run.err
    assert "It has no room." in pypdf.PdfReader("a.pdf").pages[0].extract_text()


@pytest.mark.parametrize("size", [(1, 1), (2, 500)])
def test_a_sliver_of_a_picture_still_gets_a_sheet(cli, size):
    Image.new("L", size, 99).save("b.png")
    assert len(cli("compare", "b.png", *SMALL, *TWO, "-o", "a.jpg", "--json").json["methods"]) == 2
    assert Image.open("a.jpg").format == "JPEG"
