import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from tvrestore import InputError
from tvrestore.low_rank import LowRank, Svd
from tvrestore.operators.sampling import Sampling
from tvrestore.operators.scores import Scores
from tvrestore.threads import thread_pool


def check_sampling(shape, width, density, dtype, pool=None):
    random = np.random.default_rng(width)
    seen = random.random(shape) < density
    seen[-1] &= shape[0] == 1  # An empty last row.
    sampling = Sampling(sparse.csr_array(seen.astype(dtype)), pool=pool)
    left, right = random.normal(size=(shape[0], width)), random.normal(size=(shape[1], width))
    scattered = np.where(seen, random.normal(size=shape), 0)
    form, atol = sampling.adjoint(scattered[seen]), 1e-3 if dtype == np.float32 else 1e-11

    image = sampling.apply(LowRank.of(Svd(left, np.ones(width), right)))
    assert_allclose(image, (left @ right.T)[seen], atol=atol)
    assert_allclose(form @ right, scattered @ right, atol=atol)
    assert_allclose(form.T @ left, scattered.T @ left, atol=atol)
    assert_allclose(form.T @ np.ones(shape[0]), scattered.sum(axis=0), atol=atol)


@given(
    st.tuples(st.integers(1, 30), st.integers(1, 30)),
    st.integers(0, 40),
    st.floats(0, 1),
    st.sampled_from([np.float32, np.float64]),
)
def test_sampling_matches_dense_products(shape, width, density, dtype):
    check_sampling(shape, width, density, dtype)


def test_sampling_matches_them_on_several_threads():
    with thread_pool() as pool:
        check_sampling((700, 500), 50, 0.5, np.float64, pool)


def test_sampling_refuses_a_pattern_in_another_order():
    with pytest.raises(InputError, match="tocsr"):
        Sampling(sparse.eye_array(3, format="csc"))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_adjoint_of_the_scores(form):
    random = np.random.default_rng(0)
    scores = Scores(form(random.normal(size=(9, 4))), 3)
    point = LowRank.of(Svd(random.normal(size=(3, 2)), np.ones(2), random.normal(size=(4, 2))))
    vector = random.normal(size=27)
    assert_allclose(scores.apply(point) @ vector, np.vdot(point.toarray(), scores.adjoint(vector)))
