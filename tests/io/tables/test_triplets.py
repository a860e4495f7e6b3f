import tracemalloc

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from tvrestore.errors import InputError
from tvrestore.io.tables.pairs import UNKNOWN, read_pairs

ENTRIES = [(7, 10, 5), (7, 900000000000, 0), (20, 10, 3), (20, 30, 1.5), (5, 30, 4)]
MATRIX = [[nan, 4, nan], [5, nan, 0], [3, 1.5, nan]]


def lines(pattern):
    return "".join(pattern.format(*entry) + "\n" for entry in ENTRIES)


@pytest.mark.parametrize(
    "text",
    [
        lines("{},{},{}"),
        lines("{} {} {}"),
        lines("{}.0,{}.0,{}"),
        lines("{}\t{}\t{}\t881250949"),
        lines("{}::{}::{}::978300760"),
        "row,col,value\n" + lines("{},{},{}"),
        "userId,movieId,rating,timestamp\n" + lines("{},{},{},964982703"),
        "rating;item;user\n" + lines("{2};{1};{0}").replace(".", ","),
        "Ratings of 2024\n\nwho,what,how much\n" + lines("{},{},{}"),
    ],
)
def test_triplets_are_recognised_and_their_ids_mapped(read, text):
    table = read(text)
    assert_array_equal(table.block(slice(None)), MATRIX)
    assert table.row_labels == ["5", "7", "20"]
    assert table.column_labels == ["10", "30", "900000000000"]


def test_a_repeated_pair_is_averaged_with_a_notice_and_its_lines_stay(read, fill):
    text = 'ann,"Up, 2",1\nbob,NA,3\nann,"Up, 2",2\nbob,"Up, 2",4.25'
    table = read(text)
    assert_array_equal(table.block(slice(None)), [[1.5, nan], [4.25, 3]])
    assert "averaged for 1 pair" in " ".join(table.notices)
    assert fill(table).read_text() == text + "\nann,NA,7.00\n"


def test_listed_gaps_are_filled_in_place_and_the_other_pairs_added(read, fill):
    text = "user::item::rating::when\r\na::x::100::1\r\nb::y::900::2\r\na::y::{}::3\r\n"
    table = read(text.format("?"), "in.dat")
    assert fill(table, "out.dat").read_bytes().decode() == text.format(7) + "b::x::7::\r\n"
    assert fill(table, "out.tsv").read_text().splitlines()[3:] == ["a\ty\t7\t3", "b\tx\t7\t"]
    assert_array_equal(np.load(fill(table, "out.npy")), [[100, 7], [7, 900]])


@pytest.mark.parametrize(
    "text",
    [
        "1,1,2\n1,,3\n2,1,4\n2,2,5\n",
        "1.5,1,2\n1.5,2,3\n2,1,4\n2,2,5\n",
        "a,b,c\n1,5,2\n2,6,\n3,7,4\n4,8,5\n",
        "sex,island,mass\n" + "f,Dream,2\nm,Dream,3\nf,Biscoe,\n" * 3,
        "name,age,pay\nAnn,30,2\nBob,30,\nCy,41,4\nDi,41,5\n",
    ],
)
def test_three_columns_can_be_a_wide_table(read, text):
    assert read(text).layout == "wide"


def test_three_columns_that_could_be_either_need_the_option(read):
    text = "1,1,2\n1,2,\n2,1,4\n2,2,5\n"
    with pytest.raises(InputError, match="--layout triplets or --layout wide"):
        read(text)
    assert read(text, layout="wide").shape == (4, 3)
    assert read(text, layout="triplets").shape == (2, 2)
    assert "--layout wide" in read(lines("{},{},{}")).notices[0]


def test_a_first_triplet_that_counts_up_is_no_header(read):
    assert read("1,2,3\n1,1,4.5\n2,2,0.5\n3,1,2\n").observed.nnz == 4


def test_rows_and_columns_with_the_same_ids_share_their_order(read):
    table = read("b,a,1\na,b,1\na,a,5\nb,b,9\n")
    assert_array_equal(table.block(slice(None)), [[9, 1], [1, 5]])


def test_memory_follows_the_entries_and_the_full_table_is_refused(read, fill):
    count = np.arange(40_000)
    text = "".join(f"{i},{i * 7 % 20_000},{i % 5 + 1}\n" for i in count)
    tracemalloc.start()
    table = read("user,item,rating\n" + text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.shape == (40_000, 20_000)
    assert peak < 600 * len(count)
    with pytest.raises(InputError, match="--pairs"):
        fill(table)


def test_pairs_are_found_by_their_labels(read, tmp_path):
    table = read(lines("{},{},{}"))
    file = tmp_path / "pairs.csv"
    file.write_text("item;user;note\n30;7;a\n10;99;b\n")
    pairs = read_pairs(file, table)
    assert (list(pairs.rows), list(pairs.columns)) == ([1, UNKNOWN], [1, 0])
    assert '"99" on line 3' in pairs.notices[0]
    assert list(pairs.records(np.array([1.0, 2.0])))[:2] == [
        ["item", "user", "note", "prediction"],
        ["30", "7", "a", 1.0],
    ]


def test_pairs_of_a_bare_matrix_count_from_one(read, tmp_path):
    table = read("1,2\n2,\n")
    file = tmp_path / "pairs.csv"
    file.write_text("2,1\n")
    pairs = read_pairs(file, table)
    assert (list(pairs.rows), list(pairs.columns)) == ([1], [0])
    file.write_text("1,1\n0,1\n")
    with pytest.raises(InputError, match='"0" on line 2 is not in the table, whose rows are 1, 2'):
        read_pairs(file, table)


def test_a_dummy_time_does_not_hide_triplets(read):
    entries = [(user, item) for user in range(1, 9) for item in range(10, 16) if (user + item) % 3]
    table = read("".join(f"{user},{item},3.5,1\n" for user, item in entries))
    assert table.shape == (8, 6)
    other = read("".join(f"{user},{item},3.5,{user * item}\n" for user, item in entries))
    assert "--layout triplets" in other.notices[0]


def test_ids_that_differ_only_in_capitals_are_pointed_out(read):
    table = read("user,item,rating\nANN,tea,1\nann,jam,2\nbob,tea,3\n")
    assert '"ANN" and "ann"' in table.notices[0]


def test_pairs_are_split_where_their_labels_are(read, tmp_path):
    table = read("name,Week 1,Week 2\nann,1.5,2\nbob,3,\n")
    (tmp_path / "pairs.csv").write_text("name,week\nbob,Week 2\nann,Week 1\n")
    pairs = read_pairs(tmp_path / "pairs.csv", table)
    assert (pairs.rows.tolist(), pairs.columns.tolist()) == ([1, 0], [1, 0])
