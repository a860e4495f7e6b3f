"""Checks on the files that a command is about to write, made before its long run."""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import check_replaceable


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --overwrite and --json."""
    parser.add_argument("--overwrite", action="store_true", help="let an output replace an input")
    add_json_flag(parser)


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    """Add --json."""
    parser.add_argument("--json", action="store_true", help="print a report as JSON, and no more")


def check_outputs(
    outputs: Iterable[File | None], *, inputs: Iterable[File | None], overwrite: bool = False
) -> None:
    """Refuse outputs that cannot be written, or would replace an input or each other."""
    from tvrestore.workspace.files.exports import is_among

    protected = [] if overwrite else [file for file in inputs if file is not None]
    earlier: list[File] = []
    for file in outputs:
        if file is None:
            continue
        if is_among(file, protected):
            raise InputError(f"{file}: this is an input. Choose another name, or add --overwrite.")
        if is_among(file, earlier):
            raise InputError(f"{file}: two outputs have this name. Give each its own.")
        earlier.append(file)
        _check_place(file)


def _check_place(file: File) -> None:
    check_replaceable(file)
    target = Path(os.path.realpath(file))
    if not target.parent.is_dir():
        raise InputError(f"{file}: its folder does not exist. Make it, or choose another.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{file}: its folder is read-only. Choose another.")
