"""`deblur`: 25 results along a grid of kappas."""

from __future__ import annotations  # So that help() shows the short names of types.

import warnings
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.imaging.admm import blending
from tvrestore.imaging.exploring import Exploration, explore
from tvrestore.imaging.options import Layer, Options, SceneName
from tvrestore.imaging.result import DeblurPath
from tvrestore.imaging.task import MISMATCH, Task
from tvrestore.options import Boundary, Method


def deblur(
    image: ArrayLike,
    kernel: ArrayLike,
    kappa: float | None = None,
    *,
    scene: SceneName = "plain",
    method: Method = "accelerated",
    boundary: Boundary = "free",
    memory: int = 48,
    tolerance: float = 0.005,
    mask: ArrayLike | None = None,
    callback: Callable[[DeblurPath], object] | None = None,
    linear_light: bool = False,
    clipped: bool = False,
    mismatch: float = MISMATCH,
    certify: bool = False,
    star_width: float | None = None,
    grain: float | None = None,
    layer: Layer = "all",
    demosaic: bool = False,
    spacing: tuple[float, ...] | None = None,
) -> DeblurPath:
    """Take a known blur out of a picture, and give 25 results from sharpest to smoothest.

    This is deconvolution with total variation: each result minimises
    `0.5*||Ax - b||^2 + kappa*TV(x)` for one kappa. For a single result, or a large picture, call
    `restore`.

    Args:
        image: Grey, RGB or RGBA, with the channels last. With a 3-D kernel, a volume (z, y, x).
            For kappa and the objective, integers count as scaled to [0, 1].
        kernel: The point-spread function (PSF): what one bright pixel blurs to, with the entry
            `shape // 2` on that pixel.
        kappa: The middle one of the 25 weights; more is smoother. Without it, it follows from the
            noise, and the grid moves if the suggested result is at one of its ends.
        scene: What the picture shows: "plain", "photo", "astronomy" or "microscopy". Each has a
            model of its own. A volume is always restored as microscopy.
        method: "paper" is section 7.3 of the reference; "accelerated" adds a refinement to it.
        boundary: "free" makes no guess about what lies outside the frame; "zero" takes it as black.
        memory: The number of points that the method remembers.
        tolerance: How far above its least value an objective may stay, as a part of that value.
        mask: True where a pixel is unobserved. NaN, infinite and transparent pixels are, too.
        callback: Called on this thread, several times a second, with the path so far. If it returns
            true, the run ends with the best results so far and the status "cancelled".
        linear_light: The values are sRGB. Undo the blur in linear light, then encode again.
        clipped: White is a clipped highlight, so the light there may have been brighter.
        mismatch: How far the picture departs from the model, as a part of its contrast. No sharper
            result is suggested than suits it. Take 0.002 for an estimated kernel, 0.008 for a JPEG.
        certify: Prove a tight lower bound for each kappa, which takes several times as long.
        star_width: For astronomy, the width of the restored stars at half height, in pixels.
        grain: For astronomy, how much of the picture's own noise is kept, from 0 to 1.
        layer: For astronomy, "all", "stars" or "starless".
        demosaic: For astronomy, give a colour camera's raw frame back in colour.
        spacing: For a volume, the sides of a voxel along z, y and x, in any one unit.

    Returns:
        A path. Its `images` are 25 float arrays in the shape and units of `image`, never clipped,
        and `images[suggested]` is the one to look at first.

    Raises:
        InputError: The picture, the kernel or a setting cannot be used, or 25 results would not fit
            in the free memory.

    Example:
        >>> import tvrestore
        >>> from scipy.ndimage import convolve
        >>> from skimage import data
        >>> sharp = data.camera()[100:180, 200:280] / 255
        >>> kernel = tvrestore.read_kernel("motion:9,30")
        >>> blurred = convolve(sharp, kernel)
        >>> path = tvrestore.deblur(blurred, kernel)
        >>> best = path.images[path.suggested]
        >>> bool((best - sharp).std() < (blurred - sharp).std() / 2)
        True

    Reference:
        Harchaoui, Juditsky and Nemirovski, Conditional gradient algorithms for norm-regularized
        smooth convex optimization, Mathematical Programming 152 (2015).
    """
    task = Task.of(image, kernel, Options.among(locals()), mask=mask, spacing=spacing)
    for notice in task.notices:
        warnings.warn(notice, stacklevel=2)
    follow = None if callback is None else lambda path: callback(_as_path(path))
    return _as_path(explore(task, callback=follow))


def _as_path(exploration: Exploration) -> DeblurPath:
    path = DeblurPath(**{each.name: getattr(exploration, each.name) for each in fields(DeblurPath)})
    is_slow = exploration.results.scene.finishes or len(exploration.results.tiles) > 1
    return path if is_slow else replace(path, images=tuple(path.images))


def warm_up() -> None:
    """Compile every loop, or load it from the cache, so that the first real run need not."""
    picture = np.random.default_rng(0).random((12, 12))
    deblur(picture, np.ones((3, 3)), 0.05, boundary="zero", tolerance=0.2)
    blending.warm_up()
