import numpy as np
import pytest

from plotstipple.place.method import PlacementInput
from plotstipple.place.methods import lbg
from plotstipple.tone.target import Target
from tests.scoring import evenness, marks_tone

DOT_AREA_MM2 = np.pi * 0.5**2 / 4
RAMP = Target(np.tile(np.linspace(0, 1, 200), (4, 1)), 80, 14)


def place_lbg(target, n_dots=None, **values):
    return lbg.place(PlacementInput(target, 0.5, n_dots=n_dots), lbg.LbgSettings(**values))


@pytest.mark.parametrize("n_first", [1, 5000])
def test_the_count_finds_the_tone_from_too_few_dots_or_too_many(n_first, monkeypatch):
    monkeypatch.setattr(lbg, "scatter", lambda grid, _, rng: rng.random((n_first, 2)) * len(grid))
    marks = place_lbg(Target(np.full((4, 4), 0.3), 40, 40))
    assert len(marks) == pytest.approx(0.3 * 1600 / DOT_AREA_MM2, rel=0.04)
    assert evenness(marks.xy_mm, 1600) > 0.85


def test_each_tone_of_a_wedge_gets_its_own_count():
    tones = np.array([0.05, 0.15, 0.3, 0.55])
    marks = place_lbg(Target(np.repeat([tones], 50, axis=1), 120, 40))
    counts = np.histogram(marks.xy_mm[:, 0], 4, (0, 120))[0]
    np.testing.assert_allclose(counts, tones * 30 * 40 / DOT_AREA_MM2, rtol=0.08)
    assert (marks.diameter_mm == 0.5).all()


def test_a_size_range_gives_the_same_tone_with_fewer_dots():
    plain, sized = place_lbg(RAMP), place_lbg(RAMP, largest=3)
    np.testing.assert_allclose(sized.diameter_mm, 0.5 + sized.xy_mm[:, 0] / 80, atol=0.01)
    assert len(sized) < len(plain) / 3
    for marks in (plain, sized):
        assert abs(marks_tone(marks, RAMP, 1.0).bias) < 0.02


@pytest.mark.parametrize("n_dots", [2, 900, 8000])
def test_a_budget_is_met_with_a_size_range(n_dots):
    assert len(place_lbg(RAMP, n_dots, largest=2)) == n_dots
