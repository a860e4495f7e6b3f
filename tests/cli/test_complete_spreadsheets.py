"""The command on spreadsheets whose columns hold different things."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tvrestore import complete_matrix
from tvrestore.cli import main

NAMES = ["patient", "ward", "mass", "visits", "height", "notes"]


@pytest.fixture
def complete(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def complete(file, output, *flags):
        assert main(["complete", file, "-o", output, "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return complete


@pytest.fixture
def rows():
    """The ward tells the mass. Row n has a gap in column n."""
    random = np.random.default_rng(0)
    wards = random.permutation(np.arange(40) % 2).tolist()
    rows = [
        [
            int(random.integers(1000, 9999)),
            ["east, 1", "west"][ward],
            round(30 + 50 * ward + random.normal(), 1),
            int(random.poisson(2)),
            round(170 + random.normal(), 1),
            None,
        ]
        for ward in wards
    ]
    for n in range(5):
        rows[n][n] = None
    return rows


def save(rows):
    with Path("in.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([NAMES, *rows])
    return "in.csv"


def lines(file):
    return list(csv.DictReader(Path(file).read_text().splitlines()))


def ward_of(row):
    return "west" if row[2] > 55 else "east, 1"


def test_what_is_filled_and_what_is_left_is_said_and_listed(complete, rows):
    report = complete(save(rows), "out.csv", "--intervals", "list.csv")
    out, listed = lines("out.csv"), lines("list.csv")
    kinds = [column["kind"] for column in report["column_details"]]
    assert kinds == ["code", "category", "measurement", "count", "measurement", "empty"]
    assert (out[0]["patient"], out[1]["ward"], out[2]["notes"]) == ("", "", "")
    assert float(out[2]["mass"]) == pytest.approx(80 if rows[2][1] == "west" else 30, abs=2)
    assert out[3]["visits"].isdecimal()
    assert "1 in ward. To have them filled, give --fill-categories." in " ".join(report["notices"])
    assert [(cell["row"], cell["column"]) for cell in listed] == [
        ("3", "mass"),
        ("4", "visits"),
        ("5", "height"),
    ]
    low, value, high = (float(listed[2][name]) for name in ("low_90", "value", "high_90"))
    assert value == pytest.approx(float(out[4]["height"]), abs=0.01)
    assert_allclose([value - low, high - value], 1.645, rtol=0.4)


def test_kinds_can_be_given_and_categories_filled(complete, rows):
    flags = ["--fill-categories", "--kind", "patient=measurement", "--kind", "5=code"]
    complete(save(rows), "out.csv", *flags)
    out = lines("out.csv")
    assert 1000 < float(out[0]["patient"]) < 9999
    assert (out[1]["ward"], out[4]["height"]) == (ward_of(rows[1]), "")


def test_the_simplest_fit_is_said_to_miss_as_column_averages_do(complete, rows):
    for row in rows:  # These gaps are harder than a held-out cell, which has its row's others.
        row[4] = round(170 + (row[2] or 0) / 5 + (row[3] or 0), 1)
    for row in rows[:5]:
        row[2:5] = [None] * 3
    report = complete(save(rows), "out.csv")
    assert report["path"]["errors"][-1] == pytest.approx(report["average_error"], rel=0.25)


def test_a_code_and_a_stray_capital_are_each_named_once(complete, rows):
    rows[8][4] = rows[9][4] = -999
    rows[10][1] = "West"
    said = " ".join(complete(save(rows), "out.csv")["notices"])
    assert said.count("far from") == said.count("not used for the fills") == 1
    assert '"west" and "West"' in said


def test_listed_intervals_hold_the_cells_that_lie_on_a_bound_with_many_decimals(complete):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(300, 4)) + rng.normal(size=(300, 1))
    truth[:, 0] = truth[:, 0].clip(-0.123412341234, 0.567856785678 - 0.00004)
    hidden = rng.random(truth.shape) < 0.2
    np.savetxt(
        "in.csv", np.where(hidden, np.nan, truth), delimiter=",", header="a,b,c,d", comments=""
    )
    complete("in.csv", "out.csv", "--intervals", "list.csv")
    ends = [(c["low_90"], c["high_90"]) for c in lines("list.csv") if c["column"] == "a"]
    (low, high), values = np.array(ends, float).T, truth[hidden[:, 0], 0]
    assert np.mean((low <= values) & (values <= high)) > 0.8


def test_a_list_without_intervals_says_why(complete, rows):
    report = complete(save(rows), "out.csv", "--kappa", "1", "--intervals", "list.csv")
    assert "has no intervals" in report["notices"][-1]
    assert {cell["low_90"] for cell in lines("list.csv")} == {""}


def test_the_factors_are_still_those_of_the_library_s_default(complete, rows):
    complete(save(rows), "f.npz", "--factors")
    fit = complete_matrix([[row[0], *row[2:]] for row in rows])
    assert_allclose(np.load("f.npz")["singular_values"], fit.singular_values)


@pytest.mark.parametrize("source", ["in.csv", "in.xlsx"])
def test_a_workbook_has_its_filled_cells_shaded(complete, rows, source):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for row in [NAMES, *rows]:
        book.active.append(row)
    book.save("in.xlsx")
    save(rows)
    complete(source, "out.xlsx", "--fill-categories")
    sheet = openpyxl.load_workbook("out.xlsx").active
    shaded = [cell.coordinate for row in sheet for cell in row if cell.fill.fill_type == "solid"]
    assert shaded == ["B3", "C4", "D5", "E6"]
    assert sheet["B3"].value == ward_of(rows[1])


def test_cells_formatted_as_per_cent_are_filled_up_to_100(complete):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["hours", "done"])
    for hours in [*range(2, 16), 40]:
        book.active.append([hours + 0.5, hours / 20 if hours < 20 else None])
        book.active.cell(book.active.max_row, 2).number_format = "0%"
    book.save("in.xlsx")
    report = complete("in.xlsx", "out.xlsx", "--kind", "hours=measurement")
    assert report["column_details"][1]["kind"] == "percent"
    assert 0.7 < openpyxl.load_workbook("out.xlsx").active["B16"].value <= 1


@pytest.mark.parametrize("source", ["in.csv", "in.parquet"])
def test_parquet_comes_back_with_its_types(complete, rows, source):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(rows, columns=NAMES).convert_dtypes()
    frame["ward"] = frame["ward"].astype("category")
    frame.to_parquet("in.parquet")
    save(rows)
    complete(source, "out.parquet", "--fill-categories")
    out = pd.read_parquet("out.parquet")
    assert out.isna().sum().to_dict() == dict(zip(NAMES, [1, 0, 0, 0, 0, 40], strict=True))
    assert out["ward"][1] == ward_of(rows[1])
    assert out["mass"][3:].tolist() == frame["mass"][3:].tolist()
    if source == "in.parquet":
        assert out.dtypes.equals(pd.read_parquet(source).dtypes)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--kind", "mass"], "COLUMN=KIND"),
        (["--kind", "mass=heavy"], "no kind 'heavy'"),
        (["--kind", "weight=count"], 'no column "weight"'),
        (["--kind", "ward=count"], "holds text"),
        (["--intervals", "list.npy"], "end the name"),
    ],
)
def test_a_wrong_flag_is_named(complete, rows, capsys, flags, cause):
    assert main(["complete", save(rows), "-o", "out.csv", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("out.csv").exists()
