"""The command line. A subcommand is a module with `configure(parser)` and `run(arguments)`.

Only the subcommand that is called is imported, and it loads numpy only in `run`.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from tvrestore import __version__
from tvrestore.cli import console
from tvrestore.errors import InputError

_COMMANDS = {
    "deblur": "take the blur out of a picture",
    "batch": "apply a saved recipe to many pictures",
    "complete": "fill the gaps of a table",
    "demo": "restore a sample picture, to see what to expect",
}
_BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    console.prepare_streams()
    try:
        if words and words[0] in _COMMANDS:
            return _run_subcommand(words[0], words[1:])
        return _run_window(words)
    except InputError as error:
        console.complain(str(error))
    except MemoryError:
        console.complain("There is not enough memory. Close other programs, or crop the input.")
    except KeyboardInterrupt:
        return console.INTERRUPTED
    finally:
        console.flush()
    return _BAD_INPUT


def _run_subcommand(name: str, words: list[str]) -> int:
    command = import_module(f"tvrestore.cli.{name}")
    parser = _Parser(
        f"tvrestore {name}", description=f"{_COMMANDS[name].capitalize()}.", allow_abbrev=False
    )
    command.configure(parser)
    arguments = parser.parse_intermixed_args(words)

    from tvrestore.cli.interrupt import run_interruptibly

    return run_interruptibly(lambda: command.run(arguments))


def _run_window(words: list[str]) -> int:
    from tvrestore.cli import window

    commands = "\n".join(f"  {name:<10}{summary}" for name, summary in _COMMANDS.items())
    parser = _Parser(
        "tvrestore",
        usage="%(prog)s [FILE] [--kernel K]\n       %(prog)s COMMAND ...",
        description="Take the blur out of a picture, or fill the gaps of a table.\n"
        f"Without a command, open the window.\n\ncommands:\n{commands}",
        epilog="`tvrestore COMMAND --help` describes a command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    window.configure(parser)
    parser.add_argument("--version", action="version", version=f"tvrestore {__version__}")
    arguments, unknown = parser.parse_known_args(words)
    window.check_file(arguments.file, _COMMANDS)
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return window.run(arguments)
