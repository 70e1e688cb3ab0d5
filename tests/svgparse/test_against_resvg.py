"""What is read from a document lies where resvg draws it."""

import numpy as np
import pytest
from scipy import ndimage

from tests.formats.samples import read_bytes, written
from tests.scoring import rendered
from tests.svgparse.random_documents import SIDE_MM, RandomDocument

SIDE_PX = 12 * SIDE_MM


def ink_of(svg):
    return np.asarray(rendered(svg, SIDE_PX, SIDE_PX).convert("L")) < 160


def stray_share(folder, svg):
    """The share of either picture's ink that lies over two pixels from the other's."""
    ours, theirs = ink_of(written(read_bytes(folder, ".svg", svg), ".svg").decode()), ink_of(svg)
    return max(
        (one & ~ndimage.maximum_filter(other, 5)).sum() / max(one.sum(), 500)
        for one, other in ((ours, theirs), (theirs, ours))
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_random_document_is_drawn_as_resvg_draws_it(tmp_path, seed):
    # A clip's edge cuts a stroke lengthwise, or a dot in two, which a pen cannot.
    assert stray_share(tmp_path, RandomDocument(seed).text()) < 0.01
