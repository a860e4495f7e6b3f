"""A microscope's kernel from a recording of beads that are smaller than its resolution."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, real_array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.normalise import FFT_ORDER_NOTICE, NOTABLE_BACKGROUND
from tvrestore.imaging.psf.optics.sampling import peak_widths

Spacing = Sequence[float | None] | None

_CLEAR = 10  # A bead stands so many deviations of the noise above the background.
_DIMMEST = 0.1  # Of the brightest peak. Diffraction rings stay below it.
_MOST_BEADS = 30
_FEWEST = 0.1  # Of the peaks. If fewer look like beads, this is a specimen with some spots.
_UNLIKE = 1.3  # A peak that is so much wider than the typical one is a clump.
_OBLONG = 2.5  # Seen from above, no bead is so much longer than it is wide.
_REACH = 8, 16  # Of the kernel, in widths of the bead: along the axis, and across it.
_MOST_REACH = 128  # In voxels.
_CONE = 6, 5  # The light's radius in focus, and its growth per axial width, in lateral widths.
_SIGNIFICANT = 2  # In deviations of the noise.
_HOT = 20  # No lens makes a pixel so many times brighter than all its neighbours.
_APART = 0.4  # Of its peak: the most light that may lie two widths beside a bead.


def measured_kernel(
    stack: ArrayLike, spacing: Spacing = None, onto: Spacing = None
) -> tuple[Array, tuple[str, ...]]:
    """Return the kernel in a file that holds either a finished kernel or beads, and notices.

    It is resampled from voxels of `spacing` to voxels of `onto`, along the axes that have both.
    """
    values = _checked(stack)
    if _is_recording(values):
        return kernel_from_beads(values, spacing, onto)
    notices: tuple[str, ...] = ()
    if values.flat[0] == values.max() > 4 * values[tuple(side // 2 for side in values.shape)]:
        values = np.fft.fftshift(values)
        notices += (FFT_ORDER_NOTICE,)
    bright = np.argwhere(values >= values.max() / 2)
    offsets = bright.mean(axis=0) - np.array(values.shape) // 2
    if (np.abs(offsets) > np.ptp(bright, axis=0) / 2 + 1).any():
        shifts = np.rint(offsets).astype(int)
        values = np.pad(values, [(max(-2 * shift, 0), max(2 * shift, 0)) for shift in shifts])
        notices += ("The kernel's peak was off its centre: it is centred.",)
    return _resampled(values, spacing, onto, notices)


def kernel_from_beads(
    stack: ArrayLike, spacing: Spacing = None, onto: Spacing = None
) -> tuple[Array, tuple[str, ...]]:
    """Return the mean of the beads in a stack or a plane, without background, and notices.

    It is resampled as by `measured_kernel`.
    """
    from scipy import ndimage

    values = _checked(stack).astype(np.float32, order="C")
    _mend_hot_pixels(values)
    smooth = ndimage.gaussian_filter(values, 1)
    levels = np.median(smooth, axis=(-2, -1), keepdims=True)  # A coverslip may glow.
    level = float(np.median(levels))
    smooth -= levels
    peaks = _peaks(smooth)
    beads, widths = _single_beads(values, smooth, peaks)
    reach = np.minimum(
        np.ceil(widths * ([_REACH[0]] + [_REACH[1]] * 2)[-len(widths) :]), _MOST_REACH
    )
    room = np.maximum(beads, np.array(values.shape) - 1 - beads).max(axis=0)
    mean = _mean_bead(values - levels, beads, peaks, np.minimum(reach, room).astype(int), widths)
    count = "one bead" if len(beads) == 1 else f"the mean of {len(beads)} beads"
    notice = (
        f"The kernel is {count}, centred and freed of a background of {float(f'{level:.3g}'):g}."
    )
    return _resampled(_without_noise(mean, widths), spacing, onto, (notice,))


def _checked(stack: ArrayLike) -> Array:
    values = real_array(stack, "The kernel")
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(f"The kernel has shape {values.shape}. Give one channel of one stack.")
    if not np.isfinite(values).all():
        raise InputError("The kernel holds NaN or infinite values. Replace them with 0.")
    if values.max() <= 0:
        raise InputError("The kernel holds no light. Choose a point-spread function or beads.")
    return values


def _is_recording(values: Array) -> bool:
    """Tell whether the sides show a flat or noisy ground. Those of a computed kernel are smooth."""
    if min(values.shape[-2:]) < 9 or values.min() == values.max():
        return False
    sides = values[..., 0, :], values[..., -1, :], values[..., 0], values[..., -1]
    rim = np.concatenate(sides, axis=-1, dtype=np.float64)
    ground, noise = abs(rim.mean()), np.diff(rim).std() / math.sqrt(2)
    notable = (ground + noise) * values.size > NOTABLE_BACKGROUND * values.sum(dtype=np.float64)
    return bool(notable and rim.std() <= 1.3 * noise + 0.2 * ground)


def _mend_hot_pixels(values: Array) -> None:
    """Lower the hot pixels, which would pass for beads, to their brightest neighbour."""
    for plane in values.reshape(-1, *values.shape[-2:]):
        light = plane - np.median(plane)
        beside = np.max([np.roll(light, way, axis) for way in (-1, 1) for axis in (0, 1)], axis=0)
        hot = light > _HOT * np.maximum(beside, _deviation(light))
        plane[hot] -= (light - beside)[hot]


def _deviation(values: Array) -> float:
    """Return the deviation of the noise from the values below 0, where no bead adds to it."""
    below = values[values < 0]
    return math.sqrt(np.mean(below**2)) if below.size else 0.0


def _peaks(smooth: Array) -> Array:
    """Return the places of all clear maxima, the brightest first."""
    from scipy import ndimage

    least = max(_CLEAR * _deviation(smooth), _DIMMEST * smooth.max())
    if smooth.max() <= least:
        raise InputError(
            "No bead stands out from the background. Give a stack of separate beads, or the optics."
        )
    window = 2 * np.ceil(peak_widths(smooth)).astype(int) + 1
    tops = (smooth > least) & (smooth == ndimage.maximum_filter(smooth, window))
    places = np.argwhere(tops)[np.argsort(-smooth[tops], kind="stable")][: 20 * _MOST_BEADS]
    near = (np.abs(places[:, None] - places) <= window // 2).all(axis=2)
    return places[~np.tril(near, -1).any(axis=1)]  # A flat top has several equal maxima.


def _single_beads(values: Array, smooth: Array, peaks: Array) -> tuple[Array, Array]:
    """Return the centres of the peaks that are whole, single and unclipped, and their widths."""
    from scipy import ndimage

    found, clipped, top = [], False, values.max()
    for peak in peaks:
        widths = peak_widths(smooth, tuple(peak))
        low = np.maximum(peak - np.ceil(2 * widths).astype(int), 0)
        box = tuple(map(slice, low, 2 * peak - low + 1))
        excess = smooth[box] - smooth[tuple(peak)] / 2
        labels = ndimage.label(excess > 0)[0]
        core = labels == labels[tuple(peak - low)]
        places = np.argwhere(core) + low
        narrow, wide = np.linalg.eigvalsh(np.cov(places[:, -2:].T, bias=True) + np.eye(2) / 12)
        whole = places.min() > 0 and (places.max(axis=0) < np.array(values.shape) - 1).all()
        small = (3 * widths[-2:] < values.shape[-2:]).all()
        # Symmetry gives a computed bead at most 2 equal values along each axis.
        flat = np.count_nonzero(values[box] == top) > 2**values.ndim
        clipped |= bool(flat and small)
        focus = smooth[(*peak[:-2], *box[-2:])]
        apart = max(focus[[0, -1]].max(), focus[:, [0, -1]].max()) < _APART * smooth[tuple(peak)]
        if whole and small and apart and not flat and wide < _OBLONG**2 * narrow:
            found.append((np.average(places, axis=0, weights=excess[core]), widths))
    if len(found) < _FEWEST * len(peaks):
        raise InputError(
            "The beads are saturated. Record them with less light."
            if clipped
            else "Nothing here looks like a whole, separate bead. Give a stack of beads that "
            "reaches above and below their focus, or the optics."
        )
    centres, sizes = map(np.array, zip(*found, strict=True))
    volumes = sizes.prod(axis=1)
    typical = sizes[np.argsort(volumes)[(len(volumes) - 1) // 2]]
    single = (sizes <= _UNLIKE * typical).all(axis=1)
    return centres[single][:_MOST_BEADS], typical


def _mean_bead(light: Array, beads: Array, peaks: Array, reach: Array, widths: Array) -> Array:
    """Average the beads on a common centre, each over the columns nearer to it than to others."""
    from scipy import ndimage, spatial

    shape = tuple(2 * reach + 1)
    total, weight = np.zeros(shape), np.zeros(shape)
    columns = np.moveaxis(np.indices(shape[-2:]), 0, -1) - reach[-2:]
    for bead in beads:
        # Peaks above one another are the lobes of one bead.
        others = peaks[(np.abs(peaks - bead)[:, -2:] > widths[-2:]).any(axis=1), -2:]
        nearest = spatial.KDTree([bead[-2:], *others]).query(columns + bead[-2:])[1]
        low = np.maximum(np.floor(bead).astype(int) - reach - 2, 0)
        part = light[tuple(map(slice, low, np.ceil(bead).astype(int) + reach + 3))]
        axes = [np.arange(-n, n + 1) + centre for n, centre in zip(reach, bead - low, strict=True)]
        patch = _interpolated(part, axes, np.nan)
        seen = np.isfinite(patch) & (nearest == 0)
        total += np.where(seen, patch, 0)
        weight += seen * ndimage.uniform_filter(np.nan_to_num(patch), 3)[tuple(reach)]
    return np.divide(total, weight, out=np.full(shape, np.nan), where=weight > 0)


def _without_noise(mean: Array, widths: Array) -> Array:
    """Keep the bead where it exceeds the noise, its smoothed wings where they do, and no more."""
    from scipy import ndimage

    seen = np.isfinite(mean)
    sides = zip(mean.shape, widths, strict=True)
    *depth, down, across = np.ix_(*(np.abs(np.arange(n) - n // 2) / width for n, width in sides))
    radius = np.broadcast_to(np.hypot(down, across), mean.shape)
    # Haze raises a plane's median. Far from the axis the background is bare.
    far = seen & (radius >= min(0.75 * _REACH[1], 0.8 * radius[seen].max()))
    ground = np.where(far, mean, 0).sum(axis=(-2, -1)) / np.maximum(far.sum(axis=(-2, -1)), 1)
    rest = np.nan_to_num(mean - ground[..., None, None])
    sigmas = np.array([0.3, 0.5, 0.5])[-mean.ndim :] * widths
    kernel, free = np.zeros(mean.shape), seen & (radius < _CONE[0] + _CONE[1] * sum(depth))
    for scale, wider in pairwise((0, 0.4, 1, 2.5)):
        layer, guide = (ndimage.gaussian_filter(rest, size * sigmas) for size in (scale, wider))
        # A smoother layer decides, since choosing by a value's own noise would bias it upwards.
        kept = free & (guide > _SIGNIFICANT * _deviation(layer[seen]))
        kernel[kept], rest[kept], free[kept] = layer[kept], 0, False
    labels = ndimage.label(kernel > 0)[0]
    kernel *= (labels == labels[tuple(side // 2 for side in mean.shape)]) & (kernel > 0)
    reach = np.abs(np.argwhere(kernel) - np.array(mean.shape) // 2).max(axis=0)
    return kernel[
        tuple(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(mean.shape, reach, strict=True))
    ]


def _interpolated(values: Array, axes: Sequence[Array], outside: float) -> Array:
    """Return the cubic spline through `values` at these places along each axis."""
    from scipy.interpolate import make_interp_spline

    inside = np.ones([1] * values.ndim, bool)
    for axis, places in enumerate(axes):
        count = values.shape[axis]
        spline = make_interp_spline(np.arange(count), np.eye(count), min(3, count - 1))
        values = np.moveaxis(
            np.tensordot(spline(places.clip(0, count - 1)).astype(values.dtype), values, (1, axis)),
            0,
            axis,
        )
        within = (places > -0.5) & (places < count - 0.5)
        inside = inside & within.reshape([-1] + [1] * (len(axes) - axis - 1))
    return np.where(inside, values, outside)


def _resampled(
    kernel: Array, spacing: Spacing, onto: Spacing, notices: tuple[str, ...]
) -> tuple[Array, tuple[str, ...]]:
    from scipy import ndimage

    kernel = kernel.astype(np.float64)
    ratios = np.ones(kernel.ndim)
    for axis in range(-min(kernel.ndim, len(spacing or ()), len(onto or ())), 0):
        if spacing and onto and (old := spacing[axis]) and (new := onto[axis]):
            ratios[axis] = new / old if abs(new / old - 1) > 0.01 else 1
    if (ratios != 1).any():
        reaches = (np.array(kernel.shape) // 2 / ratios).astype(int)
        if ratios.min() < 0.1 or ratios.max() > 100:
            raise InputError(
                "The voxels of the kernel and of the picture differ too much in size to resample. "
                "Check the voxel size in both files."
            )
        # A larger voxel gathers light over more space: a box has the variance side^2 / 12.
        kernel = ndimage.gaussian_filter(kernel, np.sqrt(np.maximum(ratios**2 - 1, 0) / 12))
        axes = [
            side // 2 + ratio * np.arange(-reach, reach + 1)
            for side, ratio, reach in zip(kernel.shape, ratios, reaches, strict=True)
        ]
        kernel = np.maximum(_interpolated(kernel, axes, 0), 0)
        notices += ("The kernel is resampled to the picture's voxels.",)
    if kernel.sum() <= 0:
        raise InputError("The kernel's values sum to 0 or less. Choose a point-spread function.")
    return kernel / kernel.sum(), notices
