"""Counts and lists for the messages about a table."""

from collections.abc import Sequence

from tvrestore.arrays import Array


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "1,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object] | Array, total: int | None = None) -> str:
    """Return the first few items. `total` is their number, if only the first five are given."""
    total = len(items) if total is None else total
    return ", ".join(map(str, items[:5])) + (f" and {total - 5:,} more" if total > 5 else "")
