import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from tvrestore.errors import InputError
from tvrestore.io.tables.reading import parse_table, read_table
from tvrestore.io.tables.table import ReadOptions
from tvrestore.io.tables.writing import write_table

HEADER = "name,height,mass,count\n"
LINES = "Ann,1.72,1234.5,3\nBob,NA,2250.25,0\nCy,-1.6,,12000\n"
CLEAN = HEADER + LINES
VALUES = [[1.72, 1234.5, 3], [nan, 2250.25, 0], [-1.6, nan, 12000]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def numbers(table):
    return table.block(slice(None))


def notices(table):
    return " ".join(table.notices)


def matrix_text(matrix):
    return "".join(",".join(f"{x:g}" for x in row) + "\n" for row in matrix)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",,", ",?,").replace(",", "   "),
        CLEAN.replace("\n", ",\n") + ",,,,\n,,,,\n",
        HEADER + LINES.replace("\n", ",\n"),
        CLEAN.replace("\nBob", "\n\n  \n,,,\nBob"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("12000", '"12,000"'),
        CLEAN.replace("1234.5", "$1234.5").replace("-1.6", "(1.6)"),
        CLEAN.replace("1234.5", "\uff11\uff12\uff13\uff14\uff0e\uff15").replace("-1.6", "−1.6"),
        CLEAN.replace("1234.5", "1.2345E+03").replace("-1.6", "1.6-"),
        (HEADER + ":--,---,---,--:\n" + LINES).replace(",", "|"),
        HEADER + ",,-,-\n" + LINES,
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234").replace("12000", "12.000"),
        EUROPEAN.replace("1234", "1\xa0234").replace("12000", "12 000"),
        "sep=;\n" + EUROPEAN,
        "Survey of 2024\n\n" + CLEAN,
        "Survey, spring,,\n,,,\n" + CLEAN,
        "Exported,2024-01-02,,\nRows,3,,\n" + CLEAN,
        "Rows,3\n# a comment, with, many, commas, 5\n" + CLEAN + "Source: us\n",
        ",body,body,other\n" + HEADER + ",m,g,n\n" + LINES,
        CLEAN + "Total,0.12,3484.75,12003\n",
        CLEAN.replace("\nBob", "\n" + HEADER + "Bob"),
        "```csv\n" + CLEAN + "```\n",
        "height,mass,count\n" + LINES,
    ],
)
def test_each_way_of_saving_gives_the_clean_table(read, text):
    table = read(text)
    assert_array_equal(numbers(table), VALUES)
    assert table.row_labels == ["Ann", "Bob", "Cy"]
    assert table.column_labels == ["height", "mass", "count"]


@pytest.mark.parametrize(
    "gap",
    [
        "",
        " ",
        '""',
        "NA",
        "n/a",
        "N.A.",
        "NaN",
        "-nan",
        "null",
        "None",
        "?",
        "-",
        "—",
        ".",
        "..",
        "#N/A",
        "#DIV/0!",
        "<NA>",
        r"\N",
        "-1.#IND",
        '"NA"',
        "missing",
    ],
)
def test_every_spelling_of_a_gap_is_filled(read, fill, gap):
    table = read(f"a,b\n100,200\n{gap},0\n900,400\n")
    assert_array_equal(numbers(table), [[100, 200], [nan, 0], [900, 400]])
    assert fill(table).read_text().replace(" ", "") == "a,b\n100,200\n7,0\n900,400\n"


@pytest.mark.parametrize(
    ("codec", "label"),
    [
        ("utf-8-sig", "Zoë"),
        ("utf-16", "Zoë 👩"),
        ("utf-16-le", "Zoë"),
        ("utf-32", "Zoë"),
        ("cp1252", "Zoë Müller"),
        ("cp1251", "Иван Петрович Сидоров"),
        ("cp932", "山田さんの表とソフト"),
    ],
)
def test_a_file_comes_back_in_its_own_encoding(read, fill, codec, label):
    text = CLEAN.replace("Ann", label)
    table = read(text.encode(codec))
    assert table.row_labels[0] == label
    assert ("--encoding" in notices(table)) == codec.startswith("cp")
    filled = text.replace("NA", "7.00").replace(",,", ",7.00,")
    assert fill(table).read_bytes() == filled.encode(codec)


