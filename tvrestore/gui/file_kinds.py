"""Which tab a file belongs to."""

from contextlib import suppress
from pathlib import Path

from tvrestore.errors import InputError
from tvrestore.io.images import READABLE_SUFFIXES, is_image
from tvrestore.io.images.registry import format_of_content
from tvrestore.io.volumes import is_stack
from tvrestore.workspace.files.project import PROJECT_SUFFIX, is_project, is_stack_project

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")  # A picture or a table: the tab in front decides.
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".mtx", ".mm", ".gz")
KERNEL_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
KERNELS = {"Kernels": (*KERNEL_TEXT_SUFFIXES, *READABLE_SUFFIXES)}
STACKS = {"Stacks and projects": (*READABLE_SUFFIXES, PROJECT_SUFFIX)}
OPENABLE = {
    "Pictures and projects": (*READABLE_SUFFIXES, PROJECT_SUFFIX),
    "Tables": _TABLE_SUFFIXES,
}


def is_table(file: Path) -> bool:
    """Tell whether a file is named as a table and does not hold a picture."""
    return file.suffix.lower() in _TABLE_SUFFIXES and not is_image(file)


def belongs_to_stacks(file: Path) -> bool:
    """Tell whether a file is a microscope's stack, or the project of one, from its header."""
    if is_project(file):
        return is_stack_project(file)
    with suppress(InputError):
        known = format_of_content(file)
        # The planes of a FITS cube are separate pictures of the sky.
        return not (known and known.name == "FITS") and is_stack(file)
    return False
