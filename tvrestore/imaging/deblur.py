"""Deblurring along a grid of 25 kappas."""

import time
from collections.abc import Callable

import numpy as np
import psutil
from numpy.typing import ArrayLike

from tvrestore.cancelling import Pulse, watch
from tvrestore.errors import Cancelled, InputError
from tvrestore.imaging.admm import blending
from tvrestore.imaging.admm.planes import Planes
from tvrestore.imaging.cndg.paths import AcceleratedPath, paper_path
from tvrestore.imaging.kappa.grid import GRID, central_kappa
from tvrestore.imaging.kappa.scoreboard import Scoreboard
from tvrestore.imaging.result import DeblurPath
from tvrestore.imaging.task import MISMATCH, Task, positive
from tvrestore.options import Boundary, Method
from tvrestore.solvers.driver import Ending

_GRID_MOVES = 3
_WORKING_BYTES = 450  # For a pixel of one plane, beside the results; see benchmarks/scaling.py.
_MEMORY_SHARE = 0.7  # Of the memory that is free.


def deblur(
    image: ArrayLike,
    kernel: ArrayLike,
    kappa: float | None = None,
    *,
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
) -> DeblurPath:
    """Minimise `0.5*||Ax - b||^2 + kappa*TV(x)` for 25 kappas around a working one.

    Args:
        image: grey, RGB or RGBA, channels last. For kappa and the objective, integers count as
            scaled to [0, 1]; the results are floats in the units of `image`, never clipped.
        kernel: what one bright pixel blurs to, with entry (rows//2, columns//2) on that pixel.
        kappa: the centre of the grid. Without it the centre follows from the noise, and the grid
            moves if the suggested result is at one of its ends.
        method: "paper" is section 7.3 of the reference; "accelerated" adds a refinement to it.
        boundary: "free" makes no guess about what lies outside the frame; "zero" takes it as black.
        memory: the number of points that COCndGM remembers.
        tolerance: the relative error of the objectives to aim for, and the stopping rule's epsilon.
        mask: true where a pixel is unobserved, as are NaN, infinite and transparent ones.
        callback: called on this thread, several times a second, with the path so far. If it returns
            true, the run ends with the best results so far and the status "cancelled".
        linear_light: the values are sRGB; undo the blur in linear light, then encode again.
        clipped: white is a clipped highlight, so the light there may have been brighter.
        mismatch: how far the picture departs from the model, as a part of its contrast. No sharper
            result is suggested than suits it. Take 0.002 for an estimated kernel, 0.008 for a JPEG.
        certify: prove a tight lower bound for each kappa, which takes several times as long.

    Example:
        >>> step = np.repeat([[0.0] * 8 + [1.0] * 8], 16, axis=0)
        >>> deblur(step, [[1.0]], kappa=0.8).images[12][0, [0, -1]].round(2)
        array([0.1, 0.9])

    Reference:
        Harchaoui, Juditsky and Nemirovski, Conditional gradient algorithms for norm-regularized
        smooth convex optimization, Mathematical Programming 152 (2015).
    """
    started = time.perf_counter()
    task = Task.of(
        image,
        kernel,
        method=method,
        boundary=boundary,
        memory=memory,
        tolerance=tolerance,
        mask=mask,
        linear_light=linear_light,
        clipped=clipped,
        mismatch=mismatch,
    )
    _check_memory(task)
    centre = central_kappa(task) if kappa is None else positive("kappa", kappa)
    for _ in range(1 + _GRID_MOVES):
        path = _run(task, Scoreboard(task, centre, started), callback, certify)
        if kappa is not None or 0 < path.suggested < len(GRID) - 1:
            break
        if path.status == "cancelled":
            break
        centre = float(path.kappas[path.suggested])
    if callback is not None and path.status != "cancelled":
        callback(path)
    return path


def warm_up() -> None:
    """Compile every loop, or load it from the cache, so that the first real run need not."""
    picture = np.random.default_rng(0).random((12, 12))
    deblur(picture, np.ones((3, 3)), 0.05, boundary="zero", tolerance=0.2)
    blending.warm_up()


def _run(
    task: Task, record: Scoreboard, callback: Callable[[DeblurPath], object] | None, certify: bool
) -> DeblurPath:
    def work(pulse: Pulse) -> Ending:
        patch = Planes.of(task, float(np.median(record.kappas)), pulse)
        if task.method == "paper":
            return paper_path(patch, record, pulse)
        return AcceleratedPath(patch, record, pulse, certify=certify).run()

    try:
        return record.snapshot(watch(work, lambda: callback and callback(record.snapshot())))
    except Cancelled:
        return record.snapshot("cancelled")


def _check_memory(task: Task) -> None:
    capture = task.capture
    rows, columns = capture.shape[:2]
    padded = int(np.prod(np.add((rows, columns), task.kernel.shape), dtype=np.int64))
    remembered = 16 * min(task.memory, 150) if task.method == "paper" else 0
    needed = len(capture.weights) * padded * (_WORKING_BYTES + remembered)
    needed += len(GRID) * capture.pixels.size * capture.result_type.itemsize
    available = psutil.virtual_memory().available
    if needed > _MEMORY_SHARE * available:
        raise InputError(
            f"25 results of {columns} x {rows} pixels need about {needed / 1e9:.1f} GB, and "
            f"{available / 1e9:.1f} GB are free. Choose kappa on a part of the picture, then call "
            "restore, which works in tiles."
        )
