"""Advice names a flag of the command. Here it names the tab's own field instead."""

from tvrestore.errors import Advice

FILL_CATEGORIES = "Fill categories too"
READING_FIELDS = {
    "sheet": "Sheet",
    "layout": "Layout",
    "header": "Header line",
    "labels": "Labels",
    "gap": "Gaps",
    "decimal": "Decimal",
    "encoding": "Encoding",
}
_ELSEWHERE = {
    "kind": "click the column's header",
    "fill-categories": f'tick "{FILL_CATEGORIES}"',
    "pairs": "export predictions for pairs",
}


def names_a_field(message: str) -> bool:
    """Tell whether an option under Reading can settle what the message tells of."""
    return isinstance(message, Advice) and message.option in READING_FIELDS


def for_the_window(message: str) -> str:
    """Say "set Reading → Header line to 0" where the command says "give --header 0"."""
    if not isinstance(message, Advice):
        return message
    if message.option in _ELSEWHERE:
        return f"{message.lead} {_ELSEWHERE[message.option]}."
    if message.option not in READING_FIELDS:  # Such as a picture's advice about its planes.
        return message.lead
    return message.naming(f"Reading → {READING_FIELDS[message.option]}")
