"""A kernel of any shape, such as the path of a shaking camera, found from coarse to fine."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvrestore.arrays import Array
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.frame import SOFTNESS, Frame, Sketch
from tvrestore.imaging.psf.blind.squares import centred, enlarged, framed, reach, rescaled

# The side of the window that a level works on, for a draft and for the polish of the best draft.
DRAFT_SIDE, POLISH_SIDE = 320, 480
KERNELS_A_WINDOW, WIDEST_WINDOW = 6, 640  # A long kernel needs a wider one.
ZOOM = math.sqrt(2)  # From one level to the next.
COARSEST_SCENE = 48  # In fewer pixels a kernel takes the shape of the scene itself.
COARSEST_KERNEL = 5
DRAFT_KERNEL, FINEST_KERNEL = 65, 101  # A larger one is found at this size and enlarged.
ROOM = 7  # Pixels by which a kernel may grow on each side at each level.
REGROWN_KERNEL, WIDE_ROOM = 25, 12  # The side and the room with which a long kernel starts again.
ROUNDS, POLISH_ROUNDS = 4, 8  # Alternations at each level.
STEPS, POLISH_STEPS = 28, 60  # Of each fit of the kernel.
POLISH_PRICE = 2 / 3  # Of a draft's last. With these three, Levin's captures gain 0.4 dB.
MOMENTUM = 0.5  # The alternation creeps, so each step is carried on by this share of itself.
RIDGE = 0.05  # Of the edges' energy; it keeps a kernel from breaking into dots.
# Dense lights and textures pass for sharp, and draw a kernel into one pixel. This holds it open.
STRONG_RIDGE = 1.0

# The price of an edge pixel starts near the scene's contrast and falls, so that only the boldest
# edges guide the first kernels. It stays well above the noise's variance.
FIRST_WEIGHT, LAST_WEIGHT = 4e-2, 1.5e-3  # At most.
NOISE_WEIGHT = 10
LEAST_EDGES = 0.01  # Of the pixels. With fewer, the price is lowered.

# Of the kernel's typical brightness, at the coarse levels and at the finest. Its peak would not do:
# where the camera paused, that is far above the rest of the path.
FAINT, LAST_FAINT = 0.11, 0.04
HAZE = 0.4  # Of the geometric mean of its brightness, which a pause raises less.
STRAY = 0.02  # Of the kernel's light.
# A kernel whose sketch costs this many times that of no blur has copied a pattern of the scene,
# such as brickwork. The next level starts afresh. On fine levels a true kernel can cost as much.
LOST = 1.3
LOST_SCENE = 220  # The largest side at which that is checked.


@dataclass(frozen=True, eq=False)
class Trace:
    """A `kernel` for the copy of a `scene` that is made smaller by `scale`."""

    scene: Evidence
    kernel: Array
    scale: float = 1.0

    def enlarged(self) -> Array:
        """Return the kernel at the scene's own scale, with no empty margin."""
        return enlarged(self.kernel, 1 / self.scale)


Show = Callable[[Trace], None]  # Is given each new kernel, and may raise to stop the work.


def draft(scene: Evidence, limit: int, show: Show, ridge: float = RIDGE) -> Trace:
    """Find a kernel from nothing. Its frame follows its light from level to level, to `limit`."""
    shortest = min(scene.pixels.shape)
    shrink = min(limit / COARSEST_KERNEL, shortest / COARSEST_SCENE)
    levels = max(math.ceil(math.log(shrink, ZOOM)), 0)
    rooms = [COARSEST_KERNEL - 1] + [ROOM] * levels
    start = Trace(scene, np.ones((1, 1)), ZOOM**-levels)
    return _descended(start, rooms, _weights(scene), limit, show, ridge)


def regrown(trace: Trace, limit: int, show: Show) -> Trace:
    """Take a long kernel back to a coarse copy, with room for a faint tail that it has missed."""
    levels = max(round(math.log(len(trace.enlarged()) / REGROWN_KERNEL, ZOOM)), 1)
    first, last = _weights(trace.scene)
    return _descended(trace, [WIDE_ROOM] * (levels + 1), (min(first, 3 * last), last), limit, show)


def _descended(
    trace: Trace,
    rooms: list[int],
    weights: tuple[float, float],
    limit: int,
    show: Show,
    ridge: float = RIDGE,
) -> Trace:
    """Work through one level for each of `rooms`, down to the scene's own scale if that fits."""
    all_prices = np.geomspace(*weights, len(rooms) * ROUNDS).reshape(-1, ROUNDS).tolist()
    for level, room, prices in zip(reversed(range(len(rooms))), rooms, all_prices, strict=True):
        start = _framed_at(trace, ZOOM**-level, room, limit)
        if len(start.kernel) > DRAFT_KERNEL:
            break
        trace = _alternated(start, prices, DRAFT_SIDE, ridge, show, is_last=level == 0)
    return trace


def cleaned(trace: Trace) -> Trace:
    """Return a kernel without the haze around its path."""
    kernel = trace.kernel
    usual = np.exp(np.average(np.log(kernel + 1e-12), weights=kernel))
    kernel = _pruned(kernel * (kernel > HAZE * usual), 0)
    return Trace(trace.scene, centred(kernel, len(kernel)), trace.scale)


