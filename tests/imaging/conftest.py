import numpy as np
import pytest
from skimage import data as samples

from benchmarks.references import blur


@pytest.fixture(scope="session")
def simulate():
    """Return the sharp and the captured picture for a part of one of scikit-image's photographs."""

    def make(kernel, noise, shape=(96, 96), boundary="free", name="camera", corner=(90, 200)):
        kernel = np.asarray(kernel) / np.sum(kernel)
        rows, columns = np.add(shape, kernel.shape) - 1 if boundary == "free" else shape
        scene = getattr(samples, name)()[corner[0] :, corner[1] :][:rows, :columns] / 255
        planes = [
            blur(plane, kernel, boundary) for plane in np.moveaxis(np.atleast_3d(scene), 2, 0)
        ]
        blurred = np.dstack(planes) if scene.ndim == 3 else planes[0]
        top, left = ((side - 1) // 2 * (boundary == "free") for side in kernel.shape)
        sharp = scene[top : top + shape[0], left : left + shape[1]]
        return sharp, blurred + noise * np.random.default_rng(0).normal(size=blurred.shape)

    return make
