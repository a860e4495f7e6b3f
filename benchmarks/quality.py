"""How good the pictures are: the suggested kappa, colour, real captures and unknown blurs.

Name sections to run only those, as in `python -m benchmarks.quality colour blind`.
"""

import sys
import time
from functools import partial

import numpy as np
from scipy.signal import fftconvolve
from skimage import data as samples

from benchmarks.filters import NAMES, filter_scores
from benchmarks.report import table
from benchmarks.scoring import aligned_psnr, data_folder, levin_captures, psnr
from tvrestore import deblur, estimate_kernel
from tvrestore.imaging.psf.blind import find_blur
from tvrestore.imaging.psf.models import kernel_from_spec, parse_spec

SIDE = 256
NOISES = (0.005, 0.02, 0.05)
PLACES = {  # Where each of scikit-image's pictures is cut.
    "camera": (60, 130),
    "astronaut": (20, 100),
    "coffee": (60, 170),
    "chelsea": (20, 100),
    "coins": (20, 60),
}


def picture(name, *, colour=False):
    top, left = PLACES[name]
    pixels = getattr(samples, name)()[top : top + SIDE, left : left + SIDE] / 255
    return pixels if colour or pixels.ndim == 2 else pixels.mean(axis=2)


def shake_kernel(seed, side=21):
    """Return the trace of a random walk with inertia."""
    path = np.random.default_rng(seed).normal(size=(2, 2000)).cumsum(axis=1)
    path = (path - 0.8 * path.mean(axis=1, keepdims=True)).cumsum(axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path = path / np.abs(path).max() * (side // 2 - 1) + side // 2
    rows, columns = np.maximum(1 - np.abs(path[:, None] - np.arange(side)[:, None]), 0)
    return rows @ columns.T / path.shape[1]


def simulate(scene, kernel, noise):
    """Return the sharp and the captured picture. Light enters from beyond their frame."""
    blurred = fftconvolve(scene, kernel if scene.ndim == 2 else kernel[..., None], "valid")
    top, left = (side // 2 for side in kernel.shape)
    sharp = scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]
    return sharp, blurred + np.random.default_rng(0).normal(0, noise, blurred.shape)


def path_scores(path, score):
    """Return the scores of the suggested and of the best result, and if that is at an end."""
    scores = [score(image) for image in path.images]
    return scores[path.suggested], max(scores), np.argmax(scores) in (0, len(scores) - 1)


def suggestion():
    kernels = {
        "Gaussian, sigma 1.6": kernel_from_spec("gaussian:1.6"),
        "motion, 15 pixels": kernel_from_spec("motion:15,30"),
        "shake": shake_kernel(1),
    }
    results = {}
    for label, kernel in kernels.items():
        for noise in NOISES:
            for name in ("camera", "astronaut", "coffee"):
                sharp, blurred = simulate(picture(name), kernel, noise)
                score = partial(psnr, sharp=sharp)
                ours = path_scores(deblur(blurred, kernel), score)
                row = (*ours, *filter_scores(blurred, kernel, score))
                results.setdefault((label, f"{noise:.1%}"), []).append(row)
    results["all", ""] = [row for rows in results.values() for row in rows]
    table(
        "The suggested kappa on simulated captures (mean PSNR in dB)",
        ["kernel", "noise", "suggested", "best of 25", "loss", "best at an end", *NAMES],
        [[*labels, *_summary(rows)] for labels, rows in results.items()],
    )


def _summary(rows):
    suggested, best, _, *filters = np.mean(rows, axis=0)
    ends = f"{sum(row[2] for row in rows)} of {len(rows)}"
    return suggested, best, best - suggested, ends, *filters


def colour():
    rows = []
    for name in ("astronaut", "coffee", "chelsea"):
        for label, kernel in (
            ("gaussian:1.6", kernel_from_spec("gaussian:1.6")),
            ("shake", shake_kernel(1)),
        ):
            sharp, blurred = simulate(picture(name, colour=True), kernel, 0.02)
            together = deblur(blurred, kernel)
            apart = [deblur(blurred[..., channel], kernel) for channel in range(3)]
            ours = psnr(together.images[together.suggested], sharp)
            plain = psnr(np.dstack([path.images[path.suggested] for path in apart]), sharp)
            rows.append([name, label, ours, plain, ours - plain])
    table(
        "Colour at 2% noise, each at its suggested kappa (PSNR in dB)",
        ["picture", "kernel", "luma and chroma", "R, G and B apart", "gain"],
        [*rows, ["mean", "", *np.mean([row[2:] for row in rows], axis=0)]],
    )


def captures(data):
    rows = {3: [], 1: []}
    for capture in levin_captures(data):
        path = deblur(capture.blurred, capture.kernel)
        for order, scores in rows.items():
            score = partial(aligned_psnr, sharp=capture.sharp, order=order)
            filters = filter_scores(capture.blurred, capture.kernel, score)
            scores.append((*path_scores(path, score), *filters))
    table(
        f"{len(rows[3])} real captures with their measured kernels (mean PSNR in dB)",
        ["shifted", "suggested", "best of 25", "loss", "best at an end", *NAMES],
        [["by cubic splines", *_summary(rows[3])], ["bilinearly", *_summary(rows[1])]],
    )


def blind(data):
    scores, seconds = {}, []
    for capture in levin_captures(data):
        score = partial(aligned_psnr, sharp=capture.sharp)
        started = time.perf_counter()
        kernel = estimate_kernel(capture.blurred, 31)
        seconds.append(time.perf_counter() - started)
        suggested, best, _ = path_scores(deblur(capture.blurred, kernel), score)
        smoother = deblur(capture.blurred, kernel, mismatch=0.002)
        scores[capture.name] = (
            score(capture.blurred),
            suggested,
            score(smoother.images[smoother.suggested]),
            best,
            *filter_scores(capture.blurred, kernel, score),
        )
    labels = ["the capture", "suggested", "suggested, `mismatch=0.002`", "best of 25", *NAMES]
    table(
        f"Real captures with kernels estimated at size 31, in {np.mean(seconds):.1f} s each (dB)",
        ["result", "mean", "worst", "worst capture"],
        [
            [label, column.mean(), column.min(), list(scores)[column.argmin()]]
            for label, column in zip(labels, np.array(list(scores.values())).T, strict=True)
        ],
    )


def kinds():
    families = {
        "sharp": [None] * 5,
        "defocus": [f"disc:{radius}" for radius in (2.3, 3.6, 5.5, 8.2, 11.7)],
        "motion": [f"motion:{it}" for it in ("5.5,10", "9.3,62", "14,90", "21.6,135", "30.2,171")],
    }
    rows = []
    for kind, specs in families.items():
        errors = []
        for name, spec in zip(PLACES, specs, strict=True):
            kernel = kernel_from_spec(spec) if spec else np.ones((1, 1))
            found = find_blur(simulate(picture(name), kernel, 0.01)[1])
            if spec is None and found.kind == "sharp":
                errors.append([0])
            elif spec and found.spec and parse_spec(found.spec)[0] is parse_spec(spec)[0]:
                errors.append(np.abs(np.subtract(parse_spec(found.spec)[1], parse_spec(spec)[1])))
        worst = np.max(errors, axis=0) if errors and kind != "sharp" else []
        rows.append([kind, f"{len(errors)} of {len(specs)}", *[*worst, "", ""][:2]])
    table(
        "The kind of blur that `auto` chooses, at 1% noise",
        ["blur", "named rightly", "worst error of size, pixels", "of angle, degrees"],
        rows,
    )


def main(names=()):
    data = data_folder()
    for section in (suggestion, colour, kinds, captures, blind):
        if names and section.__name__ not in names:
            continue
        if section in (suggestion, colour, kinds):
            section()
        elif data:
            section(data)
        else:
            print(f"\nSkipped {section.__name__}: TVRESTORE_DATA names no folder of test files.")


if __name__ == "__main__":
    main(sys.argv[1:])