def polished(trace: Trace, limit: int, show: Show, ridge: float) -> Trace:
    """Refine a draft on a wider window, at the finest scale that its length allows."""
    weight = _weights(trace.scene)[1]
    while True:
        finer = _framed_at(trace, min(trace.scale * ZOOM, 1), ROOM, limit)
        if trace.scale > 0.99 or len(finer.kernel) > FINEST_KERNEL:
            break
        trace = _alternated(finer, [weight] * 2, DRAFT_SIDE, 4 * RIDGE, show, is_last=False)
    start = _framed_at(trace, trace.scale, ROOM // 2, limit)
    prices = [POLISH_PRICE * weight] * POLISH_ROUNDS
    return _alternated(start, prices, POLISH_SIDE, ridge, show, is_last=True, steps=POLISH_STEPS)


def retraced(trace: Trace, show: Show, within: int, rounds: int = ROUNDS) -> Trace:
    """Refine a kernel whose path is known, keeping its light `within` some pixels of that."""
    kernel = framed(trace.kernel, 2 * (reach(trace.kernel) + within) + 1)
    path = ndimage.binary_dilation(kernel > 0, iterations=within)
    weights = [2 * _weights(trace.scene)[1]] * rounds
    start = Trace(trace.scene, kernel, trace.scale)
    return _alternated(start, weights, POLISH_SIDE, RIDGE, show, is_last=True, path=path)


def adapted(trace: Trace, show: Show) -> Trace:
    """Refine the kernel of a whole picture for one part of it, which is the trace's scene."""
    weights, limit = [2 * _weights(trace.scene)[1]] * ROUNDS, min(trace.scene.pixels.shape) // 2
    # On a smaller copy the two differ by fewer pixels, and the one can move to the other.
    for scale, ridge in ((trace.scale / 2, 4 * RIDGE), (trace.scale, RIDGE)):
        start = _framed_at(trace, scale, ROOM // 2 + 1, limit)
        trace = _alternated(start, weights, DRAFT_SIDE, ridge, show, is_last=ridge == RIDGE)
    return trace


def _framed_at(trace: Trace, scale: float, room: int, limit: int) -> Trace:
    kernel = rescaled(trace.kernel, scale / trace.scale)
    side = min(math.ceil(limit * scale) | 1, 2 * (reach(kernel) + room) + 1)
    return Trace(trace.scene, framed(kernel, max(side, 3)), scale)


def _alternated(
    start: Trace,
    weights: Sequence[float],
    window: int,
    ridge: float,
    show: Show,
    *,
    is_last: bool,
    path: Array | None = None,
    steps: int = STEPS,
) -> Trace:
    """Sketch the scene and fit the kernel to the sketch, once for each price of an edge."""
    kernel, side = start.kernel, len(start.kernel)
    window = min(max(window, KERNELS_A_WINDOW * side), WIDEST_WINDOW)
    view = start.scene.scaled(start.scale).window(window)
    frame, noise = Frame(view, side), view.noise()
    softness, faint = (SOFTNESS, LAST_FAINT) if is_last else (0, FAINT)
    floor = min(NOISE_WEIGHT * noise**2, FIRST_WEIGHT)
    for count, weight in enumerate(weights):
        sketch = _sketch(frame, kernel, max(weight, floor), max(weight / 10, floor), softness)
        fitted = frame.fit_kernel(sketch, kernel, softness, noise, ridge, steps)
        if 0 < count < len(weights) - 1:
            fitted = np.maximum(fitted + MOMENTUM * (fitted - kernel), 0)
        if path is None:
            kernel = centred(_pruned(fitted, faint), side)
        elif (fitted * path).any():
            kernel = framed(_pruned(fitted * path, faint), side)
        show(Trace(start.scene, kernel, start.scale))
    is_coarse = not is_last and start.scale * min(start.scene.pixels.shape) < LOST_SCENE
    if is_coarse and frame.cost_ratio(kernel, max(weight, floor), 0) > LOST:
        kernel = np.ones((1, 1))
    return Trace(start.scene, kernel, start.scale)


def _weights(scene: Evidence) -> tuple[float, float]:
    """Return the first and the last price of an edge pixel."""
    contrast = _contrast(scene)
    return min(1.5 * contrast, FIRST_WEIGHT), min(contrast / 5, LAST_WEIGHT)


def _contrast(scene: Evidence) -> float:
    """Return the mean squared gradient of a thumbnail, in which little of the blur is left."""
    thumbnail = scene.scaled(min(64 / min(scene.pixels.shape), 1)).pixels
    return max(sum(float(np.mean(np.diff(thumbnail, axis=axis) ** 2)) for axis in (0, 1)), 1e-4)


def _sketch(frame: Frame, kernel: Array, weight: float, least: float, softness: float) -> Sketch:
    """Sketch at `weight`, or at a lower one if that keeps too few edges to fit a kernel to."""
    sketch = frame.sketch(kernel, weight, softness)
    while sketch.share < LEAST_EDGES and (weight := weight / 3) > least:
        sketch = frame.sketch(kernel, weight, softness)
    return sketch


def _pruned(kernel: Array, faint: float) -> Array:
    """Drop faint entries and stray islands, which are the scene's texture and not its blur."""
    kernel = np.where(kernel > faint * np.average(kernel, weights=kernel), kernel, 0)
    islands, _ = ndimage.label(kernel, np.ones((3, 3)))
    light = np.bincount(islands.ravel(), kernel.ravel())
    return kernel * (light[islands] >= min(STRAY * light.sum(), light.max()))
