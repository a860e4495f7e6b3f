"""The check of a result for the two marks of an inexact kernel: halos and ripples."""

import numpy as np
from scipy import fft, ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.scenes.photo.local import filtered, ramp, smooth, steps
from tvrestore.threads import side_by_side, thread_pool

# These were set on the photos of benchmarks/photos.py.
_TAILS = 0.04  # Of the kernel's light, on each side, lies beyond its extent.
_BUMP = 0.7  # A bump in the photo was at most this much higher, over the norm of the kernel.
_NIGHT = 0.35  # Of the range. What is clipped on a darker ground is a lamp.
_VALLEY = 0.7  # A frequency is in a valley where the power is below this part of that around it.
_AROUND = 4.0  # Pixels over which ripples are judged.
_SLIGHT = 0.004  # A step, of the range, that is not seen.
# The share of the variation that lies in valleys, over which ripples are taken out, and over which
# the photo comes back. Natural detail has up to a tenth there.
_RIPPLING, _RINGING = (0.06, 0.18), (0.2, 0.28)
_LENIENCE = 0.12


def plausible_range(plane: Array, kernel: Array, clipped: Array) -> Array:
    """Return the least and the most that each pixel may have been before the blur, and the lamps.

    An edge stays between the levels on its two sides. Only a thin thing goes beyond them, and that
    leaves a bump or a dent in the photo. So a lamp gets no dark ring, and an edge no halo.
    """
    size = [2 * reach + 3 for reach in _extent(kernel)]
    calm = ndimage.uniform_filter(plane, 3)
    low, high = ndimage.minimum_filter(calm, size), ndimage.maximum_filter(calm, size)
    ground = ndimage.maximum_filter(low, size)
    # The gaps between the streaks of lamps are no dents, and a clipped bump may have any height.
    lamps = ndimage.maximum_filter(clipped & (ground < _NIGHT), size)
    dents = np.where(lamps, 0, ndimage.minimum_filter(high, size) - calm)
    bumps = np.where(clipped, 10, calm - ground)
    beyond = filtered(np.array([-dents, bumps]), kernel[::-1, ::-1])
    beyond *= np.float32(_BUMP / np.linalg.norm(kernel))
    least, most = beyond + np.array([np.minimum(low, plane), np.maximum(high, plane)])
    return np.array([least, most, lamps], np.float32)


def without_ripples(planes: Array, kernel: Array, lenience: float) -> tuple[Array, Array]:
    """Take the ripples out of restored luma and chroma.

    Ripples have the frequencies that the kernel all but removes, since any error is amplified most
    there. True edges have those frequencies too. But taking them out of an edge adds variation,
    and taking them out of ripples lessens it, so each place takes out as much as lessens it most.

    Args:
        lenience: from 0 to 1, how far the kernel is taken to be exact.

    Returns:
        The planes, and from 0 to 1 where they rang so much that the photo was better as it came.
    """
    suspect = filtered(planes, _valley_filter(kernel))
    whole, part = steps(planes[0]), steps(suspect[0])
    shared, own = (whole * part).sum(axis=0), np.square(part).sum(axis=0)
    energy = np.square(whole).sum(axis=0) + _SLIGHT**2
    before = after = np.sqrt(energy)

    def mean_share(plane: Array) -> Array:
        return smooth(plane / after, _AROUND)

    def fall(reach: float) -> Array:
        return 1 - smooth(after, reach) / smooth(before, reach) - _LENIENCE * lenience

    with thread_pool(1) as pool:
        for _ in range(3):  # Reweighted least squares, for the least sum of lengths.
            gain, cost = side_by_side(pool, mean_share, [shared, own])
            amount = np.clip(gain / (cost + _SLIGHT / 50), 0, 1.5)
            after = np.sqrt(np.maximum(energy + amount * (amount * own - 2 * shared), _SLIGHT**2))
        near, far = side_by_side(pool, fall, [2 * _AROUND, 6 * _AROUND])
    # Under an exact kernel, a pattern in a valley is more likely a wall of bricks than an error.
    amount *= ramp(near, *_RIPPLING) * min(2 * (1 - lenience), 1)
    return planes - suspect * amount, ramp(far, *_RINGING)


def _extent(kernel: Array) -> list[int]:
    """Return how far from its centre nearly all of a kernel's light lies, down and across."""
    reaches = []
    for axis, side in enumerate(kernel.shape):
        light = np.cumsum(np.abs(kernel).sum(axis=1 - axis))
        ends = np.searchsorted(light / light[-1], [_TAILS, 1 - _TAILS])
        reaches.append(max(int(np.abs(ends - side // 2).max()), 1))
    return reaches


def _valley_filter(kernel: Array) -> Array:
    """Return a filter that passes the frequencies in the valleys of a kernel's spectrum."""
    reach = max(_extent(kernel))
    side = max(8 * reach + 17, *kernel.shape) | 1
    power = np.abs(fft.fft2(kernel, (side, side))) ** 2
    width = round(side / (2 * reach)) | 1  # Valleys lie about this far apart.
    around = ndimage.grey_closing(power, width, mode="wrap")
    depth = np.clip(1 - power / (_VALLEY * around + 1e-12), 0, 1) ** 2
    taper = np.hanning(side + 2)[1:-1]
    return fft.fftshift(fft.ifft2(depth).real) * np.outer(taper, taper)
