"""What the pattern of gaps lets a completion know, and what the user should be told of it."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array, frozen
from tvrestore.learning.entries import Entries, column_counts, count_groups
from tvrestore.learning.wording import counted

NO_GAPS = "The table has no gaps, so there is nothing to fill."


@dataclass(frozen=True, eq=False)
class Coverage:
    """The rows and columns with nothing observed, and the notices for a table."""

    empty_rows: Array
    empty_columns: Array
    notices: tuple[str, ...]


def empty_lines(entries: Entries) -> tuple[Array, Array]:
    """Return the indices of the rows and of the columns with nothing observed."""
    return np.flatnonzero(np.diff(entries.indptr) == 0), np.flatnonzero(column_counts(entries) == 0)


def empty_notice(rows: Array, columns: Array, *, offsets: bool) -> str:
    """Say how many rows and columns have nothing observed, and what fills them."""
    empty = [counted(len(i), noun) for i, noun in ((rows, "row"), (columns, "column")) if len(i)]
    filling = "come from the offsets alone" if offsets else "are 0"
    return f"Nothing is observed in {' and '.join(empty)}. Those cells {filling}."


def inspect_coverage(entries: Entries, *, offsets: bool) -> Coverage:
    """Look at the pattern. `offsets` says whether the fit will have any."""
    rows, columns = empty_lines(entries)
    notices = []
    if entries.nnz == entries.shape[0] * entries.shape[1]:
        notices.append(NO_GAPS)
    if len(rows) or len(columns):
        notices.append(empty_notice(rows, columns, offsets=offsets))
    if (groups := count_groups(entries)) > 1:
        notices.append(
            f"The rows and columns form {groups:,} groups that share no entry. "
            "The cells between groups are guesses."
        )
    return Coverage(frozen(rows), frozen(columns), tuple(notices))
