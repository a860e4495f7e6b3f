"""What the owner of a spreadsheet should be told about its fills."""

from collections.abc import Sequence
from typing import NamedTuple

from tvrestore.learning.columns.result import FillingPath
from tvrestore.learning.columns.strays import GAP_CODES
from tvrestore.learning.completion.coverage import NO_GAPS, empty_notice
from tvrestore.learning.wording import counted, listed

_MOST_CODES = 3
_UNUSED = {
    "code": "as codes rather than measurements",
    "total": "as totals or averages of other columns",
    "empty": "as empty",
}


class Notice(NamedTuple):
    """A sentence or two, and the option that would change what they tell of, if there is one."""

    text: str
    condition: str = ""  # Such as "If that is wrong,".
    option: str = ""
    value: str = ""


def notices_of(
    result: FillingPath, rows: Sequence[object], told: Sequence[object] = ()
) -> list[Notice]:
    """Name the cells and columns that were left out, and the gaps that remain.

    `told` has the far values that the user has heard of already, as text.
    """
    columns, gaps, notices = result.chosen.columns, result.gaps, list[Notice]()
    path = result.path
    # The fit saw only some of the cells, so what it says of gaps is said here of the whole table.
    own = (NO_GAPS, empty_notice(path.empty_rows, path.empty_columns, offsets=True))
    notices += [Notice(text) for text in path.notices if text not in own]
    if not gaps.any():
        notices.append(Notice(NO_GAPS))
    if empty := [columns[j].name for j in result.chosen.scales.used[path.empty_columns]]:
        notices.append(Notice(f"With nothing observed, and filled from averages: {listed(empty)}."))
    codes = [stray for stray in result.strays if stray.value in GAP_CODES][:_MOST_CODES]
    for code in codes:
        value, fate = f"{code.value:.15g}", "stays in the table, but was not used for the fills."
        if value in told:
            notices.append(Notice(f"Each such {value} {fate}"))
        else:
            cells = counted(code.cells, "cell")
            text = f"The value {value} lies far from the rest of its column, in {cells}. It {fate}"
            notices.append(Notice(text, "If it marks a gap,", "gap", value))
    if slips := [
        f"{stray.value:.15g} ({columns[stray.column].name}, row {rows[stray.row]})"
        for stray in result.strays
        if stray not in codes
    ]:
        notices.append(
            Notice(
                f"Far from the rest of the column, and perhaps mistyped: {listed(slips)}. Such "
                "cells stay in the table, but were not used for the fills."
            )
        )
    for kind, reason in _UNUSED.items():
        names = [c.name for c in columns if c.kind == kind and c.words is None and not c.is_given]
        if names:
            text = f"Neither used nor filled, {reason}: {listed(names)}."
            cure = ("If that is wrong,", "kind", f"{names[0]}=measurement")
            notices.append(Notice(text) if kind == "empty" else Notice(text, *cure))
    left = [j for j, is_filled in enumerate(result.chosen.is_filled) if gaps[j] and not is_filled]
    for is_category in (True, False):
        chosen = [
            j
            for j in left
            if (columns[j].kind == "category") == is_category and columns[j].kind != "empty"
        ]
        if chosen and result.status != "running":
            places = listed([f"{gaps[j]:,} in {columns[j].name}" for j in chosen])
            text = f"Gaps remain in {'categories' if is_category else 'unused columns'}: {places}."
            can_fill = is_category and not result.chosen.choices
            cure = ("To have them filled,", "fill-categories", "")
            notices.append(Notice(text, *cure) if can_fill else Notice(text))
    if len(result.weak_rows):
        labels = listed([rows[row] for row in result.weak_rows[:5]], len(result.weak_rows))
        notices.append(
            Notice(f"Too little to go on in row {labels}. The fills there are close to averages.")
        )
    return notices
