"""The readers' messages name flags of the command. Here they name the tab's fields instead."""

import re

_FIELDS = {
    "layout": "Layout",
    "header": "Header line",
    "labels": "Labels",
    "gap": "Gaps",
    "decimal": "Decimal",
    "encoding": "Encoding",
    "sheet": "Sheet",
}
_FLAG = re.compile(rf"(?<= )--({'|'.join(_FIELDS)})\b")
_GIVEN = re.compile(r"\b([Gg])ive (--\w+)(?:[ =](?=[-\w])(?!or ))?")


def names_a_field(message: str) -> bool:
    """Tell whether an option under Reading can settle what the message tells of."""
    return bool(_FLAG.search(message))


def for_the_window(message: str) -> str:
    """Turn "give --header 0" into "set Reading → Header line to 0"."""
    message = re.sub(r" or --(?:layout|decimal) ", " or ", message)
    message = re.sub(r" \(--(?:pairs|factors)\)", "", message)
    message = _GIVEN.sub(_as_setting, message)
    return _FLAG.sub(lambda flag: f"Reading → {_FIELDS[flag[1]]}", message)


def _as_setting(given: re.Match[str]) -> str:
    has_value = given[0][-1] in " ="
    return f"{'Set' if given[1] == 'G' else 'set'} {given[2]}{' to ' if has_value else ''}"
