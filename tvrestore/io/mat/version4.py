"""MAT files of version 4: plain matrices, one after another."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tvrestore.io.mat.variable import Variable


def variables(file: Path) -> Iterator[Variable]:
    """Yield the numeric matrices."""
    from scipy.io import whosmat

    with file.open("rb") as stream:
        for name, shape, kind in whosmat(stream):
            if kind != "char" and math.prod(shape):
                yield Variable((name,), tuple(map(int, shape)), kind == "sparse")


def load(file: Path, variable: Variable) -> Any:
    """Return a matrix, in doubles as MATLAB loads it."""
    from scipy.io import loadmat
    from scipy.sparse import csc_array

    with file.open("rb") as stream:
        value = loadmat(stream, variable_names=variable.route)[variable.route[0]]
    return csc_array(value) if variable.sparse else value * 1.0
