"""The 25 kappas beside PyProximal, one refinement step beside SciPy's FFTs, and the proven gaps."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from scipy import fft

from benchmarks.primal_dual import Peer
from benchmarks.report import table, timed
from benchmarks.scenes import blurs, capture
from tvrestore import deblur
from tvrestore.imaging.admm import loops as refinement_loops
from tvrestore.imaging.admm.refinement import Refinement
from tvrestore.imaging.deblur import warm_up
from tvrestore.imaging.picture.capture import CHROMA_WEIGHT, luma_and_chroma
from tvrestore.imaging.psf.normalise import normalise_kernel

ACCURACY = 0.005
TUNING_SIDE = 128
RACE = ["blur", "tvrestore, s", "its worst error", "PyProximal, s", "its steps", "ratio"]
WARM_UP = """
import time
from tvrestore.imaging.deblur import warm_up
start = time.perf_counter()
warm_up()
print(time.perf_counter() - start)
"""


def optimised_planes(picture, kernel, kappa):
    """Yield grey, or luma and chroma, each with its kappas and their optima to within 0.01%."""
    planes = luma_and_chroma(np.moveaxis(np.atleast_3d(picture), 2, 0))
    for plane, weight in zip(planes, (1, CHROMA_WEIGHT, CHROMA_WEIGHT), strict=False):
        reference = deblur(plane, kernel, weight * kappa, tolerance=ACCURACY / 50)
        yield plane, reference.kappas, reference.objectives


def speed(colour=False):
    for name, kernel, noise in blurs():
        kernel = normalise_kernel(kernel)
        small, kappa = capture(kernel, noise, TUNING_SIDE, colour=colour)
        ratios = [
            Peer(plane, kernel).best_ratio(kappas[::-1], (1 + ACCURACY) * optima[::-1])
            for plane, kappas, optima in optimised_planes(small, kernel, kappa)
        ]
        picture, kappa = capture(kernel, noise, 512, colour=colour)
        planes = list(optimised_planes(picture, kernel, kappa))
        theirs, steps = np.sum(
            [
                Peer(plane, kernel).solve(kappas[::-1], (1 + ACCURACY) * optima[::-1], ratio)
                for (plane, kappas, optima), ratio in zip(planes, ratios, strict=True)
            ],
            axis=0,
        )
        ours, path = timed(partial(deblur, picture, kernel, kappa), repeats=3)
        error = (path.objectives / sum(optima for *_, optima in planes) - 1).max()
        figures = f"{ours:.2f}", f"{error:.2%}", f"{theirs:.1f}", f"{steps:.0f}"
        yield name, *figures, f"{theirs / ours:.1f}×"


def step_cost():
    _, kernel, noise = blurs()[0]
    picture, kappa = capture(kernel, noise, 512)
    for boundary in ("free", "zero"):
        refinement = Refinement(picture, np.ones(picture.shape, bool), kernel, boundary, kappa)
        plane = np.random.default_rng(0).random(refinement.grid.shape, np.float32)

        def four_ffts(plane=plane):
            for _ in range(2):
                fft.irfft2(fft.rfft2(plane), plane.shape, overwrite_x=True)

        step, floor = np.min(
            [[timed(refinement.step)[0], timed(four_ffts)[0]] for _ in range(100)], 0
        )
        yield boundary, f"{1e3 * step:.2f}", f"{1e3 * floor:.2f}", f"{step / floor:.2f}×"


def vector_loops():
    """Compile each fused loop afresh, since cached code cannot be inspected."""
    for name in ("update_fit", "update_differences", "update_frame"):
        loop = getattr(refinement_loops, name)
        twin = type(loop)(loop.py_func, targetoptions=loop.targetoptions)
        twin.compile(loop.signatures[0])
        code = twin.inspect_llvm(loop.signatures[0])
        lanes = [n for n in (4, 8, 16) if f"<{n} x float>" in code and "vector.body" in code]
        yield name, max(lanes, default=1)


def gaps():
    for name, kernel, noise in blurs():
        for boundary in ("free", "zero"):
            picture, kappa = capture(kernel, noise, 256, boundary)
            (plain_time, plain), (time, proven) = (
                timed(
                    lambda c=c, a=(picture, kernel, kappa), b=boundary: deblur(
                        *a, boundary=b, certify=c
                    )
                )
                for c in (False, True)
            )
            gap = 1 - proven.lower_bounds / proven.objectives
            plain_gap = 1 - plain.lower_bound / plain.objectives[12]
            shares = (f"{share:.1%}" for share in (plain_gap, np.median(gap), gap.max()))
            yield name, boundary, *shares, f"{time / plain_time:.1f}×"


def compilation():
    with tempfile.TemporaryDirectory() as cache:
        for start in ("first run after installing", "later runs"):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            seconds = subprocess.check_output([sys.executable, "-c", WARM_UP], env=environment)
            yield start, f"{float(seconds):.1f}"


def main():
    warm_up()
    table("25 kappas at 512×512, to 0.5%", RACE, speed())
    table(
        "One refinement step",
        ["boundary", "step, ms", "four FFTs of SciPy, ms", "ratio"],
        step_cost(),
    )
    table("Fused loops", ["loop", "floats per instruction"], vector_loops())
    header = ["blur", "boundary", "working kappa", "`certify`: median", "worst of 25", "time"]
    table("Proven gaps at 256×256", header, gaps())
    table("Compiling or loading the loops", ["", "s"], compilation())


if __name__ == "__main__":
    main()
