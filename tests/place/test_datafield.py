import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.metrics import structural_similarity

from plotstipple.place.common.potential import potential
from plotstipple.place.method import PlacementInput
from plotstipple.place.methods import voronoi
from plotstipple.place.methods.datafield import DatafieldSettings, place
from plotstipple.place.methods.datafield.peaks import PeakEliminator
from plotstipple.tone.target import Target
from tests.scoring import evenness, marks_as_svg, marks_tone, rendered

RAMP = Target(np.tile(np.linspace(0, 1, 200), (4, 1)), 80, 14)


def datafield(target, n_dots=None, **values):
    return place(PlacementInput(target, 0.5, n_dots=n_dots), DatafieldSettings(**values))


def mssim(marks, grey):
    paper = rendered(marks_as_svg(marks, 50, 50), 1024, 1024).convert("L")
    drawn = np.asarray(paper.resize(grey.shape, Image.Resampling.BOX)) / 255
    return structural_similarity(drawn, grey, data_range=1, gaussian_weights=True)


def test_the_mssim_is_higher_than_classic_voronois():
    grey = data.camera()[::2, ::2] / 255
    target = Target(1 - grey, 50, 50)
    classic = voronoi.place(
        PlacementInput(target, 0.5), voronoi.VoronoiSettings(weighting="classic", max_steps=30)
    )
    assert mssim(datafield(target), grey) > 1.2 * mssim(classic, grey)


def test_the_potential_is_the_papers_sum():
    mass = np.random.default_rng(0).random((17, 23)).astype(np.float32)
    row, column = np.mgrid[-5:6, -5:6]
    taps = np.exp(-((np.maximum(abs(row), abs(column)) / 2.0) ** 2))
    expected = ndimage.convolve(mass, taps / taps.sum(), mode="reflect")
    np.testing.assert_allclose(potential(mass, 2.0), expected, rtol=1e-5)


def test_centres_are_eliminated_from_the_highest_down():
    row, column = np.mgrid[0.5:40, 0.5:60]
    hills = [(45.3, 10.8, 0.9), (12.6, 28.1, 0.6), (30.0, 20.4, 0.3)]
    field = sum(top * np.exp(-((column - x) ** 2 + (row - y) ** 2) / 9) for x, y, top in hills)
    peaks = PeakEliminator(field, np.full_like(field, 3), np.full_like(field, 9 * np.pi), 3)
    peaks.take_peaks(lambda _: None)
    np.testing.assert_allclose(peaks.xy, np.array(hills)[:, :2], atol=0.05)


def test_size_follows_the_potential_up_to_twice_the_pen():
    marks = datafield(RAMP)
    tone = marks.xy_mm[:, 0] / 80
    np.testing.assert_allclose(marks.diameter_mm, np.maximum(0.5, tone), atol=0.02)
    assert (datafield(RAMP, largest=1).diameter_mm == 0.5).all()


@pytest.mark.parametrize("values", [{}, {"passes": 0}, {"distance": "euclid", "largest": 3}])
def test_a_ramp_keeps_its_tone(values):
    assert abs(marks_tone(datafield(RAMP, **values), RAMP, 1.0).bias) < 0.02


def test_highlights_beside_a_dark_get_their_share_of_even_dots():
    xy = datafield(Target(np.repeat([[0.04, 0.9]], 40, axis=1), 80, 40)).xy_mm
    light = xy[xy[:, 0] < 36]
    assert len(light) == pytest.approx(0.04 * 36 * 40 / (np.pi / 16), rel=0.12)
    assert evenness(light, 36 * 40) > 0.8


def test_a_larger_budget_buys_smaller_dots_and_not_a_darker_picture():
    usual = datafield(RAMP)
    more = datafield(RAMP, round(1.3 * len(usual)))
    assert more.diameter_mm.max() < 0.85 * usual.diameter_mm.max()
    assert abs(marks_tone(more, RAMP, 1.0).bias) < 0.02
