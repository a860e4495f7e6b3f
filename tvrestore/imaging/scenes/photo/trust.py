"""Where the kernel holds. Elsewhere the photo comes back as it was."""

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array

# Set on the photos of benchmarks/photos.py.
_FAINTEST = 0.015  # A step of the range that is too slight to judge a place by.
_UNEXPLAINED = 0.1, 0.22  # Of the energy of the steps: from here the input returns, to here.
_REACH = 4.0  # Pixels over which that energy is averaged.


def sharper_than_kernel(grey: Array, residual: Array, noise: float) -> Array:
    """Return from 0 to 1 how surely each place has detail that this blur would have removed."""
    floor = np.float32(6 * noise**2)  # White noise has 4 times its variance in the two steps.
    left = _smooth(_step_energy(residual), _REACH) - floor
    share = left / (_smooth(_step_energy(grey), _REACH) + floor + _FAINTEST**2)
    sharp = _ramp(share, *_UNEXPLAINED)
    return np.minimum(1.5 * _smooth(sharp, _REACH / 2), 1)


def _step_energy(plane: Array) -> Array:
    energy = np.zeros(plane.shape, np.float32)
    energy[:-1] += np.diff(plane, axis=0) ** 2
    energy[:, :-1] += np.diff(plane, axis=1) ** 2
    return energy


def _smooth(plane: Array, deviation: float) -> Array:
    """Two box filters stand in for a Gaussian, at a cost that does not grow with its width."""
    side = 2 * round(1.22 * deviation) + 1
    return ndimage.uniform_filter(ndimage.uniform_filter(plane, side), side)


def _ramp(values: Array, start: float, end: float) -> Array:
    return np.clip((values - start) / (end - start), 0, 1)
