"""What every method promises, whatever its pattern."""

import numpy as np
import pytest
from skimage import data

from plotstipple import InputError
from plotstipple.place.method import PlacementInput
from plotstipple.place.registry import METHOD_NAMES, find_method
from plotstipple.tone.target import Target
from plotstipple.util import kernels

pytestmark = pytest.mark.parametrize("name", METHOD_NAMES)

PHOTO = Target(1 - data.camera()[::2, 64:448:2] / 255, 45, 60)
SMALL_PHOTO = Target(PHOTO.coverage, 24, 32)


def place_marks(name, target, **job):
    method = find_method(name)
    return method.place(PlacementInput(target, 0.5, **job), method.settings())


@pytest.mark.parametrize(
    "target",
    [
        SMALL_PHOTO,
        Target(np.ones((8, 8)), 12, 12),
        Target(np.full((1, 1), 0.5), 12, 12),
        Target(np.full((1, 300), 0.7), 60, 0.2),
        Target(np.ones((1, 1)), 0.1, 0.1),
    ],
    ids=["photo", "black", "one pixel", "sliver", "speck"],
)
def test_marks_lie_inside_the_picture_and_none_is_finer_than_the_pen(name, target):
    marks = place_marks(name, target)
    assert len(marks) or target.height_mm < 0.5
    assert ((marks.xy_mm >= 0) & (marks.xy_mm <= (target.width_mm, target.height_mm))).all()
    assert (marks.diameter_mm >= 0.5).all()


@pytest.mark.parametrize("n_dots", [None, 50])
def test_white_gets_no_ink(name, n_dots):
    assert len(place_marks(name, Target(np.zeros((8, 8)), 20, 20), n_dots=n_dots)) == 0


def test_no_mark_strays_from_a_ring(name):
    rows, columns = np.mgrid[-19.9:20:0.2, -19.9:20:0.2]
    ring = Target((abs(np.hypot(rows, columns) - 12) < 3) * 1.0, 40, 40)
    radii_mm = np.hypot(*(place_marks(name, ring).xy_mm - 20).T)
    assert len(radii_mm) > 100
    assert (abs(radii_mm - 12) < 3.5).all()


@pytest.mark.parametrize("n_dots", [1, 250])
def test_a_budget_is_met_exactly(name, n_dots):
    marks = place_marks(name, SMALL_PHOTO, n_dots=n_dots)
    if marks.n_dots:
        assert marks.n_dots == n_dots
    else:  # It counts tiles or shapes, or the points of a closed line.
        assert n_dots in (len(marks), len(marks.xy_mm) - 1)


def test_threads_change_nothing(name, monkeypatch):
    monkeypatch.setattr(kernels, "N_THREADS", 1)
    alone = place_marks(name, PHOTO, seed=5)
    monkeypatch.setattr(kernels, "N_THREADS", 5)
    np.testing.assert_array_equal(place_marks(name, PHOTO, seed=5).xy_mm, alone.xy_mm)


def test_a_page_past_the_limits_is_refused(name):
    with pytest.raises(InputError, match="limit"):
        place_marks(name, Target(np.full((4, 4), 0.9), 9000, 9000))
