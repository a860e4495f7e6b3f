"""A kernel of any shape, such as the path of a shaking camera, found from coarse to fine."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.frame import SOFTNESS, Frame, Sketch
from tvrestore.imaging.psf.blind.squares import centred, framed, reach, rescaled

WINDOW_SIDE = 640  # Each level works on a window this large, whatever the size of the picture.
ZOOM = math.sqrt(2)  # From one level to the next.
COARSEST_SCENE = 48  # In fewer pixels a kernel takes the shape of the scene itself.
COARSEST_KERNEL = 5
LARGEST_KERNEL = 301  # That the automatic size reaches.
FINEST_KERNEL = 101  # A larger one is found at this size and enlarged.
ROOM = 7  # Pixels by which a kernel may grow on each side at each level.
ROUNDS, LAST_ROUNDS = 6, 8  # Alternations at each coarse level, and at the finest.

# The price of an edge pixel starts near the scene's contrast and falls, so that only the boldest
# edges guide the first kernels. It stays well above the noise's variance.
FIRST_WEIGHT, LAST_WEIGHT = 4e-2, 1e-3  # At most.
NOISE_WEIGHT = 10
LEAST_EDGES = 0.01  # Of the pixels. With fewer, the price is lowered.

# Of the kernel's typical brightness, at the coarse levels and at the finest. Its peak would not do:
# where the camera paused, that is far above the rest of the path.
FAINT, LAST_FAINT = 0.11, 0.04
STRAY = 0.02  # Of the kernel's light.
# A kernel whose sketch costs this many times that of no blur has copied a pattern of the scene,
# such as brickwork. The next level starts afresh. On fine levels a true kernel can cost as much.
LOST = 1.3
LOST_SCENE = 220  # The largest side at which that is checked.


def shake_steps(scene: Evidence, size: int | None) -> Iterator[tuple[float, Array]]:
    """Yield the part of the work that is done and the kernel so far, at the scene's own scale.

    The kernel's frame follows its light from level to level, up to a little over `size`.
    """
    shortest = min(scene.pixels.shape)
    limit = min(shortest // 4, LARGEST_KERNEL) if size is None else min(size + 6, shortest - 2)
    shrink = min(limit / COARSEST_KERNEL, shortest / COARSEST_SCENE)
    levels = max(math.ceil(math.log(shrink, ZOOM)), 0)
    scales = [ZOOM**-level for level in range(levels, -1, -1)]
    rounds = [ROUNDS] * levels + [LAST_ROUNDS]
    areas = [min(scale**2 * scene.pixels.size, WINDOW_SIDE**2) for scale in scales]
    work = np.cumsum(np.repeat(areas, rounds))
    contrast = _contrast(scene)
    first, last = min(1.5 * contrast, FIRST_WEIGHT), min(contrast / 5, LAST_WEIGHT)
    weights = np.geomspace(first, last, len(work))
    schedule = zip((work / work[-1]).tolist(), weights.tolist(), strict=True)

    kernel = np.ones((1, 1))
    for scale, count in zip(scales, rounds, strict=True):
        room = ROOM if scale > scales[0] else COARSEST_KERNEL - 1
        side = min(math.ceil(limit * scale) | 1, 2 * (reach(kernel) + room) + 1)
        if side > FINEST_KERNEL:
            return
        kernel = framed(kernel, side)
        view = scene.scaled(scale).window(WINDOW_SIDE)
        frame, noise = Frame(view, side), view.noise()
        softness, faint = (SOFTNESS, LAST_FAINT) if scale == 1 else (0, FAINT)
        floor = min(NOISE_WEIGHT * noise**2, FIRST_WEIGHT)
        for _ in range(count):
            done, weight = next(schedule)
            sketch = _sketch(frame, kernel, max(weight, floor), max(weight / 10, floor), softness)
            kernel = centred(
                _pruned(frame.fit_kernel(sketch, kernel, softness, noise), faint), side
            )
            yield done, rescaled(kernel, 1 / scale)
        is_coarse = scale < 1 and scale * shortest < LOST_SCENE
        if is_coarse and frame.cost_ratio(kernel, max(weight, floor), 0) > LOST:
            kernel = np.ones((1, 1))
        kernel = rescaled(kernel, ZOOM)


def _contrast(scene: Evidence) -> float:
    """Return the mean squared gradient of a thumbnail, in which little of the blur is left."""
    thumbnail = scene.scaled(min(64 / min(scene.pixels.shape), 1)).pixels
    return max(sum(float(np.mean(np.diff(thumbnail, axis=axis) ** 2)) for axis in (0, 1)), 1e-4)


def _sketch(frame: Frame, kernel: Array, weight: float, least: float, softness: float) -> Sketch:
    """Sketch at `weight`, or at a lower one if that keeps too few edges to fit a kernel to."""
    sketch = frame.sketch(kernel, weight, softness)
    while np.mean(sketch.edges != 0) < LEAST_EDGES and (weight := weight / 3) > least:
        sketch = frame.sketch(kernel, weight, softness)
    return sketch


def _pruned(kernel: Array, faint: float) -> Array:
    """Drop faint entries and stray islands, which are the scene's texture and not its blur."""
    kernel = np.where(kernel > faint * np.average(kernel, weights=kernel), kernel, 0)
    islands, _ = ndimage.label(kernel, np.ones((3, 3)))
    light = np.bincount(islands.ravel(), kernel.ravel())
    return kernel * (light[islands] >= min(STRAY * light.sum(), light.max()))
