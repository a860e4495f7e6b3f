from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, optimize

from tvrestore.imaging.photon.splitting import PeriodicBlur, PoissonSplitting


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
