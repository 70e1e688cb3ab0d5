import numpy as np
import pytest
from scipy import ndimage

from plotstipple.tone.edges import dog_contrast, edge_strength, sobel_contrast
from plotstipple.tone.filters import gaussian_blur


@pytest.mark.parametrize("contrast", [sobel_contrast, dog_contrast])
@pytest.mark.parametrize("sigma_cells", [1.5, 4])
def test_a_step_reads_as_its_height_at_any_blur(contrast, sigma_cells):
    step = np.float32(np.where(np.arange(80) < 40, 0.1, 0.5) * np.ones((9, 1)))
    ridge = contrast(step, sigma_cells)[4]
    assert ridge.max() == pytest.approx(0.4, rel=0.15)
    assert 39 <= ridge.argmax() <= 40 + 1.5 * sigma_cells


@pytest.mark.parametrize("detector", ["sobel", "dog"])
@pytest.mark.parametrize("level", [0, 0.4])
def test_flat_tone_has_no_edge_even_at_its_rim(detector, level):
    grid = np.full((9, 9), level, np.float32)
    assert edge_strength(grid, detector, sigma_cells=2, full_contrast=0.3).max() < 1e-4


def test_blur_and_sobel_agree_with_scipy():
    grid = np.random.default_rng(3).random((17, 23), np.float32)
    smooth = ndimage.gaussian_filter(grid, 1.5, mode="nearest", truncate=3)
    np.testing.assert_allclose(gaussian_blur(grid, 1.5), smooth, atol=1e-5)
    slope = np.hypot(*(ndimage.sobel(smooth, axis, mode="nearest") for axis in (0, 1)))
    found = sobel_contrast(grid, 1.5)
    np.testing.assert_allclose(found / found.max(), slope / slope.max(), atol=1e-4)
