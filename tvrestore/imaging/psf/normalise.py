"""Turn an array into a kernel, and notice what is commonly wrong with measured ones."""

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array, real_array
from tvrestore.errors import Advice, InputError
from tvrestore.limits import MAX_KERNEL_SIDE

# Of the sum of magnitudes. An edge filter printed to four digits sums to about 1e-4 of it.
ZERO_SUM = 1e-3
# Of the kernel's light. The far wings of real telescope kernels, which belong, hold less.
NOTABLE_BACKGROUND = 0.05
FFT_ORDER_NOTICE = "The kernel's peak was split over its corners (FFT order): it is centred."
_NOTABLE_SHIFT = 1.5  # Pixels. The light of a centred kernel with even sides may be 0.7 off.
_FAINT = 0.02  # Of the peak. Fainter wings would pull the centre towards the middle of the frame.


def normalise_kernel(array: ArrayLike, *, volume: bool = False) -> Array:
    """Return a float64 copy that sums to 1, without zero margins and with the same centre.

    The centre is entry `(rows // 2, columns // 2)`. With `volume`, planes may come before the rows.
    """
    return _scaled(_trimmed(_checked(array, volume)))


def inspect_kernel(array: ArrayLike) -> tuple[Array, tuple[str, ...]]:
    """Normalise a kernel, centring it if it is in FFT order, and say what was noticed."""
    values = _checked(array)
    notices = []
    if _in_fft_order(values):
        values = np.fft.fftshift(values)
        notices.append(FFT_ORDER_NOTICE)
    kernel = _scaled(_trimmed(values))
    share = background(kernel)[0] * kernel.size
    if abs(share) > NOTABLE_BACKGROUND:
        notices.append(
            f"The kernel lies on a constant background, {abs(share):.0%} of its sum. "
            "Remove the background unless it is part of the blur."
        )
    (down, right), radius = light_offset(kernel)
    if np.hypot(down, right) > max(_NOTABLE_SHIFT, radius):
        notices.append(
            Advice(
                f"The kernel's light is off its centre by {abs(down):.1f} pixels "
                f"{'down' if down > 0 else 'up'} and {abs(right):.1f} "
                f"{'right' if right > 0 else 'left'}, which shifts the result the other way. "
                "Centre the kernel unless that is meant.",
                "kernel-centre",
            )
        )
    return kernel, tuple(notices)


def light_offset(kernel: Array) -> tuple[Array, float]:
    """Return the centre of the light, in rows and columns from the kernel's, and its rms radius."""
    level, noise = background(kernel)
    light = kernel - level
    light[light < min(max(_FAINT * light.max(), 3 * noise), light.max())] = 0
    places = np.indices(kernel.shape).reshape(2, -1).T - np.array(kernel.shape) // 2
    offset = np.average(places, axis=0, weights=light.ravel())
    spread = np.average(np.square(places - offset).sum(axis=1), weights=light.ravel())
    return offset, float(np.sqrt(spread))


def background(kernel: Array) -> tuple[float, float]:
    """Return the level and the noise of the flat ground under a peak; zeros if there is none."""
    if min(kernel.shape) < 5:
        return 0.0, 0.0
    outer, inner = _rim(kernel), _rim(kernel[1:-1, 1:-1])
    level = float(np.median(outer))
    noise = 1.4826 * float(np.median(np.abs(outer - level)))  # The normal law's sigma per MAD.
    height = kernel.max() - level
    # A kernel that is merely cut short still slopes at its rim.
    slope = abs(np.median(inner) - level)
    flat = slope <= max(0.1 * abs(level), 3 * noise / np.sqrt(inner.size)) and slope < 0.02 * height
    return (level, noise) if flat and height > 10 * noise else (0.0, 0.0)


def _rim(values: Array) -> Array:
    return np.concatenate([values[0], values[-1], values[1:-1, 0], values[1:-1, -1]])


def _checked(array: ArrayLike, volume: bool = False) -> Array:
    values = real_array(array, "The kernel")
    if values.size == 0:
        raise InputError("The kernel is empty. Choose a point-spread function.")
    if values.ndim not in ((2, 3) if volume else (2,)):
        wanted = "rows and columns, or planes of them" if volume else "rows and columns only"
        raise InputError(f"The kernel has shape {values.shape}. Give {wanted}.")
    if not np.isfinite(values).all():
        raise InputError("The kernel holds NaN or infinite values. Replace them with 0.")
    if not values.any():
        raise InputError(
            "The kernel is all zeros, so it sums to 0. Choose a point-spread function."
        )
    return values


def _trimmed(values: Array) -> Array:
    kernel = values[tuple(_span(values, axis) for axis in range(values.ndim))]
    if max(kernel.shape) > MAX_KERNEL_SIDE:
        size = "x".join(map(str, kernel.shape[::-1]))
        raise InputError(
            f"The kernel is {size}, over the limit of {MAX_KERNEL_SIDE} a side. "
            "Crop it around its peak, or bin it."
        )
    return kernel


def _span(values: Array, axis: int) -> slice:
    """Return the least slice that has the same centre and all the light. Odd stays odd."""
    used = np.asarray(values.any(axis=tuple(set(range(values.ndim)) - {axis})))
    centre = used.size // 2
    first, last = np.flatnonzero(used)[[0, -1]]
    before, after = centre - first, last - centre
    if used.size % 2 == 0 and before > after:
        return slice(centre - before, centre + before)
    reach = max(before, after)
    return slice(centre - reach, centre + reach + 1)


def _scaled(values: Array) -> Array:
    kernel = np.array(values, dtype=np.float64, order="C")
    peak = np.abs(kernel).max()
    unit = kernel / peak  # So that no sum overflows.
    if abs(unit.sum()) <= ZERO_SUM * np.abs(unit).sum():
        raise InputError(
            "The kernel's values sum to 0, so this is an edge filter, not a blur. "
            "Choose a point-spread function."
        )
    if abs(unit.sum() - 1 / max(peak, 1e-300)) <= 1e-13 * abs(unit.sum()):
        return kernel  # Normalising twice changes no bit.
    return unit / unit.sum()


def _in_fft_order(values: Array) -> bool:
    """Tell whether the light is gathered around entry (0, 0) of a periodic frame."""
    if min(values.shape) < 4:
        return False
    light = np.abs(values, dtype=np.float64)
    light = (light - light.min()) / light.max()
    light[light < 0.05 * light.max()] = 0  # Noise and wings say nothing of where the peak is.
    wraps = (light[0].any() and light[-1].any()) or (light[:, 0].any() and light[:, -1].any())
    if not wraps:
        return False
    ratio = _spread(np.fft.fftshift(light)) / _spread(light)
    on_four_corners = light[0, 0] == light.max() and light[[0, -1], [-1, 0]].all()
    return bool((on_four_corners and ratio < 0.5) or (min(values.shape) >= 8 and ratio < 0.15))


def _spread(light: Array) -> float:
    """Return the second moment about the centre."""
    rows, columns = (np.arange(side) - side // 2 for side in light.shape)
    return float(light.sum(axis=1) @ rows**2 + light.sum(axis=0) @ columns**2)
