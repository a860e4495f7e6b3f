"""The columns of a wide table that name things instead of measuring them."""

import re
import unicodedata

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io.tables.body import Body
from tvrestore.io.tables.cells import Cells, Kind, unquoted
from tvrestore.io.tables.header import ID_NAME
from tvrestore.io.tables.table import TextColumn
from tvrestore.io.tables.values import rough_values
from tvrestore.learning.wording import listed

_DATE_NAME = re.compile(r"(?:.*[ _.])?(?:date|day|datum)", re.IGNORECASE)  # 45322 or 20240131.
_ZERO_PADDED = re.compile(r"09+")
# Fewer rows than these may count up from 1 by chance, as in a multiplication table.
_COUNTING_ROWS = {"with a header": 8, "without": 20}
_ANSWERS = ("none", "nil", "unknown")  # Gaps among numbers, but answers among words.


def text_column(cells: Cells, column: Array, name: str, place: int, *, is_id: bool) -> TextColumn:
    """Return the words of some cells, each spelled once."""
    codes, spellings = cells.distinct(column)
    kinds = cells.kinds[column[np.unique(codes, return_index=True)[1]]].tolist()
    numbers: dict[str, int] = {}
    levels = [
        numbers.setdefault(word, len(numbers))
        if kind > Kind.GAP or word.lower() in _ANSWERS
        else -1
        for word, kind in zip(map(unquoted, spellings), kinds, strict=True)
    ]
    return TextColumn(name, place, np.array(levels, np.int32)[codes], list(numbers), is_id)


def twin_notices(*groups: list[str]) -> list[str]:
    """Notice labels that differ only in capitals, spaces, a full stop or the form of a letter.

    They are not merged, since Aa and AA may be two genotypes.
    """
    twins = []
    for labels in groups:
        first: dict[str, str] = {}
        for label in labels:
            key = "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
            if (other := first.setdefault(key, label)) != label:
                twins.append(f'"{other}" and "{label}"')
    if not twins:
        return []
    return [
        f"Kept apart, though they are spelled almost alike: {listed(twins)}. "
        "If they are the same, spell them alike in the file."
    ]


def column_number(label: str, names: list[str], file: str, option: str) -> int:
    """Return the index of the column that has this name, or this number counted from 1."""
    if label in names:
        return names.index(label)
    label = label.removeprefix("column ") if label[7:].isdecimal() else label  # One with no name.
    if label.isdecimal() and len(label) < 10 and 1 <= int(label) <= len(names):
        return int(label) - 1
    known = f"{listed([each for each in names if each])}, or " if any(names) else ""
    raise InputError(
        f'{file}: there is no column "{label}". Give {known}1 to {len(names)}.', option=option
    )


def id_columns(cells: Cells, body: Body, numeric: Array) -> Array:
    """Mark the columns whose numbers name things instead of measuring them."""
    names = body.names or []
    ids = np.zeros_like(numeric)
    ids[: len(names)] = [bool(ID_NAME.fullmatch(name)) for name in names]
    # NO may be a gas, and an index may be measured.
    for column in np.flatnonzero(ids & numeric).tolist():
        is_whole = cells.having(str.isdecimal, body.grid[:, column]).all()
        ids[column] = is_whole or names[column].lower().endswith("id")
    if 2 * (ids & numeric).sum() > max(numeric.sum(), 2):  # "item_id" may head every column.
        ids[1:] = False
    ids |= cells.having(_ZERO_PADDED.fullmatch, body.grid[:1000]).any(axis=0)
    for column, name in enumerate(names):
        if _DATE_NAME.fullmatch(name):
            ids[column] |= np.fmin.reduce(rough_values(cells, body.grid[:1000, [column]]))[0] > 9999
    first = int(np.argmax((cells.kinds[body.grid[:1000]] != Kind.BLANK).any(axis=0)))
    if numeric[first] and numeric.sum() > 1:
        values = rough_values(cells, body.grid[:, [first]])[:, 0]
        distinct = np.isfinite(values).all() and len(np.unique(values)) == len(values)
        enough = len(values) >= _COUNTING_ROWS["with a header" if names else "without"]
        counts = (np.diff(values) == 1).all() and values[0] in (0, 1) and enough
        # Names of which some are numbers, such as the films 1917 and 300.
        kinds = cells.kinds[body.grid[:, first]]
        if (kinds == Kind.TEXT).sum() > 1 and (kinds > Kind.GAP).all():
            ids[first] |= len(cells.distinct(body.grid[:, first])[1]) == len(kinds)
        ids[first] |= counts or (distinct and bool(names) and not names[first])
    return ids & numeric
