"""The files of a batch: finding them, and restoring one."""

import glob
import os
import threading
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from tvrestore.errors import Cancelled, InputError
from tvrestore.io import File
from tvrestore.io.images import READABLE_SUFFIXES, check_writable, read_image
from tvrestore.workspace.deblur.jobs import Progress, resolve_kernel, restore_picture
from tvrestore.workspace.deblur.regions import is_large
from tvrestore.workspace.files.exports import export, split_name
from tvrestore.workspace.files.recipe import Recipe

Done = tuple[float | None, tuple[str, ...]]  # The kappa that was used, and notices.

# A large picture fills all cores with its tiles, and gigabytes of memory, so it goes alone. Its
# size is known only once it is read, so reading takes the same turn.
_TURN = threading.Lock()


def pictures_in(files: Iterable[File]) -> list[Path]:
    """Return each file once, with a folder standing for the pictures directly inside it."""
    found: dict[str, Path] = {}
    for file in map(Path, files):
        members = [file]
        if file.is_dir():
            members = [
                member
                for member in sorted(file.glob("[!.]*"))
                if member.name.lower().endswith(READABLE_SUFFIXES) and member.is_file()
            ]
        elif not os.path.lexists(file):  # The shells of Windows leave patterns as they are.
            members = sorted(map(Path, glob.glob(str(file)))) or members  # noqa: PTH207
        for member in members:
            found.setdefault(os.path.realpath(member), member)
    if not found:
        raise InputError("There are no pictures to restore. Name files, or a folder with pictures.")
    return list(found.values())


def output_suffix(source: Path, folder: File, recipe: Recipe) -> str:
    """Return the source's suffix if results can be written so, and else TIFF's, which takes all."""
    suffix = split_name(source)[1]
    fits = ".fits" if suffix.lower().startswith((".fit", ".fz")) else suffix  # Keeps the header.
    for candidate in (suffix, fits):
        with suppress(InputError):
            check_writable(Path(folder, f"result{candidate}"), recipe.settings.depth)
            return candidate
    return ".tif"


def restore_file(source: Path, output: Path, recipe: Recipe, callback: Progress) -> Done:
    """Read, restore and write one file."""
    settings, mask = recipe.settings, recipe.mask
    with ExitStack() as turn:
        while not _TURN.acquire(timeout=0.1):
            if callback(0.0):
                raise Cancelled
        turn.callback(_TURN.release)
        picture = read_image(source, plane=settings.plane)
        if not is_large(picture):
            turn.close()
        kernel = resolve_kernel(settings.blur, picture, mask=mask, callback=lambda *_: callback(0))
        result = restore_picture(
            picture, kernel, settings, mask, callback, working_kappa=recipe.working_kappa
        )
        dropped = export(output, result.pixels, picture, kernel, settings, result.kappa)
    found = (kernel.description,) if settings.blur.origin == "search" else ()
    return result.kappa, (*picture.notices, *found, *dropped)
