"""`restore`: one result, at any size."""

from __future__ import annotations  # So that help() shows the short names of types.

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.arrays import Array
from tvrestore.imaging.options import Layer, Options, SceneName
from tvrestore.imaging.restoring import restore_once
from tvrestore.imaging.task import MISMATCH, Task
from tvrestore.options import Boundary, Method


def restore(
    image: ArrayLike,
    kernel: ArrayLike,
    kappa: float | None = None,
    *,
    scene: SceneName = "plain",
    noise: float | None = None,
    method: Method = "accelerated",
    boundary: Boundary = "free",
    memory: int = 48,
    tolerance: float = 0.005,
    mask: ArrayLike | None = None,
    callback: Callable[[float], object] | None = None,
    linear_light: bool = False,
    clipped: bool = False,
    mismatch: float = MISMATCH,
    star_width: float | None = None,
    grain: float | None = None,
    layer: Layer = "all",
    demosaic: bool = False,
    spacing: tuple[float, ...] | None = None,
) -> Array:
    """Take a known blur out of a picture of any size, and give one result.

    It works in tiles on all cores, and needs little more memory than the picture and its result.
    The arguments that are not listed here are those of `deblur`.

    Args:
        image: Grey, RGB or RGBA, with the channels last. With a 3-D kernel, a volume (z, y, x).
        kernel: The point-spread function (PSF), such as `read_kernel` and `estimate_kernel` give.
        kappa: The weight of smoothness. Without it, it is chosen on representative regions.
        scene: What the picture shows: "plain", "photo", "astronomy" or "microscopy".
        noise: Instead of kappa, the standard deviation of the noise, in the units of kappa. The
            result is then the picture of least total variation whose blur fits that well.
        callback: Called on this thread with the part that is done, from 0 to 1.

    Returns:
        Floats in the shape and units of `image`, never clipped. What the scene noticed on the way,
        such as hot pixels, is given as a `UserWarning`.

    Raises:
        InputError: The picture, the kernel or a setting cannot be used.
        Cancelled: The callback returned true.

    Example:
        >>> import tvrestore
        >>> from scipy.ndimage import convolve
        >>> from skimage import data
        >>> sharp = data.camera()[100:180, 200:280] / 255
        >>> kernel = tvrestore.read_kernel("disc:3")
        >>> blurred = convolve(sharp, kernel)
        >>> result = tvrestore.restore(blurred, kernel)
        >>> bool((result - sharp).std() < (blurred - sharp).std() / 1.5)
        True
    """
    task = Task.of(image, kernel, Options.among(locals()), mask=mask, spacing=spacing)
    finished, _ = restore_once(task, callback=callback)
    for notice in finished.notices:
        if notice != finished.facts.get("summary"):
            warnings.warn(notice, stacklevel=2)
    return np.require(finished.picture, requirements=["C", "W"])
