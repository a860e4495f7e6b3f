import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tvrestore.low_rank import LowRank, Svd


def factored(matrix):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return LowRank.of(Svd(left, values, right.T))


@given(st.integers(1, 6), st.integers(1, 6), st.lists(st.integers(-3, 3), min_size=1, max_size=4))
def test_sums_have_the_singular_values_of_the_dense_sum(rows, columns, weights):
    matrices = np.random.default_rng(0).normal(size=(len(weights), rows, columns))
    total = LowRank((rows, columns))
    for weight, matrix in zip(np.array(weights, float), matrices, strict=True):
        total = total + weight * factored(matrix)
    dense, svd = np.tensordot(weights, matrices, 1), total.svd
    assert_allclose(total.toarray(), dense, atol=1e-12)
    assert_allclose(svd.left * svd.values @ svd.right.T, dense, atol=1e-12)
    assert_allclose(svd.values, np.linalg.svdvals(dense)[: np.linalg.matrix_rank(dense)])


@pytest.mark.parametrize("outside", [1, 1e-9, 0])
def test_an_atom_is_added_accurately_even_inside_the_span(outside):
    random = np.random.default_rng(0)
    left, right = (np.linalg.qr(random.normal(size=(size, 6)))[0] for size in (40, 30))
    atom = [side[:, :1] + outside * side[:, 5:] for side in (left, right)]
    total = LowRank.of(Svd(left[:, :5], np.arange(5.0, 0, -1), right[:, :5]))
    total += LowRank.of(
        Svd(atom[0] / np.hypot(1, outside), np.ones(1), atom[1] / np.hypot(1, outside))
    )
    svd = total.svd
    assert_allclose(svd.left * svd.values @ svd.right.T, total.toarray(), atol=1e-12)
    assert_allclose(svd.left.T @ svd.left, np.eye(len(svd.values)), atol=1e-12)


def test_a_term_that_is_added_again_is_stored_once():
    point = factored(np.ones((3, 1)))
    assert (point + 2 * point).factors()[0].shape == (3, 1)
