"""The flag that follows from the declaration of an option."""

import argparse
from collections.abc import Iterable
from typing import Any

from tvrestore.options import Number, OneOf, Option, Switch


def add_option_flag(group: Any, option: Option) -> None:
    """Add the flag of an option to a parser, or to a group of its arguments."""
    reading: dict[str, Any]
    match option.kind:
        case Switch():
            reading = {"action": argparse.BooleanOptionalAction if option.blank else "store_true"}
        case OneOf(labels):
            reading = {"type": number_or_name, "choices": list(labels)}
        case Number(whole=is_whole):
            reading = {"type": int if is_whole else float, "metavar": "N" if is_whole else "X"}
        case _:
            reading = {"type": number_or_name, "metavar": "P"}
    scenes = f" Only in the scene {' or '.join(option.scenes)}." if option.scenes else ""
    default = option.blank.lower() if option.default is None else option.default
    usual = "" if default is False else f" (default: {default})"
    group.add_argument(option.flag, default=None, help=option.help + scenes + usual, **reading)


def given_options(arguments: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    """Return the values of the options whose flags were given."""
    values = {option.name: getattr(arguments, option.name, None) for option in options}
    return {name: value for name, value in values.items() if value is not None}


def number_or_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text
