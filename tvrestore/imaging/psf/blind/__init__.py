"""Find the blur of a picture from the picture alone. Importing this loads only numpy."""

from __future__ import annotations

from functools import partial

from numpy.typing import ArrayLike

from tvrestore.arrays import Array, Region
from tvrestore.errors import Cancelled, InputError
from tvrestore.imaging.picture.checks import checked_picture
from tvrestore.imaging.psf.found import Callback, FoundBlur, check_size

__all__ = ["KINDS", "FoundBlur", "estimate_kernel", "find_blur", "kernel_from_streak"]

KINDS = ("auto", "shake", "defocus", "motion")
LEAST_SIDE = 16  # Fewer pixels say nothing of a blur.


def estimate_kernel(
    image: ArrayLike, size: int | None = None, *, callback: Callback | None = None
) -> Array:
    """Estimate the kernel (PSF) that blurred a picture: camera shake, defocus or motion.

    In a field of stars the kernel is measured on the stars, and for a planet on its limb.

    Args:
        image: a grey, RGB or RGBA picture, in any units. NaN, transparent and clipped pixels are
            left out.
        size: the side of the kernel, at least the length of the blur. None chooses it.
        callback: called several times a second with the part of the work that is done and the
            kernel so far, or None. A true return raises `Cancelled`.

    Returns:
        A `size` x `size` kernel for true convolution: non-negative, of sum 1, with its centre of
        mass on entry `(size // 2, size // 2)`. If no blur is found, only that entry is lit.

    Raises:
        InputError: if `image` is no picture or has under 16 pixels a side, or `size` exceeds it.
        Cancelled: if the callback returns true.

    Example:
        >>> import tvrestore
        >>> from scipy.signal import fftconvolve
        >>> from skimage.data import camera
        >>> streak = tvrestore.read_kernel("motion:9,0")
        >>> blurred = fftconvolve(camera()[90:210, 160:280] / 255, streak, "valid")
        >>> kernel = tvrestore.estimate_kernel(blurred, 15)
        >>> kernel.shape, round(float(kernel[7].sum()), 1)  # The light lies along the middle row.
        ((15, 15), 1.0)
        >>> restored = tvrestore.restore(blurred, kernel, mismatch=0.002)
    """
    from tvrestore.imaging.psf.stars.field import kernel_from_sky

    check_size(size, _checked(image, None, None)[1].shape)
    pulse = callback and (lambda *_: callback(0.0, None))
    if (found := kernel_from_sky(image, size, callback=pulse)) is None:
        return find_blur(image, size=size, callback=callback).kernel.copy()
    if callback and callback(1.0, found.kernel):
        raise Cancelled
    return found.kernel.copy()


def find_blur(
    image: ArrayLike,
    *,
    size: int | None = None,
    kind: str = "auto",
    region: Region | None = None,
    mask: ArrayLike | None = None,
    callback: Callback | None = None,
) -> FoundBlur:
    """Find a blur of the given kind, or with "auto" the likeliest of them all or none.

    `mask` has the shape of the whole picture. The rest is as for `estimate_kernel`.
    """
    from tvrestore.imaging.psf.blind.progress import followed
    from tvrestore.imaging.psf.blind.scales import search_picture

    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of blur. Use one of {', '.join(KINDS)}.")
    colours, observed = _checked(image, mask, region)
    check_size(size, observed.shape)
    parts = region is None and size is None
    return followed(partial(search_picture, colours, observed, kind, size, parts=parts), callback)


def kernel_from_streak(
    image: ArrayLike,
    point: tuple[float, float],
    *,
    mask: ArrayLike | None = None,
    callback: Callback | None = None,
) -> FoundBlur:
    """Find camera shake from the streak that a light has drawn at `point`, a row and a column.

    The streak is merged with others of its shape and corrected by the picture's edges.
    """
    from tvrestore.imaging.psf.blind.progress import followed
    from tvrestore.imaging.psf.blind.scales import search_streak

    colours, observed = _checked(image, mask, None)
    rows, columns = observed.shape
    if not (-1 < point[0] < rows and -1 < point[1] < columns):
        raise InputError(
            f"Row {point[0]:g}, column {point[1]:g} is outside the {columns}x{rows} picture."
        )
    return followed(partial(search_streak, colours, observed, point), callback)


def _checked(
    image: ArrayLike, mask: ArrayLike | None, region: Region | None
) -> tuple[Array, Array]:
    """Return the channels of a picture or of its region, and which pixels are observed."""
    picture = checked_picture(image, mask)
    colours, observed = picture.colours, picture.observed
    if region is not None:
        colours, observed = colours[:, *region], observed[region]
    if min(observed.shape) < LEAST_SIDE:
        raise InputError(
            f"{observed.shape[1]}x{observed.shape[0]} pixels are too few to show a blur. "
            f"Give at least {LEAST_SIDE} a side, or give the kernel."
        )
    if not observed.any():
        raise InputError("No pixel there is observed. Choose another region, or clear the mask.")
    return colours, observed
