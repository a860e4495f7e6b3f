import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from tvrestore.oracles.spectral import NuclearNorm, TraceNorm

RANDOM = np.random.default_rng(0)
FORMS = {
    "one cell": np.array([[-3.0]]),
    "one row": RANDOM.normal(size=(1, 40)),
    "one column": RANDOM.normal(size=(40, 1)),
    "repeated values": 2 * np.eye(30, 50),
    "rank one": np.ones((60, 60)),
    "noise": RANDOM.normal(size=(300, 200)),
    "thin": RANDOM.normal(size=(50_000, 100)) * (RANDOM.random((50_000, 100)) < 0.01),
    "large and of rank one": np.ones((200, 200)),
    "large with repeated values": np.eye(200, 300),
    "tiny values": 1e-40 * RANDOM.normal(size=(30, 20)),
}


@pytest.mark.parametrize("eta", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_nuclear_atom_attains_the_largest_singular_value(eta, form):
    atom = NuclearNorm().atom(form(eta)).toarray()
    assert np.linalg.norm(atom) == pytest.approx(1)
    assert np.vdot(eta, atom) / np.linalg.norm(eta, 2) == pytest.approx(-1, rel=1e-6)


@given(seed=st.integers(0, 999), size=st.sampled_from([1, 2, 3, 20, 150]))
def test_the_trace_atom_attains_the_most_negative_eigenvalue(seed, size):
    eta = np.random.default_rng(seed).normal(size=(size, size))
    atom = TraceNorm().atom(eta).toarray()
    assert np.vdot(eta, atom) == pytest.approx(min(0, np.linalg.eigvalsh(eta + eta.T)[0] / 2))
    assert np.linalg.eigvalsh(atom)[0] >= -1e-12


@pytest.mark.parametrize("size", [20, 200])
def test_the_atom_is_zero_where_no_point_does_better(size):
    assert not NuclearNorm().atom(np.zeros((size, 300))).toarray().any()
    assert not TraceNorm().atom(np.zeros((size, size))).toarray().any()
    assert not TraceNorm().atom(np.diag(1.0 + np.arange(size))).toarray().any()


def test_an_interrupted_search_owns_up_to_its_error():
    oracle, eta = NuclearNorm(interrupt=lambda: True), FORMS["noise"]
    found = -np.vdot(eta, oracle.atom(eta).toarray())
    assert found < 0.999 * np.linalg.norm(eta, 2) < found * (1 + oracle.error)


@pytest.mark.parametrize("lead", [0.0003, 0.001, 0.01])
def test_the_stated_error_covers_a_value_that_barely_leads_a_cluster(lead):
    """Near a solution the gradient has such a cluster, and the warm start lies inside it."""
    values = np.concatenate([np.ones(30), np.linspace(0.99, 0, 1970)])
    oracle = NuclearNorm(tolerance=2.5e-4)
    for index in range(8):
        eta = sparse.diags_array(values * (1 + lead * (np.arange(2000) == index)))
        svd = oracle.atom(eta).svd
        found = -(svd.left.T @ (eta @ svd.right)).item()
        assert found * (1 + oracle.error) >= (1 + lead) * (1 - 1e-12)


def test_a_short_search_takes_little_memory():
    eta = sparse.diags_array(np.append(np.linspace(0, 1, 49_999), 3))
    tracemalloc.start()
    try:
        svd = NuclearNorm().atom(eta).svd
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert abs(svd.right[-1, 0]) == pytest.approx(1)
    assert peak < 50 * svd.right.nbytes


def test_runs_repeat_exactly():
    atoms = [NuclearNorm(tolerance=0.1).atom(FORMS["noise"]).toarray() for _ in range(2)]
    assert np.array_equal(*atoms)
