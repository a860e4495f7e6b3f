"""What the haze of a volume says: how dark its background is, and whether it is still raw."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.cancelling import Pulse
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.picture.detail import richest_region
from tvrestore.imaging.scenes.microscopy.channel import ChannelFit
from tvrestore.imaging.scenes.microscopy.counting import Counting

_SIDES = 48, 192, 192  # Of the part that is examined.
_DARKEST = 5  # A percentile of the hazier half of the voxels.
_TOO_DARK = 0.5  # Of their own blur. Hazy stacks reach 0.8 to 2, and deconvolved ones about 0.1.
_CORE = 0.02  # Of the kernel's peak.

_BINNED_SIDES = 128, 384, 384  # Of the part in which the background is sought.
_BINNED_VOXELS, _MOST_BINNING = 30_000, 8
_ROUNDS, _STEPS = 2, 16  # A third round ends below the background of made stacks.
_DARK, _AROUND = 10, 7  # The dark places: a percentile of the means in cubes of so many bins.
_NOTABLE = 0.3  # Of the noise in a bin. A flat background stays below it.


def lacks_haze(values: Array, observed: Array, background: float, kernel: Array) -> bool:
    """Tell whether a volume is dark in many places where its bright parts should cast haze.

    So it is after an earlier deconvolution. To remove the haze again would eat the specimen.
    """
    region = richest_region(values[None], np.minimum(_SIDES, values.shape).tolist())
    light = np.where(observed[region], values[region] - background, 0)
    light = ndimage.uniform_filter(light, (1, 3, 3))
    haze = FreeBlur(kernel, light.shape, [0, 0, 0]).apply(np.maximum(light, 0))
    hazier = (haze > np.median(haze)) & observed[region]
    return bool(hazier.any() and np.percentile((light - _TOO_DARK * haze)[hazier], _DARKEST) < 0)


def without_haze(kernel: Array) -> Array:
    """Return the bright core of a kernel."""
    core = np.maximum(kernel - _CORE * kernel.max(), 0)
    return core / core.sum()


def background_under_haze(
    values: Array, observed: Array, kernel: Array, counting: Counting, pulse: Pulse
) -> float:
    """Return the background of a volume whose darkest places may still hold haze.

    A fit above too high a background casts more light on those places than was recorded. The
    background is lowered by that excess a few times, on a copy with coarse pixels.
    """
    region = richest_region(values[None], np.minimum(_BINNED_SIDES, values.shape).tolist())
    values, counting = counting.for_part(values[region], observed[region])
    factor = int(np.clip(round(math.sqrt(values.size / _BINNED_VOXELS)), 2, _MOST_BINNING))
    if min(values.shape[1:]) < 4 * factor:
        return counting.background
    whole_bins = tuple(slice(side - side % factor) for side in values.shape[1:])
    values, seen = (_binned(part[:, *whole_bins], factor) for part in (values, observed[region]))
    kernel, seen = _binned_kernel(kernel, factor), seen == 1
    if not seen.any():
        return counting.background
    coarse = replace(counting, gain=counting.gain / factor**2, signal=counting.signal * factor**2)
    lowest = min(max(counting.zero, 0 if values.min() >= 0 else -np.inf), counting.background)
    for _ in range(_ROUNDS):
        fit = ChannelFit(values, seen, kernel, (1, 1, 1), coarse)
        for _ in fit.steps(float(np.linalg.norm(kernel)), _STEPS, pulse):
            pass
        light = fit.blurred()
        around = ndimage.uniform_filter(light, _AROUND)
        excess = (light - values)[seen & (around <= np.percentile(around[seen], _DARK))].mean()
        if excess <= _NOTABLE * math.sqrt(coarse.gain * (coarse.background - coarse.zero)):
            break
        coarse = replace(coarse, background=max(coarse.background - excess, lowest))
    return float(coarse.background)


def _binned(values: Array, factor: int) -> Array:
    planes, rows = values.shape[:2]
    return values.reshape(planes, rows // factor, factor, -1, factor).mean(axis=(2, 4))


def _binned_kernel(kernel: Array, factor: int) -> Array:
    """Return the blur from one bin to another, for light that is even within each."""
    reaches = [side // 2 // factor + 1 for side in kernel.shape[1:]]
    for axis, reach in zip((1, 2), reaches, strict=True):
        side = kernel.shape[axis]
        apart = (np.arange(side) - side // 2) / factor - np.arange(-reach, reach + 1)[:, None]
        shares = np.maximum(1 - np.abs(apart), 0)
        kernel = np.moveaxis(np.tensordot(shares, kernel, (1, axis)), 0, axis)
    return kernel
