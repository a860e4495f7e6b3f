"""Telling the kind of a column from its name and its values."""

import re
from dataclasses import replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.learning.columns.kinds import TEXT_KINDS, Column

_CODE_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|code|zip|zipcode|postcode|postal|plz|fips|phone|telephone|tel|fax|ssn"
    r"|mrn|npi|isbn|ean|upc|sku|barcode"
    r"|(?:patient|subject|participant|respondent|customer|client|employee"
    r"|student|member|account|invoice|ticket|serial|record|case|phone)"
    r"(?:[ _.-]?(?:id|no|nr|num|number|#))?|order[ _.-]?(?:id|no|nr|num|number|#))\.?)|.*[a-z]I[dD]"
)
_NUMBER_NAME = re.compile(r".*(?:[ _.-](?:no|nr|number)\.?|#)", re.IGNORECASE)  # "Badge no."
_PERCENT_NAME = re.compile(r"%|per.?cent|(?<![a-z])pct(?![a-z])|prozent", re.IGNORECASE)
_COUNT_NAME = re.compile(r"(?<![a-z])(?:counts?|number of|num|n(?=_)|qty|quantity)(?![a-z])", re.I)
_TOTAL_NAME = re.compile(
    r"total|(?<![a-z])(?:sum|mean|avg)|average|gesamt|somme|итого|合计|合計", re.IGNORECASE
)
_TELLING, _MANY = 5, 20  # Values that show a pattern to be no accident: a strong one, a weak one.
_SKEWED = 1.0  # From this skewness on, a logarithm is worth trying.
_SCALE_STEPS = 10  # The longest scale of whole ratings is 0 to 10.
_PILE = 0.05  # The share of a column on its greatest or least value that marks the end of a scale.
_YEARS = (1700, 2200)
_TOTAL_ROWS = 500


def recognised(column: Column, values: Array) -> Column:
    """Return the column with its kind, unless that was given, and its bounds.

    `values` are its observed cells, in the order of the rows.
    """
    levels = np.unique(values)
    if column.words is not None:
        if column.is_given and column.kind not in TEXT_KINDS:
            raise InputError(
                f"{column.name} holds text, so it can only be a category or a code.", option="kind"
            )
        kind = "category" if 2 * len(levels) <= len(values) else "code"
        return column if column.is_given else replace(column, kind=kind)
    if not len(values):
        return replace(column, kind="empty")
    is_whole = bool((levels == np.round(levels)).all()) and abs(levels).max() < 2**53
    if not column.is_given and column.kind == "measurement":
        column = replace(column, kind=_kind(column.name, values, levels, is_whole))
    elif column.is_given:
        _check(column, levels)
        if column.kind == "measurement":
            return column
    return _bounded(column, values, levels, is_whole)


def _kind(name: str, values: Array, levels: Array, is_whole: bool) -> str:
    low, high, count = levels[0], levels[-1], len(values)
    if len(levels) == 1:
        return "constant" if count >= _TELLING else "measurement"
    if is_whole and levels.tolist() in ([0, 1], [1, 2], [-1, 1]) and count >= _TELLING:
        return "yes/no"
    if is_whole and low >= 0 and _is_code(name, values, levels):
        # A few codes that recur, such as postcodes, group the rows as a category does.
        return "category" if len(levels) <= min(_SCALE_STEPS, count / 2) else "code"
    on_top = np.count_nonzero(values == 100) >= max(3, count / 50)
    if low >= 0 and high <= 100 and (on_top or _PERCENT_NAME.search(name)):
        return "percent"
    if is_whole and low >= 0 and (_COUNT_NAME.search(name) or (low <= 1 and high < 50)):
        return "count"
    if low > 0 and count >= _MANY and len(levels) > _SCALE_STEPS:
        skewness = _skewness(values)
        if skewness > _SKEWED and abs(_skewness(np.log(values))) < 0.7 * skewness:
            return "skewed"
    return "count" if is_whole and low == 0 else "measurement"


def _is_code(name: str, values: Array, levels: Array) -> bool:
    if _CODE_NAME.fullmatch(name):
        return True
    count, span = len(values), levels[-1] - levels[0] + 1
    if _NUMBER_NAME.fullmatch(name) and len(levels) == count >= _MANY:
        return _skewness(values) < _SKEWED  # A "copy number" has a long tail.
    if count < _MANY or len(levels) < count or _YEARS[0] <= levels[0] <= levels[-1] <= _YEARS[1]:
        return False
    # So many measurements within this span would have repeated a value, 999 times in 1,000.
    return bool(levels[0] >= 100 and count * (count - 1) / 2 / span > 7)


def _skewness(values: Array) -> float:
    centred = (values - values.mean()) / np.ptp(values)
    squares = centred * centred
    return float(np.mean(squares * centred) / np.mean(squares) ** 1.5)


