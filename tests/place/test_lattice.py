import tracemalloc

import numpy as np
import pytest

from plotstipple.place.common import lattice
from tests.place.patterns import flat, photo, place_marks

PATTERNS = [("dither", {}), ("screen", {}), ("screen", {"shape": "lines"})]


@pytest.mark.parametrize("n_dots", [None, 150])
@pytest.mark.parametrize(("name", "settings"), PATTERNS)
def test_working_in_bands_changes_no_mark(name, settings, n_dots, monkeypatch):
    def points():
        return np.unique(place_marks(name, photo(20), n_dots=n_dots, **settings).xy_mm, axis=0)

    whole = points()
    monkeypatch.setattr(lattice, "_POINTS_PER_BAND", 100)
    if n_dots and settings:  # Strokes of one length are dropped by chance.
        assert len(place_marks(name, photo(20), n_dots=n_dots, **settings)) == n_dots
    else:
        np.testing.assert_array_equal(points(), whole)


@pytest.mark.parametrize(("name", "settings"), PATTERNS)
def test_memory_follows_the_dots_and_not_the_page(name, settings, monkeypatch):
    place_marks(name, flat(0.5), **settings)
    monkeypatch.setattr(lattice, "_POINTS_PER_BAND", 10_000)
    monkeypatch.setattr(lattice, "_MAX_FINE_CELLS", 10_000)
    tracemalloc.start()
    marks = place_marks(name, flat(0.004, 500), **settings)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(marks) > 1000
    assert peak_bytes < 5e6
