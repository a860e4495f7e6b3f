"""The simulated captures on which the image engine is timed."""

import numpy as np
from scipy import ndimage
from skimage import data as samples

from benchmarks.quality import shake_kernel
from tvrestore import read_kernel


def blurs():
    """Return a name, a kernel and a noise level for each of the three kinds of blur."""
    return [
        ("Gaussian", read_kernel("gaussian:1.6"), 0.01),
        ("unsharp", read_kernel("unsharp"), 0.15),
        ("shake", shake_kernel(0), 0.01),
    ]


def capture(kernel, noise, side, boundary="free", colour=False):
    """Return one of scikit-image's photos, blurred and noised, and the usual working kappa."""
    factor = 512 // side
    photo = samples.astronaut() if colour else samples.camera()
    sharp = photo.reshape(side, factor, side, factor, *photo.shape[2:]).mean(axis=(1, 3)) / 255
    weights = kernel[..., None] if colour else kernel
    blurred = ndimage.convolve(sharp, weights, mode="reflect" if boundary == "free" else "constant")
    blurred += noise * np.random.default_rng(0).normal(size=sharp.shape)
    return blurred, 0.5 * noise * min(np.linalg.norm(kernel), 1.5)
