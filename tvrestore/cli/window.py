"""`tvrestore [FILE]`: open the window, or say why it cannot open."""

import argparse
import os
import sys
from collections.abc import Iterable
from difflib import get_close_matches

from tvrestore.errors import InputError

_INSTEAD = "Without it, use `tvrestore deblur` or `tvrestore demo`; see `tvrestore --help`."


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the window."""
    start = parser.add_mutually_exclusive_group()
    start.add_argument("file", nargs="?", metavar="FILE", help="a picture, a project or a table")
    start.add_argument("--sample", action="store_true", help="open on the sample picture")
    parser.add_argument(
        "-k", "--kernel", metavar="K", help="a spec, a file or auto; the run then starts at once"
    )


def check_file(file: str | None, commands: Iterable[str]) -> None:
    """Refuse a first word that is neither a file nor a command."""
    if file is None or os.path.lexists(file):
        return
    if close := get_close_matches(file, list(commands), 1, 0.7):
        raise InputError(f"{file}: no such file or command. Did you mean `tvrestore {close[0]}`?")
    raise InputError(f"{file}: no such file or command. See `tvrestore --help`.")


def run(arguments: argparse.Namespace) -> int:
    """Show the window until it is closed."""
    if not _has_display():
        raise InputError(f"There is no display to show the window on. {_INSTEAD}")
    try:
        from tvrestore.gui.app import run as show
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"The window cannot load Qt ({cause}). Install what is missing; on Debian and Ubuntu "
            f"`scripts/run` does. {_INSTEAD}"
        ) from error
    return show(image=arguments.file, kernel=arguments.kernel, sample=arguments.sample)


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
