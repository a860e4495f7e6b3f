from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, optimize

from tvrestore.imaging.photon.periodic import PeriodicBlur
from tvrestore.imaging.photon.splitting import PoissonSplitting
from tvrestore.threads import alone, shared_among


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_minimum_that_sequential_quadratic_programming_finds(seed):
    rng = np.random.default_rng(seed)
    kernel, floor, kappa = np.array([1, 3, 5, 2, 1]) / 12, 2.0, 0.05
    counts = rng.poisson(2 + np.convolve(200 * rng.random(24) ** 8, kernel, "valid")).astype(float)
    blur = PeriodicBlur(kernel, counts.shape, [4], [1.0])
    method = PoissonSplitting(blur, counts, counts, floor, 20)
    for each in (4 * kappa, kappa):  # The second is a warm start.
        list(islice(method.steps(each, lambda: None), 3000))

    (size,) = blur.shape
    matrix = ndimage.convolve1d(np.eye(size), kernel, axis=0, mode="wrap")[blur.frame]
    second = np.diff(np.eye(size), 2, axis=0)

    def objective(values):  # The point, then a bound on each of its bends.
        light = matrix @ values[:size]
        slope = np.append(matrix.T @ (1 - counts / light), np.full(size - 2, kappa))
        return (light - counts * np.log(light)).sum() + kappa * values[size:].sum(), slope

    sides = np.block([[second, np.eye(size - 2)], [-second, np.eye(size - 2)]])
    theirs = optimize.minimize(
        objective,
        np.full(2 * size - 2, 20.0),
        jac=True,
        method="SLSQP",
        bounds=[(floor, None)] * size + [(0, None)] * (size - 2),
        constraints=optimize.LinearConstraint(sides, 0),
        options={"maxiter": 1000, "ftol": 1e-11},
    )
    assert_allclose(method.estimate(), theirs.x[:size], atol=0.05)


@pytest.mark.parametrize("frame", [(7, 13, 30), (1, 20, 9), (33, 17)], ids=str)
def test_the_blur_of_a_grid_is_its_periodic_convolution(frame):
    rng = np.random.default_rng(frame)
    kernel = rng.random((3, 5, 4)[-len(frame) :])
    blur = PeriodicBlur(kernel, frame, [5] * len(frame), [1.0] * len(frame))
    point = rng.normal(size=blur.shape).astype(np.float32)
    direct = ndimage.convolve(point, kernel, mode="wrap")[blur.frame]
    assert_allclose(blur.onto_frame(point), direct, atol=1e-4)


def test_a_step_solves_its_equation():
    rng, frame, spacing = np.random.default_rng(0), (5, 6, 14), [2.5, 1.0, 1.2]
    kernel = rng.random((3, 3, 5)) / 20
    blur = PeriodicBlur(kernel, frame, [4] * 3, spacing)
    f, g = (rng.normal(size=shape).astype(np.float32) for shape in (frame, blur.shape))
    blurred, point = np.zeros_like(f), np.zeros_like(g)
    blur.step((f, g), (blurred, point), (0.3, 2.0, 1.5), (blur.room(), blur.room()), alone)

    def laplacian(x):
        seconds = (np.roll(x, 1, axis) - 2 * x + np.roll(x, -1, axis) for axis in range(3))
        return sum(second / step**2 for second, step in zip(seconds, spacing, strict=True))

    move, padded = -point / 1.5, np.zeros(blur.shape)
    padded[blur.frame] = f
    seen = ndimage.convolve(move, kernel, mode="wrap")
    left = ndimage.correlate(seen - padded, kernel, mode="wrap")
    assert_allclose(left + 0.3 * (2 * move + laplacian(laplacian(move))), 0.3 * g, atol=1e-4)
    assert_allclose(blurred, -1.5 * seen[blur.frame], atol=1e-5)


@pytest.mark.parametrize("threads", [2, 7])
def test_threads_do_not_change_the_result(threads):
    counts = np.random.default_rng(0).poisson(20, (6, 20, 24)).astype(float)
    blur = PeriodicBlur(np.ones((3, 3, 3)) / 27, counts.shape, [4] * 3, [2.0, 1, 1])
    one, many = (PoissonSplitting(blur, counts, counts, 2, 20) for _ in range(2))
    list(islice(one.steps(0.1, lambda: None), 10))
    with shared_among(threads) as share:
        list(islice(many.steps(0.1, lambda: None, share), 10))
    assert_allclose(many.estimate(), one.estimate(), atol=1e-3)
