import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tvrestore.io.tables.reading import parse_table
from tvrestore.io.tables.table import ReadOptions
from tvrestore.workspace.tables.view import Span, TableView


def view_of(matrix):
    text = "".join(",".join(f"{x:.3f}" for x in row) + "\n" for row in matrix)
    return TableView.of(parse_table(text.encode(), "in.csv", ReadOptions()))


def test_columns_in_different_units_get_a_colour_scale_each():
    ratings = np.random.default_rng(0).normal(size=(200, 4))
    assert not view_of(ratings).is_per_column
    view = view_of(ratings * [1, 1000, 1, 5] + [0, 4000, 0, 0])
    assert view.is_per_column
    assert_allclose(
        view.shades(view.table.block(slice(None)), np.arange(4)).mean(0), 0.5, atol=0.01
    )


def test_observed_cells_are_never_replaced_by_the_fit():
    view = view_of([[0, np.nan], [2, 4]])

    def predict(rows, columns):
        return np.full((len(rows), len(columns)), 9.0)

    assert view.as_text(np.arange(2), np.arange(2), predict) == "0\t9.00\n2\t4\n"
    assert view.describe(0, 1, predict).endswith("9.00, filled")
    assert view.describe(0, 1, None).endswith("a gap")


@given(st.integers(1, 10**7), st.floats(1, 1e7), st.floats(0, 1), st.floats(-3, 3))
def test_a_sample_is_small_and_covers_what_is_on_screen(total, length, anchor, share):
    span = Span(0, total, total).resized(length, anchor).moved(share)
    indices, first, last = span.sample(100)
    assert 0 < len(indices) <= 102
    assert 0 <= first == indices[0] <= span.start
    assert indices[-1] < total
    assert last >= span.start + span.length - 1e-6


def test_a_code_for_a_gap_does_not_wash_out_the_colours_of_its_column():
    table = np.random.default_rng(0).normal(size=(200, 4)) * [5, 1000, 1, 0] + [50, 4000, 0, 7]
    table[9, 0] = 999
    shades = view_of(table).shades(table, np.arange(4))
    assert_allclose(shades.std(axis=0), [0.2, 0.2, 0.2, 0], atol=0.01)
    assert_allclose(shades[:, 3], 0.5)
