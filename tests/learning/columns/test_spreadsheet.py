"""`complete_matrix(spreadsheet=True)`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore import InputError, complete_matrix

GAP = np.nan
LOADS = np.array([[1, 0.8, 0, -0.6, 0.7, 0.9], [0, 0.6, 1, 0.8, -0.7, 0.4]])


def related(count, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(size=(count, 2)) @ LOADS + 0.2 * random.normal(size=(count, 6))


def filled(truth, share=0.2, **settings):
    hidden = np.random.default_rng(1).random(truth.shape) < share
    return complete_matrix(np.where(hidden, GAP, truth), spreadsheet=True, **settings), hidden


def rms(errors, axis=None):
    return np.sqrt(np.nanmean(errors**2, axis=axis))


def test_gaussian_rows_are_filled_almost_as_by_their_true_covariance_with_honest_doubt():
    truth, units = related(900), np.array([1, 100, 0.01, 5, 1, 1])
    result, hidden = filled(truth * units)
    covariance, best = LOADS.T @ LOADS + 0.04 * np.eye(6), truth.copy()
    for row, gaps in zip(best, hidden, strict=True):
        known = np.linalg.solve(covariance[~gaps][:, ~gaps], row[~gaps])
        row[gaps] = covariance[gaps][:, ~gaps] @ known
    errors = np.where(hidden, result.filled / units - truth, GAP)
    assert rms(errors) < 1.03 * rms((best - truth)[hidden])
    assert_array_equal(result.filled[~hidden], (truth * units)[~hidden])
    assert_allclose(list(result.errors.values()), rms(errors, 0) * units, rtol=0.2)
    assert (
        0.87
        < ((result.low <= truth * units) & (truth * units <= result.high))[hidden].mean()
        < 0.93
    )
    assert sum(result.shares.values()) == pytest.approx(1)


def test_a_wide_table_gets_intervals_from_the_low_rank_fit_alone():
    random = np.random.default_rng(0)
    truth = random.normal(size=(120, 2)) @ random.normal(size=(2, 90))
    truth += 0.5 * random.normal(size=truth.shape)
    result, hidden = filled(truth)
    assert result.shares == {"low rank": 1}
    assert_allclose(
        result.filled[hidden], complete_matrix(np.where(hidden, GAP, truth)).block()[hidden]
    )
    assert 0.87 < ((result.low <= truth) & (truth <= result.high))[hidden].mean() < 0.93


def test_each_column_keeps_its_kind():
    z = related(240).T
    columns = [z[0] > 0, np.clip(85 + 25 * z[0], 0, 100), np.round(2 * np.exp(z[1]) - 0.4)]
    truth = np.column_stack([*columns, np.exp(2 * z[5]), np.full(240, 2.5), 5 * z[1], z[5]])
    result, hidden = filled(truth)
    kinds = ["yes/no", "percent", "count", "skewed", "constant", "measurement", "measurement"]
    assert list(result.kinds.values()) == kinds
    for table in (result.filled, result.low, result.high):
        flag, percent, count, positive, constant = (table[hidden[:, j], j] for j in range(5))
        assert set(flag) == {0, 1}
        assert percent.max() <= 100
        assert_array_equal(count, np.abs(np.round(count)))
        assert positive.min() > 0
        assert set(constant) == {2.5}
    assert np.median(np.abs(np.log(result.filled[:, 3] / truth[:, 3]))[hidden[:, 3]]) < 0.5


def test_codes_and_slips_stay_in_the_table_and_spoil_no_fill():
    clean = np.where(np.random.default_rng(1).random((120, 6)) < 0.15, GAP, 65 + 10 * related(120))
    clean[::7, 2] = clean[4, 0] = GAP
    marked = clean.copy()
    marked[::7, 2], marked[4, 0] = -99, 6512
    result, gaps = complete_matrix(marked, spreadsheet=True), np.isnan(marked)
    assert_allclose(result.filled[gaps], complete_matrix(clean, spreadsheet=True).filled[gaps])
    assert result.filled[4, 0] == 6512
    assert "-99 lies far" in result.notices[0]
    assert "6512 (column 0, row 4)" in result.notices[1]


def test_the_stated_error_is_that_of_the_gaps_and_not_of_harder_cells():
    x = np.arange(100.0) + 0.5
    random = np.random.default_rng(0)
    truth = random.permutation(np.column_stack([x, 2 * x + random.normal(size=100)]))
    table = truth.copy()
    table[::7, 0] = table[3::7, 1] = GAP  # Never both, though a left-out cell may stand alone.
    result = complete_matrix(table, spreadsheet=True)
    assert_allclose(list(result.errors.values()), [0.5, 1], rtol=0.5)


def test_with_fewer_rows_than_columns_no_model_has_seen_the_cells_that_judge_it():
    # Nothing predicts pure noise, so any stated error below its spread was learnt by heart.
    result, _ = filled(np.random.default_rng(0).normal(size=(20, 50)))
    assert rms(np.array(list(result.errors.values()))) > 0.95


def test_an_empty_row_is_flagged_and_has_wide_intervals():
    table = related(100)
    table[7], table[8, 0] = GAP, GAP
    result = complete_matrix(table, spreadsheet=True)
    widths = result.high[:, 0] - result.low[:, 0]
    assert result.weak_rows.tolist() == [7]
    assert widths[7] > 3 * widths[8]


def test_an_empty_row_is_not_flagged_where_the_rows_around_it_tell_its_values():
    hours = np.arange(80.0)[:, None]
    truth = 10 * np.sin(hours / [9, 13]) + 0.05 * related(80)[:, :2]
    result = complete_matrix(np.where(hours == 30, GAP, truth), spreadsheet=True)
    assert_allclose(result.filled[30], truth[30], atol=0.5)
    assert result.weak_rows.tolist() == []


def test_a_dataframe_comes_back_with_its_labels_and_types():
    pd = pytest.importorskip("pandas")
    random = np.random.default_rng(0)
    kind = random.integers(2, size=80)
    truth = pd.DataFrame(
        {
            "species": pd.Categorical(np.array(["small", "large"])[kind]),
            "mass": np.round(3700 + 1400 * kind + 100 * random.normal(size=80)).astype(int),
            "flies": kind == 0,
            "noise": random.normal(size=80).astype("float32"),
            "zip": random.integers(10_000, 99_999, 80),
            "name": [f"bird {n}" for n in range(80)],
        },
        index=[f"r{n}" for n in range(80)],
    ).convert_dtypes()
    frame = truth.copy()
    frame.iloc[:4, 1:] = frame.iloc[4:8, 0] = None
    result = complete_matrix(frame, spreadsheet=True)
    assert result.filled.dtypes.equals(frame.dtypes)
    assert result.filled.index.equals(frame.index)
    assert result.filled.isna().sum().tolist() == [4, 0, 0, 0, 4, 4]
    assert_allclose(result.filled["mass"][:4].tolist(), 3700 + 1400 * kind[:4], atol=150)
    assert result.filled["flies"].equals(truth["flies"])
    assert result.low.loc["r0", "mass"] < result.filled.loc["r0", "mass"]
    assert "4 in species" in " ".join(result.notices)
    asked = complete_matrix(frame, spreadsheet=True, fill_categories=True, kinds={"noise": "code"})
    assert asked.filled["species"].equals(truth["species"])
    assert asked.filled["noise"].isna().sum() == 4
    assert frame.isna().sum().sum() == 24
    numbers = frame[["mass", "noise"]]
    plain = complete_matrix(numbers.to_numpy(float, na_value=GAP)).block()
    assert_array_equal(complete_matrix(numbers).block(), plain)


def test_a_sparse_column_stays_sparse_and_numbers_among_words_are_pointed_out():
    pd = pytest.importorskip("pandas")
    truth = related(40)
    frame = pd.DataFrame({"a": truth[:, 0], "b": truth[:, 5], "c": ["n/a", *truth[1:, 1]]})
    frame.loc[3, "a"] = GAP
    frame = frame.astype({"a": pd.SparseDtype(float)})
    result = complete_matrix(frame, spreadsheet=True)
    assert result.filled.dtypes.equals(frame.dtypes)
    assert result.filled.loc[3, "a"] == pytest.approx(truth[3, 0], abs=1)
    assert "most cells are numbers: c." in result.notices[0]


@pytest.mark.parametrize("seed", range(12))
def test_odd_little_tables_are_filled_within_reason(seed):
    random = np.random.default_rng(seed)
    shape = random.choice([1, 3, 12, 25]), random.integers(1, 5)
    table = np.round(random.normal(size=shape) * random.choice([0, 0.4, 3, 1e6], shape[1]))
    table[random.random(shape) < random.choice([0, 0.3, 0.7])] = GAP
    table[0, 0] = 1
    result = complete_matrix(table, spreadsheet=True)
    used = ~np.isnan(table).all(axis=0)
    assert np.abs(result.filled[:, used]).max() <= 10 * np.nanmax(np.abs(table))
    assert not (result.low > result.filled).any()
    assert not (result.high < result.filled).any()


def test_cancelling_keeps_the_low_rank_fills_so_far():
    result, _ = filled(related(60), callback=lambda _: True)
    assert (result.status, result.shares) == ("cancelled", {"low rank": 1})
    assert np.isfinite(result.filled).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"spreadsheet": True, "kappa": 1}, "without delta"),
        ({"kinds": {0: "count"}}, "spreadsheet=True"),
        ({"spreadsheet": True, "kinds": {5: "count"}}, "no column 5"),
        ({"spreadsheet": True, "kinds": {0: "colour"}}, "no kind 'colour'"),
        ({"spreadsheet": True, "kinds": {0: "code", 1: "total"}}, "No column holds"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        complete_matrix([[1, 2], [2, GAP]], **settings)