def test_a_code_page_can_be_named_and_a_wrong_guess_loses_nothing(read, fill):
    content = "a,b,c\nŁódź,1,2\nGdańsk,3,4\n".encode("cp1250")
    assert read(content, encoding="cp1250").row_labels == ["Łódź", "Gdańsk"]
    assert fill(read(content)).read_bytes() == content


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 2], [2, nan]],
        [[1, 2, 3], [2, 4, 6], [3, 6, nan]],
        np.diag([5, 3, 1]),
        np.outer(range(1, 11), range(1, 11)),
        [[nan, 2, 3], [1, 5, nan], [2, 1, 1]],
        [[1995, 2001, 1987], [2010, nan, 1999], [2003, 2004, 2005]],
        np.random.default_rng(0).integers(1, 6, (40, 9)),
    ],
)
def test_a_bare_matrix_keeps_its_first_row_and_column(read, matrix):
    assert_array_equal(numbers(read(matrix_text(matrix).replace("nan", ""))), matrix)


@pytest.mark.parametrize(
    "text",
    [
        "country,2019,2020,2021\nA,1.5,2,3\nB,4,,6\n",
        "World Bank,,,\nUpdated,2024-01-01,,\ncountry,2019,2020,2021\nA,1.5,2,3\nB,4,,6\n",
        "2019,2020,2021\n1.5,2,3\n4,,6\n",
        "0,1,2\n1.5,2,3\n4,,6\n",
        ",0,1,2\n0,1.5,2,3\n1,4,,6\n",
        ",31,7,12\nA,1.5,2,3\nB,4,,6\n",
        "user,31,7,12\nA,1.5,2,3\nB,4,,6\n",
        "person,101,102,103\nA,1.5,2,3\nB,4,,6\n",
        "gene,0,6,12\nA,1.5,2,3\nB,4,,6\n",
        "id,31,7,12\n501,1.5,2,3\n17,4,,6\n",
        '"31","7","12"\n1.5,2,3\n4,,6\n',
    ],
)
def test_a_header_of_numbers_is_no_data(read, text):
    table = read(text)
    assert_array_equal(numbers(table), [[1.5, 2, 3], [4, nan, 6]])
    assert "--header 0" in notices(table)


def test_a_doubtful_first_line_is_pointed_out_and_can_be_settled(read):
    text = "31,7,12\n1.5,2,3\n4,,6\n2.5,1,1\n"
    assert "--header 1" in notices(read(text))
    assert read(text).shape == (4, 3)
    assert read(text, header=1).column_labels == ["31", "7", "12"]
    assert read("2019,2020\n1,2\n3,\n", header=0).shape == (3, 2)


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("id", [70, 3]),
        ("PatientID", [70, 3]),
        ("", [70, 3]),
        ("plz", ["01067", 80331]),
        ("n", range(1, 9)),
        ("day", [45322, 45330]),
    ],
)
def test_a_column_of_ids_is_a_label(read, name, ids):
    text = f"{name},a,b\n" + "".join(f"{each},1.5,{n}\n" for n, each in enumerate(ids))
    table = read(text)
    assert (table.column_labels, table.row_labels) == (["a", "b"], [str(each) for each in ids])
    assert "--labels" in notices(table)
    assert read(text, labels=()).shape[1] == 3
    assert read(text, labels=("1", "b")).column_labels == ["a"]


def test_measurements_with_names_like_ids_are_data(read):
    assert read("acid,LIPID,humid\n1,2.5,3\n4,,6\n").shape == (2, 3)
    assert read("BMI,NO,heat index\n1,2,3.5\n4,,6\n").shape == (2, 3)