def _check(column: Column, levels: Array) -> None:
    faults = {
        "yes/no": len(levels) > 2 and f"it has {len(levels):,} different values",
        "constant": len(levels) > 1 and f"it has {len(levels):,} different values",
        "skewed": levels[0] <= 0 and f"it holds {levels[0]:g}",
        "count": levels[0] < 0 and f"it holds {levels[0]:g}",
    }
    if fault := faults.get(column.kind):
        raise InputError(
            f'{column.name} cannot be of the kind "{column.kind}": {fault}. Choose another.',
            option="kind",
        )


def _bounded(column: Column, values: Array, levels: Array, is_whole: bool) -> Column:
    least, most = float(levels[0]), float(levels[-1])
    if column.kind in ("yes/no", "constant", "rating"):
        return replace(column, low=least, high=most, is_whole=is_whole and column.kind != "rating")
    if column.kind == "percent":
        is_whole &= most > 1
        high = 1.0 if most <= 1 else 100.0
        return replace(column, low=min(0, least), high=max(high, most), is_whole=is_whole)
    is_whole = column.kind == "count" or (is_whole and len(values) >= _TELLING)
    # A positive column stays so, even when a fill is rounded to the decimals of its least value.
    low = 0.0 if column.kind == "count" else 0.6 * least if least >= 0 else -np.inf
    # What comes close to 1 or 100 and never passes it is probably a share.
    high = next((top for top in (1.0, 100.0) if least >= 0 and 0.9 * top < most <= top), np.inf)
    pile = max(_TELLING, _PILE * len(values))
    low = least if np.count_nonzero(values == least) >= pile else low
    high = most if np.count_nonzero(values == most) >= pile else high
    if len(values) < _MANY:
        high = np.inf
    return replace(
        column, low=float(np.ceil(low)) if is_whole else low, high=high, is_whole=is_whole
    )


def with_ratings(columns: list[Column], values: list[Array]) -> list[Column]:
    """Call those columns ratings that share one short scale, if most columns do."""
    modelled = [j for j, column in enumerate(columns) if column.is_modelled]
    short = [
        j
        for j in modelled
        if columns[j].kind in ("count", "measurement")
        and not columns[j].is_given
        and np.ptp(values[j]) <= _SCALE_STEPS
        and (2 * values[j] == np.round(2 * values[j])).all()
    ]
    if len(short) < max(3, len(modelled) / 2):
        return columns
    top = float(np.median([values[j].max() for j in short]))
    short = [j for j in short if values[j].max() <= top]
    pooled = np.concatenate([values[j] for j in short])
    is_scale = np.count_nonzero(pooled == top) >= max(_TELLING, _PILE * len(pooled))
    if not is_scale or len(short) < 3 or np.ptp(pooled) > _SCALE_STEPS:
        return columns
    rated = {j: Column(columns[j].name, "rating", float(pooled.min()), top) for j in short}
    return [rated.get(j, column) for j, column in enumerate(columns)]


def totals(table: Array, names: list[str]) -> list[int]:
    """Return the columns that add up or average a run of others, and pass over the gaps in those.

    A total that was right before the gaps came is no such column: it tells what they held.
    """
    table = table[:: 1 + len(table) // _TOTAL_ROWS]
    seen, found = ~np.isnan(table), []
    sums, counts = (
        np.pad(np.cumsum(each, axis=1), [(0, 0), (1, 0)]) for each in (np.nan_to_num(table), seen)
    )
    for j, name in enumerate(names):
        rows = np.flatnonzero(seen[:, j])
        own, is_named = table[rows, j], bool(_TOTAL_NAME.search(name))
        if len(own) < (3 if is_named else 2 * _TELLING) or len(np.unique(own)) < 3:
            continue
        runs = _runs_beside(j, len(names))
        for is_mean in (False, True) if len(runs) else ():
            # A few rows pick the likeliest runs, and all rows judge those.
            misses = _over(sums, counts, rows[:_MANY], runs, is_mean) - own[:_MANY, None]
            likely = runs[np.argsort(np.abs(misses).sum(axis=0))[:3]]
            misses = _over(sums, counts, rows, likely, is_mean) - own[:, None]
            agrees = np.abs(misses).max(axis=0) <= 0.02 * own.std()
            if any(is_named or not seen[rows, a:b].all() for a, b in likely[agrees]):
                found.append(j)
                break
    return found


def _runs_beside(column: int, width: int) -> Array:
    """Return the starts and stops of the runs that touch a column, or begin at the left edge."""
    runs = [(a, column) for a in range(column - 1)]
    runs += [(column + 1, b) for b in range(column + 3, width + 1)]
    runs += [(a, b) for a in range(min(column, 3)) for b in range(a + 2, column)]
    return np.array(runs)


def _over(sums: Array, counts: Array, rows: Array, runs: Array, is_mean: bool) -> Array:
    """Return the sum or the mean of each run in each row, from cumulative sums and counts."""
    total, count = (
        each[rows][:, runs[:, 1]] - each[rows][:, runs[:, 0]] for each in (sums, counts)
    )
    return total / np.maximum(count, 1) if is_mean else total
