import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import spatial

import plotstipple
from plotstipple.api.analysis.calibrate import calibration_sheet, read_calibration
from plotstipple.calibrate import sheet
from plotstipple.calibrate.laser_steps import layout_lags, layout_swatches
from tests.calibrate import scans
from tests.dialects.rows import read_burns

LASER = ("calibrate", "sheet", "--pen", "laser-diode", "--device", "grbl-laser")


def test_the_sheet_is_dots_alone_and_takes_about_ten_minutes(cli, tmp_path):
    made = cli("calibrate", "sheet", "--pen", 0.5, "--json").json
    assert 8 * 60 < made["plot_seconds"] < 12 * 60
    assert made["dots"] == made["lifts"] == 1778
    assert (tmp_path / "output" / "calibration.svg").exists()


def test_a_version_1_sheet_is_still_read(request):
    """Its dots are 0.55 mm wide, on a sheet for 0.5 mm."""
    found = read_calibration(request.path.parent / "data" / "sheet-version-1.png")
    assert found.figures["sheet_dot_mm"] == 0.5
    assert found.pen.dot_mm == pytest.approx(0.55, rel=0.03)
    assert found.figures["dots_measured"] == 128


@given(st.integers(10, 50_000), st.integers(0, 31))
def test_the_code_gives_back_the_size_and_notices_a_wrong_bit(micrometres, wrong):
    bits = sheet.encode_bits(micrometres / 1000)
    assert sheet.decode_bits(bits) == (1, micrometres / 1000)
    bits[wrong] ^= True
    assert sheet.decode_bits(bits) is None


def test_lone_dots_stay_lone_at_twice_the_expected_size():
    apart = spatial.KDTree(sheet.all_dots(0.5)).query(sheet.lone_dots(), k=2)[0][:, 1]
    assert apart.min() > 4


def test_the_sheet_of_a_white_pen_lies_on_black():
    assert calibration_sheet("gel-white").page.colour == "#000000"


def burns_in(gcode):
    """Return every dot's milliseconds at full power, in order."""
    dot = r"G1 X(\S+) F(\S+)\nG1 X(\S+) S([1-9]\S*)"
    start, feed, end, power = np.array(re.findall(dot, gcode), float).T
    length_mm = np.abs(np.rint(80 * end) - np.rint(80 * start)) / 80  # In whole steps.
    return power / 1000 * length_mm / feed * 60_000


def test_a_lasers_swatches_burn_as_labelled_and_weakest_first(cli, tmp_path):
    made = cli(*LASER, "--powers", "0.4,0.1", "--pulses-ms", "2,10,5", "--json").json
    gcode = (tmp_path / "output" / "calibration.gcode").read_text()
    burns = burns_in(gcode)
    assert len(burns) == made["dots"] - len(layout_lags(0.2, 50, 0).bars_mm)
    assert "M3" not in gcode

    result = plotstipple.simulate_program(tmp_path / made["files"][0], "grbl-laser")
    assert (result.faults, result.lifts) == ([], made["dots"])
    assert result.plot_seconds == pytest.approx(made["plot_seconds"], rel=0.02)

    table = layout_swatches(0.2, (0.1, 0.4), (2, 5, 10))
    n_each = len(table.swatches[0].xy_mm)
    first = -6 * n_each
    swatches = burns[first:].reshape(6, n_each)
    assert (swatches.round(6) == swatches[:, :1].round(6)).all()
    weakest_first = [0.1 * 2, 0.1 * 5, 0.4 * 2, 0.1 * 10, 0.4 * 5, 0.4 * 10]
    assert swatches[:, 0] == pytest.approx(weakest_first, rel=0.03)
    # Powers go down the page, and pulses across.
    x_mm, y_mm = result.landings_mm[first:].reshape(6, n_each, 2).mean(axis=1).round().T
    assert np.unique(x_mm, return_inverse=True)[1].tolist() == [0, 1, 0, 2, 1, 2]
    assert np.unique(y_mm, return_inverse=True)[1].tolist() == [0, 0, 1, 0, 1, 1]


@pytest.mark.parametrize(("lag_ms", "allowed_ms", "patch"), [(0, 0, 1), (1.5, 0, 4), (1, 2, 3)])
def test_the_bars_are_straightest_under_the_beams_own_lag(cli, tmp_path, lag_ms, allowed_ms, patch):
    flags = ("--powers", "0.3", "--pulses-ms", "5", "--laser-lag-ms", allowed_ms)
    assert cli(*LASER, *flags, "-o", "a.gcode").status == 0
    burns = [burn for burn in read_burns((tmp_path / "a.gcode").read_text()) if burn.is_swept]
    marked_mm = [
        (burn.start[0] + burn.end[0]) / 160 + burn.sign * burn.speed_mm_s * lag_ms / 1000
        for burn in burns
    ]
    bars_mm = np.sort(np.reshape(marked_mm, (-1, 7 * 3)), axis=1)
    wobble_mm = np.ptp(bars_mm, axis=0).reshape(7, 3).mean(axis=1)
    assert wobble_mm.argmin() == patch
    assert wobble_mm.min() < 0.02


@pytest.mark.parametrize(
    ("flags", "burn"),
    [
        (("--powers", "0.02,0.04,0.06", "--pulses-ms", "1,2"), 0.04),
        (("--powers", "0.1", "--pulses-ms", "1", "--laser-power", 0.6), 0.6),
    ],
)
def test_the_measured_part_burns_like_the_middle_step_unless_told(cli, tmp_path, flags, burn):
    assert cli(*LASER, *flags, "-o", "a.gcode").status == 0
    assert burns_in((tmp_path / "a.gcode").read_text())[:1778] == pytest.approx(burn, rel=0.06)


def test_what_a_laser_burns_can_be_read_beside_its_table(cli, tmp_path):
    assert cli(*LASER, "--powers", "0.2,0.3", "--pulses-ms", "5", "-o", "a.gcode").status == 0
    burnt = plotstipple.simulate_program(tmp_path / "a.gcode", "grbl-laser").drawing
    plotter = scans.Plotter(0.25, ink="#3a2410", paper="#d9b98a")
    found = read_calibration(scans.scan_of(burnt, plotter), "laser-diode")
    assert found.pen.dot_mm == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize(
    "flags",
    [
        (*LASER, "--powers", "10,20"),
        (*LASER, "--powers", "0"),
        (*LASER, "--powers", "nan"),
        (*LASER, "--pulses-ms", "5000"),
        (*LASER, "--pulses-ms", ",".join(map(str, range(1, 14)))),
        (*LASER, "--laser-layers", "2,5"),
        ("calibrate", "sheet", "--powers", "0.2"),
    ],
)
def test_a_wrong_step_writes_no_program(cli, tmp_path, flags):
    assert cli(*flags, "-o", "a.gcode").status == 2
    assert not (tmp_path / "a.gcode").exists()