def test_names_that_are_partly_numbers_are_labels(read):
    table = read("film,a,b\n1917,4,\nUp,3,2\n300,,1\nAlien,5,5\n2012,1,2\n")
    assert table.row_labels == ["1917", "Up", "300", "Alien", "2012"]


def test_dates_and_text_come_back_untouched(read, fill):
    text = 'day,x,note,y\n31.01.2024,100,"say ""hi"",\nthen go",{}\n1/2/2024,{},5" nail,500\n'
    text += "2024-03-04,900,NA,100\n"
    table = read(text.format("?", ""))
    assert table.column_labels == ["x", "y"]
    assert fill(table).read_text() == text.format(7, 7)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a;b\n1,50;2\n?;4\n9,25;1\n", "1234,57"),
        ("a;b\n1.001,5;2\n?;4\n9,0;1\n", "1.234,6"),
        ('a,b\n"$1,001.50",2\n?,4\n$9.00,1\n', '"$1,234.57"'),
        ("a,b\n1.5000E+00,2\n?,4\n9.0000E+03,1\n", "1.2346E+03"),
        ("a,b\n10.5%,2\n?,4\n90%,1\n", "1234.6%"),
        ('"a","b"\r\n"100","2"\r\n?,"4"\r\n"900","1"\r\n', '"1235"'),
        ("a,b\n1,2\n?,4\n5,1\n", "1234.57"),
        (" a   b\n100  2\n ?   4\n900  1\n", "1235"),
    ],
)
def test_a_filled_cell_is_written_like_its_column(read, fill, before, after):
    written = fill(read(before), value=1234.567).read_bytes().decode()
    assert written == before.replace("?", after)


def test_short_lines_are_lengthened(read, fill):
    table = read("a,b,t,c\r\n100,200,x,300\r\n900,800,y,700\r\n500\r\n400,100\r\n")
    assert "line 4, 5" in notices(table)
    assert fill(table).read_bytes().endswith(b"700\r\n500,7,,7\r\n400,100,,7\r\n")


def test_rows_and_columns_with_nothing_observed_are_kept(read):
    gappy = [[1, nan, 2], [nan, nan, nan], [3, nan, 4]]
    assert_array_equal(numbers(read("1,,2\n,,\n3,,4\n")), gappy)
    assert_array_equal(numbers(read("Title,,\n,,\n1,,2\n,,\n3,,4\n")), gappy)
    assert_array_equal(numbers(read("a,b,c\n1,,2\n,,\n3,,4\n")), gappy)
    assert_array_equal(numbers(read("k,a,b,c\nx,1,,2\ny,,,\nz,3,,4\n")), gappy)
    assert_array_equal(numbers(read("a,b,c\n1,,2\nNA,NA,NA\n3,,4\n")), gappy)


def test_empty_lines_and_columns_that_are_passed_over_get_a_notice(read):
    for text, notice in [
        ("a,b\n1,NA\n,\n3,4\n", "Left empty: line 3"),
        ("1,\n3,4\n,\n", "Left empty: line 3"),
        ("1,2,\n3,4,\n", "ends in a separator"),
        ("x,,\ny,1,2\nz,3,\n", "line 1, which begins"),
    ]:
        assert read(text).shape == (2, 2)
        assert notice in notices(read(text))


def test_text_among_numbers_is_named_and_left_unless_it_is_a_gap(read, fill):
    text = "a,b\n100,200\nca. 5,0\n900,inf\n300,400\n"
    table = read(text)
    assert '"ca. 5" on line 3' in notices(table)
    assert fill(table).read_text() == text
    assert "\n7,0\n" in fill(read(text, gaps=("ca. 5",))).read_text()


def test_an_unknown_word_for_a_gap_does_not_turn_columns_into_text(read):
    text = "x,x,1\n2,x,x\nx,3,x\n4,x,5\nx,1,x\n"
    assert read(text).shape == (5, 3)
    assert "--gap" in notices(read(text))
    assert read(text, gaps=("x",)).notices == ()


