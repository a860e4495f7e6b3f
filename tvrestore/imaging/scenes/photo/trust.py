"""Where the kernel holds. Elsewhere the photo comes back as it was."""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.squares import deviation
from tvrestore.imaging.scenes.photo.local import ramp, smooth

# These were set on the photos of benchmarks/photos.py.
_LEAST_NOISE = 0.0025  # Of the range. Compression leaves that much beside detail, if none in a sky.
_FAINTEST = 0.01  # A step that is too slight to judge a place by.
_UNEXPLAINED, _DOUBT = 0.15, 0.12  # The part of the steps' energy that a right kernel may leave.
_NEAR = 2.5  # Pixels over which a place is judged.
_NEIGHBOURS = ((_NEAR, 1.0), (10.0, 1.0), (24.0, 1.0))  # How far their votes reach, and count.
_MAJORITY = -0.05, 0.3  # From here the photo begins to return, to here.
_GLARE = 0.25  # More may be left among the crisp streaks that clipped lights draw of a path.
_THIN = 0.5, 0.3  # A kernel is a path if it fills this little of a disc of its spread.
_LIT = 0.04, 0.12  # The share of clipped pixels around a place that is among many lights.
_ECHO = 4  # Deviations of the kernel, over which a sharp part spoils the fit of its neighbours.


def allowance(clipped: Array, kernel: Array) -> Array:
    """Return the part of the steps' energy that a right kernel may leave at each place."""
    spread = max(deviation(np.abs(kernel)), 1)
    filled = 1 / np.square(kernel).sum() / (4 * np.pi * spread**2)
    lit = ramp(smooth(clipped, _NEIGHBOURS[-1][0]), *_LIT)
    return _UNEXPLAINED + np.float32(_GLARE * ramp(filled, *_THIN)) * lit


def votes_for_sharp(energy: Array, unexplained: Array, noise: float, allowed: Array) -> Array:
    """Return from -1 to 1 whether each place has detail that this blur would have removed.

    A place votes by the part of its steps that the fit leaves. Strong steps vote firmly.

    Args:
        energy, unexplained: the squared steps of the photo, and of what the fit leaves of it.
    """
    floor = 6 * max(noise, _LEAST_NOISE) ** 2  # White noise has 4 times its variance in two steps.
    energy, left = smooth(energy, _NEAR), np.maximum(smooth(unexplained, _NEAR) - floor, 0)
    share = left / (energy + floor + _FAINTEST**2)
    firmness = energy / (energy + 2 * floor + 4 * _FAINTEST**2)
    return firmness * np.clip((share - allowed) / _DOUBT, -1, 1)


def sharp_parts(votes: Array, kernel: Array) -> Array:
    """Return from 0 to 1 where the photo is sharper than the blur.

    A smooth place follows its neighbours, and so does a glint in an eye.
    """
    count = np.sum([weight * smooth(votes, reach) for reach, weight in _NEIGHBOURS], axis=0)
    sharp = ramp(count, *_MAJORITY)
    around = smooth(sharp, min(_ECHO * deviation(np.abs(kernel)), _NEIGHBOURS[-1][0]))
    return smooth(np.maximum(sharp, ramp(around, 0.3, 0.6)), _NEAR)
