import numpy as np
import pytest

from tvrestore.errors import InputError
from tvrestore.learning.columns.kinds import Column
from tvrestore.learning.columns.plan import make_plan
from tvrestore.learning.columns.recognition import recognised, totals
from tvrestore.learning.columns.strays import strays
from tvrestore.learning.entries import observed_entries

RANDOM = np.random.default_rng(0)
NORMAL = RANDOM.normal(size=150)


def plan_of(table):
    return make_plan(observed_entries(table)[0], [Column(f"c{j}") for j in range(table.shape[1])])


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("celsius", 5 * NORMAL, "measurement"),
        ("income", np.round(50_000 + 9_000 * NORMAL), "measurement"),
        ("year", np.arange(1950.0, 2020), "measurement"),
        ("patients", np.round(500 + 90 * NORMAL), "measurement"),
        ("visits", RANDOM.poisson(2, 150), "count"),
        ("smoker", NORMAL > 0, "yes/no"),
        ("sex", 1 + (NORMAL > 0), "yes/no"),
        ("humidity_pct", 50 + 9 * NORMAL, "percent"),
        ("score", np.minimum(100, 85 + 20 * NORMAL), "percent"),
        ("lead", np.exp(NORMAL), "skewed"),
        ("site", np.full(9, 3.5), "constant"),
        ("Patient No.", RANDOM.integers(10**6, size=150), "code"),
        ("x", RANDOM.permutation(np.arange(1000, 1500))[:150], "code"),
        ("MRN", RANDOM.integers(10**6, 10**7, 150), "code"),
        ("Badge no.", RANDOM.integers(10**6, 10**7, 150), "code"),
        ("copy number", np.round(np.exp(14 + NORMAL)), "skewed"),
        ("Postcode", RANDOM.choice([10115, 20095, 80331], 150), "category"),
        ("notes", [], "empty"),
    ],
)
def test_a_column_is_known_by_its_name_and_values(name, values, kind):
    assert recognised(Column(name), np.array(values, float)).kind == kind


def test_an_impossible_kind_is_refused():
    with pytest.raises(InputError, match="150 different values"):
        recognised(Column("a", "yes/no", is_given=True), NORMAL)


@pytest.mark.parametrize(
    ("values", "far"),
    [
        (65 + 10 * NORMAL, [-99] * 40),
        (65 + 10 * NORMAL, [-99, -99, -98, 999]),
        (5e4 + 9e3 * NORMAL, [-9]),
        (np.exp(3 + NORMAL), [-1, -1]),
        (RANDOM.integers(1, 6, 150), [99] * 9),
        (NORMAL > 0, [9, 9]),
        (20 + 3 * NORMAL, [204]),
        (170 + 8 * NORMAL, [1.72, 1720]),
        (np.r_[70 + 8 * NORMAL, 99], []),
        (np.r_[np.arange(20), -1], []),
        (np.r_[np.zeros(140), 1, 1], []),
        (np.r_[np.zeros(140), 3, 250, 12, 40], []),
    ],
)
def test_codes_and_slips_are_found_and_nothing_else(values, far):
    values = np.r_[values, far].astype(float)
    assert values[strays(values)].tolist() == far


@pytest.mark.parametrize("draw", ["normal", "lognormal", "exponential", "laplace", "poisson"])
def test_honest_columns_seldom_have_a_stray(draw):
    random = getattr(np.random.default_rng(1), draw)
    columns = [random(size=size).astype(float) for size in (10, 25, 100, 1000) * 50]
    assert sum(strays(column).any() for column in columns) <= 3


def test_a_total_is_one_that_counts_gaps_as_0():
    parts = 20 + np.random.default_rng(0).normal(size=(40, 4))
    true = parts[:, 1:].sum(axis=1)
    parts[::3, 2] = np.nan
    summed = np.nansum(parts[:, 1:], axis=1)
    assert totals(np.column_stack([parts, summed]), list("abcde")) == [4]
    assert totals(np.column_stack([parts, true]), [*"abcd", "total"]) == []


def test_an_average_of_what_was_observed_is_a_total_too():
    marks = np.round(70 + 9 * np.random.default_rng(0).normal(size=(30, 4)))
    true = marks.mean(axis=1)
    marks[::4, 1] = np.nan
    averaged = np.round(np.nanmean(marks, axis=1), 1)
    assert totals(np.column_stack([marks, averaged, np.nansum(marks, 1)]), list("abcdef")) == [4, 5]
    assert totals(np.column_stack([marks, true]), [*"abcd", "average"]) == []


@pytest.mark.parametrize("width", [6, 120])
def test_columns_that_share_a_scale_are_ratings_even_with_a_code_among_them(width):
    table = np.random.default_rng(0).integers(1, 6, (60, width)).astype(float)
    table[::7, 2] = 99
    plan = plan_of(table)
    assert {(c.kind, c.low, c.high) for c in plan.columns} == {("rating", 1, 5)}
    assert [(stray.value, stray.cells) for stray in plan.strays] == [(99, 9)]
    assert plan.entries.data.max() == 5
