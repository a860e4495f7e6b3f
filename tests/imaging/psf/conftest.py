import numpy as np
import pytest
from scipy.signal import correlate, resample


@pytest.fixture
def likeness():
    """The cosine between two kernels at their best shift, to a quarter pixel: 1 for the same."""

    def cosine(a, b):
        products = correlate(a, b)
        for axis in (0, 1):
            products = resample(products, 4 * products.shape[axis], axis=axis)
        return products.max() / (np.linalg.norm(a) * np.linalg.norm(b))

    return cosine
