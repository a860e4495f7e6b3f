import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.references import blur_matrix
from tvrestore.operators.convolution import Convolution

sides = st.integers(1, 7)


@given(st.integers(0, 10**6), sides, sides, sides, sides, st.sampled_from(["free", "zero"]))
def test_it_is_the_projected_matrix_of_a_direct_convolution(seed, a, b, c, d, boundary):
    rng = np.random.default_rng(seed)
    kernel, observed = rng.random((c, d)), rng.random((a, b)) < 0.8
    observed.flat[0] = True
    matrix, size = blur_matrix((a, b), kernel, boundary)
    matrix = matrix[observed.ravel()]
    constant = matrix.sum(axis=1)
    matrix -= np.outer(constant, constant @ matrix) / (constant @ constant)
    operator = Convolution(kernel, observed, boundary)
    x, y = rng.normal(size=size), rng.normal(size=len(matrix))
    assert_allclose(operator.apply(x), matrix @ x.ravel(), atol=1e-10)
    assert_allclose(operator.adjoint(y).ravel(), matrix.T @ y, atol=1e-10)


@pytest.mark.parametrize("boundary", ["free", "zero"])
@pytest.mark.parametrize("shape", [(3, 5), (4, 2)])
def test_a_bright_pixel_blurs_to_the_kernel_with_its_centre_on_that_pixel(boundary, shape):
    kernel = np.random.default_rng(0).random(shape)
    kernel -= kernel.mean() - 1e-9  # A constant then blurs to almost nothing inside the frame.
    operator = Convolution(kernel, np.ones((11, 11), bool), boundary)
    unknown = operator.zero()
    operator.grid.crop(unknown)[5, 5] = 1
    top, left = 5 - shape[0] // 2, 5 - shape[1] // 2
    blurred = operator.apply(unknown).reshape(11, 11)
    assert_allclose(blurred[top : top + shape[0], left : left + shape[1]], kernel, atol=1e-8)
