import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal

from tvrestore.errors import Cancelled
from tvrestore.imaging.photon.convolution import FreeBlur
from tvrestore.imaging.photon.descent import Slope, descend
from tvrestore.imaging.photon.prior import Roughness


@pytest.mark.parametrize("seed", range(30))
def test_the_blur_is_a_convolution_and_has_its_adjoint(seed):
    rng = np.random.default_rng(seed)
    axes = 1 + seed % 3
    kernel = rng.random(rng.integers(1, 12, axes))
    frame = rng.normal(size=rng.integers(1, 9, axes))
    blur = FreeBlur(kernel, frame.shape, list(rng.integers(0, 7, axes)) if seed % 2 else None)
    unknown = rng.normal(size=blur.shape)
    full = signal.convolve(unknown, kernel)
    centred = full[tuple(slice(side // 2, None) for side in kernel.shape)]
    assert_allclose(blur.apply(unknown), centred[blur.frame], atol=1e-4)
    assert np.vdot(unknown, blur.adjoint(frame)) == pytest.approx(
        np.vdot(centred[blur.frame], frame), abs=1e-3
    )


def measure(prior, point):
    gradient, curvature = np.zeros((2, *point.shape), np.float32)
    return prior.add(point.astype(np.float32), 2.0, gradient, curvature), gradient, curvature


def test_roughness_of_a_ramp_and_a_saddle_follows_the_spacing():
    z, y, x = np.mgrid[:5, :20, :21] * np.array([2.5, 1, 1])[:, None, None, None]
    ramp = Roughness(z.shape, 1e-4, (2.5, 1, 1))
    assert measure(ramp, 3 * z + 4 * x)[0] == pytest.approx(2 * 5 * 4 * 19 * 20, rel=1e-3)
    bend = Roughness(z.shape, 1e-4, (2.5, 1, 1), first=0, second=1)
    assert measure(bend, z * y + z**2)[0] == pytest.approx(2 * 6**0.5 * 3 * 18 * 19, rel=1e-3)


@pytest.mark.parametrize("shape", [(30,), (40, 41), (5, 6, 7), (3, 4, 3, 4)])
@pytest.mark.parametrize(("first", "second"), [(1, 0), (0, 1), (0.5, 2)])
def test_roughness_has_its_gradient_and_stays_under_its_curvature(shape, first, second):
    rng = np.random.default_rng(0)
    point, way = rng.normal(size=(2, *shape))
    prior = Roughness(shape, 0.5, first=first, second=second, weights=rng.random(shape))
    value, gradient, curvature = measure(prior, point)
    change = measure(prior, point + 0.01 * way)[0] - measure(prior, point - 0.01 * way)[0]
    assert change / 0.02 == pytest.approx(np.vdot(gradient, way), rel=0.02, abs=0.1)
    bound = value + np.vdot(gradient, way) + np.vdot(curvature, way**2) / 2
    assert measure(prior, point + way)[0] <= bound


@pytest.mark.parametrize("boldness", [1, 5])
def test_descent_finds_what_nonnegative_least_squares_finds(boldness):
    rng = np.random.default_rng(1)
    matrix, target = rng.random((30, 12)), rng.normal(1, 2, 30)
    curvature = (matrix.T @ matrix.sum(axis=1) / boldness).astype(np.float32)

    def slope_at(point):
        residual = matrix @ point - target
        return Slope(residual @ residual / 2, np.float32(matrix.T @ residual), curvature)

    found = descend(slope_at, np.ones(12), 400, lambda: None)
    assert_allclose(found.point, optimize.nnls(matrix, target)[0], atol=5e-3)


def test_a_pulse_cancels():
    def pulse():
        raise Cancelled

    with pytest.raises(Cancelled):
        descend(None, np.ones(3), 5, pulse)
