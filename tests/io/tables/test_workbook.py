import contextlib
import datetime
import io
import zipfile

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from tvrestore.errors import InputError

openpyxl = pytest.importorskip("openpyxl")

LABELS = ["=1+1", "+x", "-y", "@z"]


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.fixture
def workbook():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Made in", 2024])
    sheet = book.create_sheet("Data")
    day = datetime.datetime(2024, 1, 31)
    rows = [["Survey"], [], ["name", "day", "a", "b", "c"], ["=1+1", day, 1.234, "2,5", 100]]
    rows += [["Bob", day, None, 4.5, "#N/A"], ["Cy", day, 987, 0, None], ["Di", day, 5, 1, 900]]
    for row in rows:
        sheet.append([None, *row])
    sheet["B4"].data_type = "s"
    sheet["D4"].number_format = "0.000"
    sheet["B3"].font = openpyxl.styles.Font(bold=True)
    return book


def test_the_sheet_with_numbers_is_read(read, workbook):
    table = read(saved(workbook), "in.xlsx")
    expected = [[1.234, 2.5, 100], [nan, 4.5, nan], [987, 0, nan], [5, 1, 900]]
    assert_array_equal(table.block(slice(None)), expected)
    assert table.sheets == ("Notes", "Data")
    assert "--sheet" in table.notices[0]
    with pytest.raises(InputError, match="It has Notes, Data"):
        read(saved(workbook), "in.xlsx", sheet="data")


def test_only_the_gaps_of_a_workbook_change(read, fill, workbook):
    content = saved(workbook)
    file = fill(read(content, "in.xlsx"), "out.xlsx")
    sheet = openpyxl.load_workbook(file)["Data"]
    for row in workbook["Data"].iter_rows():
        for cell in row:
            is_gap = cell.coordinate in ("D5", "F5", "F6")
            assert sheet[cell.coordinate].value == (7 if is_gap else cell.value)
    assert sheet["D5"].number_format == "0.000"
    assert sheet["B4"].data_type == "s"
    assert sheet["B3"].font.bold
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file) as new:
        changed = {part for part in old.namelist() if old.read(part) != new.read(part)}
    assert changed == {"xl/worksheets/sheet2.xml", "xl/styles.xml"}


def test_a_formula_in_a_gap_is_kept_with_a_notice(read, fill, workbook):
    workbook["Data"]["D5"] = "=NA()"
    file = fill(read(saved(workbook), "in.xlsx"), "out.xlsx")
    assert openpyxl.load_workbook(file)["Data"]["D5"].value == "=NA()"
    assert "Formulas were left in 1 gap" in fill.notices[0]


def test_a_workbook_becomes_csv(read, fill, workbook):
    lines = fill(read(saved(workbook), "in.xlsx")).read_text().splitlines()
    assert lines[3:5] == [",=1+1,2024-01-31,1.234,2.5,100", ",Bob,2024-01-31,7,4.5,7"]
    assert "Export as .xlsx" in fill.notices[0]


def test_labels_like_formulas_stay_text(read, fill):
    text = "=a,b,c\n" + "".join(f"{label},{n}00,\n" for n, label in enumerate(LABELS, 1))
    table = read(text)
    sheet = openpyxl.load_workbook(fill(table, "out.xlsx")).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (label, "s") for label in ["=a", *LABELS]
    ]
    assert [cell.value for cell in sheet[2]] == ["=1+1", 100, 7]
    assert fill(table).read_text() == text.replace(",\n", ",7\n")
    assert "formula" in fill.notices[0]


def test_triplets_in_a_workbook_gain_the_missing_pairs(read, fill):
    book = openpyxl.Workbook()
    rows = [("user", "item", "rating"), ("a", "x", 1), ("b", "y", 2), ("a", "y", 3)]
    for row in rows:
        book.active.append(row)
    file = fill(read(saved(book), "in.xlsx"), "out.xlsx")
    assert list(openpyxl.load_workbook(file).active.values) == [*rows, ("b", "x", 7)]


def test_a_damaged_workbook_is_read_or_refused(read, workbook):
    content = saved(workbook)
    with pytest.raises(InputError, match=r"in\.xlsx: this is not a whole XLSX"):
        read(content[:2000], "in.xlsx")
    for place in np.random.default_rng(0).integers(4, len(content), 30):
        with contextlib.suppress(InputError):
            table = read(content[:place] + b"\xff" + content[place + 1 :], "in.xlsx")
            assert table.shape == (4, 3)


def test_merged_cells_and_formulas_of_a_row_are_no_measurements(read, fill):
    book = openpyxl.Workbook()
    book.active.append(["site", "a", "b", "sum", "linked"])
    for n in range(2, 6):
        book.active.append([f"s{n}", n + 0.5, 2 * n, f"=B{n}+C{n}", f"=Other!A{n}"])
    book.active["C5"] = None
    book.active.merge_cells("B3:C3")
    book.active.merge_cells("A4:A5")
    table = read(saved(book), "in.xlsx")
    assert table.evident_kinds == {2: "total"}
    assert table.text_columns[0].codes.tolist() == [0, 1, 2, 2]
    with zipfile.ZipFile(fill(table, "out.xlsx")) as archive:
        assert archive.read("xl/worksheets/sheet1.xml").count(b"<v>7.0</v>") == 1
