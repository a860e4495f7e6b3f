import csv
import json

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from tvrestore import complete_matrix
from tvrestore.cli import main


@pytest.fixture
def complete(tmp_path, monkeypatch, capsys):
    """Run the command on a text, and return its report."""
    monkeypatch.chdir(tmp_path)

    def complete(text, *flags, output="out.csv"):
        (tmp_path / "in.csv").write_text(text)
        assert main(["complete", "in.csv", "-o", output, "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return complete


def as_text(matrix):
    return "".join(",".join(f"{x:.4f}" for x in row) + "\n" for row in matrix).replace("nan", "")


def written():
    return np.loadtxt("out.csv", delimiter=",")


@pytest.fixture
def low_rank():
    rng = np.random.default_rng(0)
    truth = 10 + rng.normal(size=(40, 2)) @ rng.normal(size=(2, 24))
    return truth, np.where(rng.uniform(size=truth.shape) < 0.3, np.nan, truth)


@pytest.mark.parametrize("method", ["accelerated", "paper"])
def test_the_least_nuclear_norm_puts_1_in_the_gap(complete, method):
    complete("1,2\n2,?\n", "--delta", "1e-4", "--method", method)
    assert_allclose(written(), [[1, 2], [2, 1]], atol=0.1)


def test_kappa_2_shrinks_the_diagonal_by_2(complete):
    report = complete("5,0,0\n0,3,0\n0,0,1\n", "--kappa", "2", "--factors", output="f.npz")
    factors = np.load("f.npz", allow_pickle=False)
    fit = factors["left"] * factors["singular_values"] @ factors["right"].T
    assert_allclose(fit, np.diag([3, 1, 0]), atol=1e-3)
    assert (report["rank"], report["observed"]) == (2, 9)


def test_hidden_cells_are_recovered_and_the_report_says_how_well(complete, low_rank):
    truth, observed = low_rank
    observed = observed + np.random.default_rng(1).normal(0, 0.05, truth.shape)
    report = complete(as_text(observed))
    gaps = np.isnan(observed)
    assert np.sqrt(np.mean((written() - truth)[gaps] ** 2)) < 0.1
    assert_array_equal(written()[~gaps], observed[~gaps].round(4))
    assert report["gaps"] == gaps.sum()
    assert len(report["path"]["kappas"]) == 25
    assert report["held_out_error"] == min(report["path"]["errors"]) < report["average_error"] / 3


def test_a_table_without_gaps_comes_back_unchanged(complete, tmp_path):
    text = 'k, a ,b\n"x",1.50,2\ny, 3,4e0\nz,0,7'
    assert "no gaps" in " ".join(complete(text)["notices"])
    assert (tmp_path / "out.csv").read_text() == text


def test_an_empty_row_is_filled_and_an_empty_column_only_in_a_bare_matrix(complete, tmp_path):
    report = complete("k,a,b,c\nx,11,,12.6\ny,,,\nz,13.5,,14\nw,12.8,,11.3\n")
    assert (report["empty_rows"], report["empty_columns"]) == (["y"], ["b"])
    assert "row y" in " ".join(report["notices"])
    filled = np.genfromtxt("out.csv", delimiter=",", skip_header=1, usecols=(1, 2, 3))
    assert np.isnan(filled[:, 1]).all()
    assert ((filled[:, ::2] >= 11) & (filled[:, ::2] <= 14)).all()
    complete("11,,12.6\n13.5,,14\n12.8,,11.3\n")
    assert ((written() >= 11) & (written() <= 14)).all()


def test_groups_that_share_no_entry_get_a_notice(complete):
    report = complete("1,2,,\n2,4,,\n,,5,6\n,,7,8\n")
    assert "guesses" in " ".join(report["notices"])
    assert np.isfinite(written()).all()


def test_a_covariance_stays_symmetric_and_positive(complete):
    factor = np.random.default_rng(0).normal(size=(12, 2))
    truth = factor @ factor.T
    observed = truth.copy()
    observed[[0, 5, 3, 9], [5, 0, 9, 3]] = np.nan
    complete(as_text(observed), "--covariance", "--delta", "1e-4")
    assert_allclose(written(), truth, atol=0.02)
    assert_array_equal(written(), written().T)


def test_the_pairs_agree_with_the_table_and_the_factors_with_the_library(
    complete, low_rank, tmp_path
):
    observed = low_rank[1][:16, :10] + np.random.default_rng(1).normal(0, 0.3, (16, 10))
    rows, columns = np.nonzero(np.isnan(observed))
    (tmp_path / "pairs.csv").write_text(as_text(np.c_[rows + 1, columns + 1]))
    text = as_text(observed)
    complete(text)
    complete(text, "--pairs", "pairs.csv", output="predicted.csv")
    complete(text, "--factors", output="f.mat")
    complete(text, "--factors", output="f.csv")
    f = scipy.io.loadmat("f.mat")
    x = f["left"] * f["singular_values"].T @ f["right"].T
    cells = f["column_offsets"].T + f["column_scales"].T * (f["row_offsets"] + x)
    expected = written()[rows, columns]
    library = complete_matrix(observed.round(4)).block()
    assert_allclose(cells.clip(*f["limits"].ravel()), library, atol=1e-4)
    assert_allclose(np.loadtxt("predicted.csv", delimiter=",")[:, 2], expected, atol=1e-4)
    lines = csv.reader((tmp_path / "f.csv").read_text().splitlines())
    assert_allclose([list(map(float, line[4:])) for line in lines if line[0] == "row"], f["left"])


def test_a_pair_with_an_unknown_label_gets_an_average(complete, tmp_path):
    (tmp_path / "pairs.csv").write_text("a,x\nnew,x\nb,new\nnew,new\n")
    report = complete("user,item,rating\na,x,1\nb,x,2\nb,y,6\n", "--pairs", "pairs.csv")
    assert_allclose(np.loadtxt("out.csv", delimiter=",", usecols=2)[1:], [1.5, 4, 3])
    assert "3 pairs" in " ".join(report["notices"])


def test_the_reading_flags_reach_the_reader(complete):
    flags = ["--layout", "wide", "--header", "1", "--labels", "7", "--decimal", "comma"]
    report = complete("7;8;9\n1;1,250;-1\n2;2;x\n3;3;4\n", *flags, "--gap=-1", "--gap", "x")
    assert (report["rows"], report["columns"], report["gaps"]) == (3, 2, 2)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("1,2\n2,\n", ["-o", "in.csv"], "this is an input"),
        ("1,2\n2,\n", ["-o", "out.docx"], "End the name"),
        ("1,2\n2,\n", ["-o", "out.npy", "--factors"], "for factors"),
        ("1,2\n2,\n", ["-o", "out.csv", "--kappa", "-1"], "above 0"),
        ("1,2\n2,\n", ["-o", "out.csv", "--encoding", "zip"], "not an encoding"),
        ("1,2\n2,\n", ["-o", "out.csv", "--header", "9"], "line 9"),
        ("1,2\n2,\n", ["-o", "out.csv", "--labels", "q"], 'no column "q"'),
        ("1,2\n2,\n3,4\n", ["-o", "out.csv", "--covariance"], "square"),
        ("a;b\n1,234;5\n987;\n", ["-o", "out.csv"], "--decimal"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, monkeypatch, capsys, text, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(text)
    assert main(["complete", "in.csv", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(
    ("name", "columns"), [("penguins", [2, 3, 4, 5]), ("airquality", [0, 1, 2, 3])]
)
def test_real_tables_beat_column_means_and_keep_their_labels(
    complete, data, name, columns, tmp_path
):
    lines = (data / "matrix" / "tables" / f"{name}.csv").read_text().splitlines()
    cells = np.array([line.split(",") for line in lines], object)
    hidden = (np.random.default_rng(0).uniform(size=cells.shape) < 0.15) & (cells != "NA")
    hidden[0] = hidden[:, np.setdiff1d(range(cells.shape[1]), columns)] = False
    complete("".join(",".join(row) + "\n" for row in np.where(hidden, "", cells)))
    filled = np.array([x.split(",") for x in (tmp_path / "out.csv").read_text().splitlines()])
    kept = ~hidden & (cells != "NA")
    assert_array_equal(filled[kept], cells[kept])
    ours, means = [], []
    for j in columns:
        known, truth = cells[1:, j][kept[1:, j]].astype(float), cells[hidden[:, j], j].astype(float)
        ours.extend((filled[hidden[:, j], j].astype(float) - truth) / known.std())
        means.extend((known.mean() - truth) / known.std())
    assert np.linalg.norm(ours) < np.linalg.norm(means)
