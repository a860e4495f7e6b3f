import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter


@pytest.fixture
def frame(tmp_path):
    """Write a small blurred picture of blocks under `tmp_path`; each seed gives another."""

    def write(name, seed=0):
        blocks = np.random.default_rng(seed).uniform(40, 215, (4, 5))
        blurred = gaussian_filter(np.kron(blocks, np.ones((8, 8))), 1.2)
        file = tmp_path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(blurred.round().astype(np.uint8)).save(file)
        return file

    return write
