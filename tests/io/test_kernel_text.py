import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from tvrestore.errors import InputError
from tvrestore.io.kernel_text import parse_kernel_text

KERNEL = [[0.5, 1, 0], [2, 1234.25, -3]]


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1,0\n2,1234.25,-3",
        "0.5, 1, 0,\r\n2, 1234.25, -3,\r\n,,,\r\n",
        "0,5;1;0\r2;1234,25;-3\r",
        "0,5\t1\t0\n2\t1.234,25\t−3\n",
        "0,5 1 0\n2 1234,25 -3\n",
        "sep=;\n0,5;1;0\n2;1\xa0234,25;-3\n",
        '"0,5",1,0\n2,"1234,25",-3\n',
        '0.5,1,0\n2,"1,234.25",-3\n',
        "  5e-1   1.  0\n\n  2   1.23425D+03  -3  # last\n",
        "# sigma 2, 3 by 2\n% MATLAB\n1/2 1 0\n2 1234.25 -3\n",
        "Kernel 7 of 2024\n\n0.5 1 0\n2 1234.25 -3\nEnd of file\n",
        "Size,3,\nBy,me,\n,,\n0.5,1,0\n2,1234.25,-3\n",
        "```csv\n0.5,1,0\n2,1234.25,-3\n```\n",
        ",0,1,2\n0,0.5,1,0\n1,2,1234.25,-3\n",
        "0,1,2\n0.5,1,0\n2,1234.25,-3\n",
        '"","V1","V2","V3"\n"1",0.5,1,0\n"2",2,1234.25,-3\n',
        "x,a,b,c\ntop,0.5,1,0\nbottom,2,1234.25,-3\n",
        "k = [0.5 1 0; 2 1234.25 -3];",
        "array([[0.5, 1,\n 0],\n [2, 1234.25, -3]], dtype=float32)",
        "[[0.5 1. 0.]\n [2. 1234.25 -3.]]",
        "{{0.5, 1, 0}, {2, 1234.25, -3}};",
        "| 0.5 | 1 | 0 |\n| 2 | 1234.25 | -3 |",
    ],
)
def test_a_kernel_is_read_as_people_write_it(text):
    assert_array_equal(parse_kernel_text(text, "k"), KERNEL)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_gives_the_same_kernel(codec):
    content = "Flou mesuré\n0.5,1,0\n2,1234.25,-3\n".encode(codec)
    assert_array_equal(parse_kernel_text(content, "k"), KERNEL)


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("0,1,0\n1,4,1\n0,1,0", [[0, 1, 0], [1, 4, 1], [0, 1, 0]]),
        ("0,1,2\n1,2,3\n2,3,4", [[0, 1, 2], [1, 2, 3], [2, 3, 4]]),
        ("1,2\n3,4", [[1, 2], [3, 4]]),
        ("100 200 100\n200 400 200", [[100, 200, 100], [200, 400, 200]]),
        ("100,200,100\n200,400,200", [[100, 200, 100], [200, 400, 200]]),
        ("1\n2\n1", [[1], [2], [1]]),
        ("0.25\n0.5", [[0.25], [0.5]]),
        ("1", [[1]]),
    ],
)
def test_small_whole_numbers_are_not_taken_for_anything_else(text, kernel):
    assert_array_equal(parse_kernel_text(text, "k"), kernel)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("1,2,3\n4,5\n", "line 2 has 2 numbers"),
        ("1,2,3\n4,,6\n", "line 2: a cell is empty"),
        ("1,2,3\n4,ca. 5,6\n", '"ca. 5" is not a number'),
        ("1;1,234\n2;3", "decimals or thousands"),
        ("1,2,x\n4,5,6\n", "line 2 has 3"),
        ("x,2,3\n4,5,6\n", '"x" is not a number'),
    ],
)
def test_what_cannot_be_read_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_kernel_text(text, "k")


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.floats(-1e9, 1e9)),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_written_numbers_come_back_exactly(kernel, dialect, newline):
    separator, mark = dialect
    lines = [separator.join(f"{x:.17e}".replace(".", mark) for x in row) for row in kernel]
    assert_array_equal(parse_kernel_text(newline.join(lines), "k"), kernel)


@given(st.text('0123456789,.;-+e \t\n[]"/#x%(', max_size=30) | st.binary(max_size=30))
def test_any_text_gives_a_grid_or_the_products_own_error(content):
    with contextlib.suppress(InputError):
        kernel = parse_kernel_text(content, "k")
        assert kernel.ndim == 2
        assert kernel.dtype == np.float64