def test_a_number_that_stands_for_a_gap_is_pointed_out(read):
    text = "a,b\n1.5,-999\n-999,3\n2,4\n"
    assert "--gap=-999" in notices(read(text))
    assert read(text, gaps=("-999",)).gaps == 2


def test_thousands_or_decimals_are_never_guessed_in_silence(read):
    for text in ("a;b\n1,234;5\n987;\n", "a;b\n1.234;5\n987;\n", "a\tb\n1,234\t5\n987\t\n"):
        with pytest.raises(InputError, match=r"line 2.*--decimal"):
            read(text)
        found = {numbers(read(text, decimal=mark))[0, 0] for mark in ("point", "comma")}
        assert found == {1.234, 1234}
    with pytest.raises(InputError, match="--decimal"):
        read("a\tb\tc\n1,5\t3.000\t2.5\n2\t5\t\n")
    assert numbers(read("a;b\n1,234;5\n0,987;\n"))[0, 0] == 1.234
    assert "read as 1234" in notices(read('a,b\n"1,234",5\n987,\n'))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("a,b\n", "no numbers"),
        ("1\n2\n3\n", "no two columns"),
        ("k,a,b\nx,1,2\nSmith, J,3,4\nz,5,6\n", "line 3 has 4 cells but the header has 3"),
        ("1 2 3\n4 5\n6 7 8\n", "line 2 has 2 cells"),
        ("a,b\n1,1e200\n2,\n", "too large"),
        (bytes(range(256)) * 4, "neither text"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Excel 97"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_table_over_the_limit_is_refused_before_it_is_split(read, monkeypatch):
    monkeypatch.setattr("tvrestore.io.tables.table.MAX_TABLE_ENTRIES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read(CLEAN)


@pytest.mark.parametrize(
    ("name", "skip", "columns"),
    [
        ("jester5k/jester5k.csv", 0, None),
        ("tables/airquality.csv", 1, None),
        ("tables/penguins.csv", 1, (2, 3, 4, 5, 7)),
    ],
)
def test_real_tables_match_numpy(data, name, skip, columns):
    file = data / "matrix" / name
    table = read_table(file)
    expected = np.genfromtxt(file, delimiter=",", skip_header=skip, usecols=columns)
    assert_array_equal(numbers(table), expected)
    assert table.notices == ()


@given(
    st.lists(
        st.tuples(
            st.text('ab ,;"\né=', min_size=1).map(lambda text: f"x{text}x"),
            *[st.none() | st.floats(-1e6, 1e6).map(lambda x: f"{x:.4f}")] * 3,
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (",", ",")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_wrote_comes_back_filled(tmp_path_factory, rows, dialect, quoting):
    separator, mark = dialect
    rows = [["k", "a", "b", "c"], ["first", "1.5", "2.5", "3.5"], *rows]
    cells = [[(cell or "").replace(".", mark) for cell in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(cells)
    table = parse_table(text.getvalue().encode(), "in.txt", ReadOptions())
    assert_array_equal(numbers(table), [[float(c or nan) for c in row[1:]] for row in rows[1:]])
    file = tmp_path_factory.getbasetemp() / "round_trip.txt"
    write_table(file, table, lambda i, j: np.full(len(i), 7.0))
    written = list(csv.reader(io.StringIO(file.read_bytes().decode(), ""), delimiter=separator))
    for old, new in zip(np.ravel(cells), np.ravel(written), strict=True):
        assert new == old if old else float(new.replace(",", ".")) == 7


@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text(',;"\n\r\t 0.-e\0é', max_size=4))))
def test_a_damaged_text_is_read_and_written_or_refused(tmp_path_factory, changes):
    text = CLEAN
    for place, letters in changes:
        text = text[:place] + letters + text[place + 3 :]
    with contextlib.suppress(InputError):
        table = parse_table(text.encode(), "in.csv", ReadOptions())
        file = tmp_path_factory.getbasetemp() / "damaged.csv"
        write_table(file, table, lambda i, j: np.ones(len(i)))
        assert np.isfinite(table.observed.data).all()
