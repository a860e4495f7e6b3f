import threading

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

from tvrestore.workspace.deblur import jobs

SIGMA = 1.6


@pytest.fixture(scope="session")
def sharp():
    blocks = np.random.default_rng(0).uniform(0.15, 0.85, (6, 8))
    return np.kron(blocks, np.ones((10, 10)))


@pytest.fixture
def photo(tmp_path, sharp):
    """A small 8-bit picture under a Gaussian blur, with noise."""
    noise = np.random.default_rng(1).normal(0, 0.01, sharp.shape)
    file = tmp_path / "photo.png"
    Image.fromarray(np.uint8(np.rint(255 * (gaussian_filter(sharp, SIGMA) + noise)))).save(file)
    return file


@pytest.fixture
def held_run(monkeypatch):
    """Holds the next real run at its first picture, until the window tells it to stop."""
    explore = jobs.explore

    def held(picture, kernel, settings, region, mask, callback, **more):
        monkeypatch.setattr(jobs, "explore", explore)

        def hold(path):
            while not (stop := callback(path)) and path.ready.any():
                threading.Event().wait(0.01)
            return stop

        return explore(picture, kernel, settings, region, mask, hold, **more)

    monkeypatch.setattr(jobs, "explore", held)
