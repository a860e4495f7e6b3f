"""Which tab a file belongs to."""

from pathlib import Path

from tvrestore.io.images import READABLE_SUFFIXES, is_image
from tvrestore.workspace.files.project import PROJECT_SUFFIX

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")  # A picture or a table: the tab in front decides.
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".mtx", ".mm", ".gz")
OPENABLE = {
    "Pictures and projects": (*READABLE_SUFFIXES, PROJECT_SUFFIX),
    "Tables": _TABLE_SUFFIXES,
}


def is_table(file: Path) -> bool:
    """Tell whether a file is named as a table and does not hold a picture."""
    return file.suffix.lower() in _TABLE_SUFFIXES and not is_image(file)
