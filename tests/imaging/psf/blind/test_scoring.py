import numpy as np
import pytest
from scipy.ndimage import shift

from benchmarks.quality import picture
from benchmarks.scoring import aligned_psnr, psnr


@pytest.mark.parametrize("order", [1, 3])
def test_the_score_equals_a_plain_search_of_quarter_shifts(order):
    sharp = picture("camera")[:90, :100]
    moved = shift(sharp, (3.3, -1.6)) + np.random.default_rng(0).normal(0, 0.01, sharp.shape)
    expected = max(
        psnr(shift(moved, (down, right), order=order)[15:-15, 15:-15], sharp[15:-15, 15:-15])
        for down in np.arange(-4, -2, 0.25)
        for right in np.arange(1, 3, 0.25)
    )
    assert aligned_psnr(moved, sharp, order) == pytest.approx(expected)
