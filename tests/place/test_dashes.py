"""Dots drawn out into dashes: their raster, their tone, and where they are long."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage import data

from plotstipple.place.dashes.field import MAX_STRETCH, DashField, Dashing, LiftCounter
from plotstipple.place.dashes.fit import chain_dots, place_dashes
from plotstipple.place.dashes.raster import StrokeRaster
from plotstipple.place.methods.inkfit import InkfitSettings
from plotstipple.tone.faces import find_faces
from plotstipple.tone.target import Target
from plotstipple.util import kernels
from tests.scoring import marks_tone

DOT_MM = 0.5
SEEDS = st.integers(0, 10**6)


def dashes(target, stretch, faces=(), dot_mm=DOT_MM):
    field = DashField.of(target, dot_mm, faces)
    return place_dashes(field, Dashing(stretch), InkfitSettings(), np.random.default_rng(0))


def spans_mm(marks):
    return marks.last_xy_mm - marks.first_xy_mm


def portrait():
    return Target(1 - data.astronaut().mean(axis=2, dtype=np.float32) / 255, 100, 100)


@settings(max_examples=10)
@given(SEEDS)
def test_the_raster_holds_the_union_that_shapely_finds(seed):
    ends = np.random.default_rng(seed).uniform(2, 22, (9, 4)).astype(np.float32)
    ends[0, 2:], ends[1, 3], ends[2, 2] = ends[0, :2], ends[1, 1], ends[2, 0]  # Dot, level, plumb.
    raster = StrokeRaster((24, 24))
    raster.draw(ends)
    ink = shapely.union_all(
        shapely.buffer(shapely.linestrings(ends.reshape(-1, 2, 2)), 1, quad_segs=16)
    )
    y, x = np.mgrid[:24, :24]
    expected = shapely.area(ink & shapely.box(x, y, x + 1, y + 1))
    assert np.abs(raster.coverage - expected).max() < 0.13  # A scan line is an eighth of a cell.
    assert raster.coverage.sum() == pytest.approx(ink.area, rel=0.01)


@pytest.mark.parametrize("end", [1.9, 22.1, np.nan])
def test_the_raster_refuses_a_stroke_that_would_leave_it(end):
    with pytest.raises(ValueError, match="inside"):
        StrokeRaster((24, 24)).draw(np.array([[5, 5, 5, end]], np.float32))


def test_a_ramp_keeps_its_tone_with_dots_in_the_light_and_the_longest_dashes_in_the_dark():
    target = Target(np.linspace(0, 1, 200, dtype=np.float32)[None].repeat(2, axis=0), 60, 20)
    marks = dashes(target, 5)
    tone = marks_tone(marks, target, DOT_MM)
    assert tone.psnr_db > 40
    assert abs(tone.bias) < 0.005
    lengths_mm, band = np.hypot(*spans_mm(marks).T), marks.first_xy_mm[:, 0] // 10
    means_mm = [lengths_mm[band == index].mean() for index in range(6)]
    assert means_mm[0] == 0
    assert (np.diff(means_mm) > 0).all()


@pytest.mark.parametrize("degrees", [0, 30, 90, 135])
def test_dashes_run_along_stripes(degrees):
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    y, x = np.mgrid[:120, :120] / 4
    target = Target(0.55 + 0.2 * np.sin((y * along[0] - x * along[1]) * 0.8), 30, 30)
    spans = spans_mm(dashes(target, 6))
    assert np.abs(spans @ along).sum() > 0.97 * np.hypot(*spans.T).sum()


def test_fine_detail_gets_shorter_dashes_than_a_flat_tone():
    coverage = np.full((80, 160), 0.5, np.float32)
    y, x = np.mgrid[:80, :80]
    coverage[:, 80:] += 0.3 * np.sign(np.sin(x / 2.5) * np.sin(y / 2.5))
    marks = dashes(Target(coverage, 40, 20), 6)
    lengths_mm, is_flat = np.hypot(*spans_mm(marks).T), marks.first_xy_mm[:, 0] < 20
    assert lengths_mm[~is_flat].mean() < 0.25 * lengths_mm[is_flat].mean()


def test_a_face_is_found_and_keeps_single_dots():
    target = portrait()
    (face,) = find_faces([target], is_ink_dark=True)
    middle_mm = np.add(face[:2], np.divide(face[2:], 2))
    assert middle_mm == pytest.approx((44, 22.5), abs=2)  # Her nose.
    negative = target.with_coverage(1 - target.coverage)
    assert find_faces([negative], is_ink_dark=False) == [face]
    marks = dashes(target, 12, [face])
    is_near = np.hypot(*(marks.first_xy_mm - middle_mm).T) < 6
    assert (marks.n_points[is_near] == 1).mean() > 0.85
    assert (marks.n_points[~is_near] == 1).mean() < 0.3


@given(SEEDS, st.floats(0.3, 12), st.floats(0.3, 12), st.floats(0.5, MAX_STRETCH))
def test_dashes_stay_in_the_picture_and_off_bare_paper(seed, width_mm, height_mm, stretch):
    rng = np.random.default_rng(seed)
    blocks = rng.random((3, 3)) * (rng.random((3, 3)) < 0.7)
    target = Target(np.kron(blocks, np.ones((40, 40))), width_mm, height_mm)
    xy_mm = dashes(target, stretch).xy_mm
    assert ((xy_mm >= 0) & (xy_mm <= (width_mm, height_mm))).all()
    shifts_mm = [(x, y) for x in (-DOT_MM, 0, DOT_MM) for y in (-DOT_MM, 0, DOT_MM)]
    if min(width_mm, height_mm) > 3 * DOT_MM:
        assert np.max([target.at(xy_mm + shift) for shift in shifts_mm], axis=0).all()


@given(SEEDS, st.sampled_from([0.1, 0.5, 2.0]))
def test_a_chain_is_even_and_has_no_more_dots_than_it_needs(seed, dot_mm):
    ends_mm = np.random.default_rng(seed).uniform(0, 6, (1, 2, 2))
    marks = chain_dots(ends_mm, dot_mm)
    links_mm = np.hypot(*np.diff(marks.xy_mm, axis=0).T)
    widest_mm = max(dot_mm, 0.4)
    assert marks.xy_mm.mean(axis=0) == pytest.approx(ends_mm[0].mean(axis=0))
    assert (links_mm <= widest_mm + 1e-9).all()
    assert len(links_mm) < 2 or links_mm.min() > widest_mm / 2


@pytest.mark.parametrize("share", [0.9, 0.3, 0.12, 0.01])
def test_the_ink_is_thinned_only_at_the_longest_dashes(share):
    field = DashField.of(portrait(), DOT_MM)
    counter = LiftCounter([field])
    n_lifts = share * counter.count(Dashing(0))
    dashing = counter.solve(n_lifts)
    assert field.marks_per_cell(dashing).sum() == pytest.approx(n_lifts, rel=0.01)
    assert (dashing.tone_strength < 1) == (dashing.stretch == MAX_STRETCH) == (share == 0.01)


def test_the_number_of_threads_changes_no_dash(monkeypatch):
    results = []
    for n_threads in (1, 3):
        monkeypatch.setattr(kernels, "N_THREADS", n_threads)
        results.append(dashes(portrait(), 5).xy_mm)
    np.testing.assert_array_equal(*results)
