"""The files of a batch: finding them, and restoring one."""

import glob
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tvrestore.errors import Cancelled, InputError
from tvrestore.io import File
from tvrestore.io.images import READABLE_SUFFIXES, check_writable
from tvrestore.io.images.reading import read_picture
from tvrestore.io.volumes import check_stack_writable
from tvrestore.workspace.cluster import Cluster
from tvrestore.workspace.deblur.jobs import Progress, restore_picture
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.masks import either
from tvrestore.workspace.deblur.regions import is_large
from tvrestore.workspace.files.exports import export, split_name
from tvrestore.workspace.files.recipe import Recipe
from tvrestore.workspace.volumes.opening import is_restored_whole, open_stack, with_flat_optics
from tvrestore.workspace.volumes.restoring import restore_stack

Done = tuple[float | None, tuple[str, ...]]  # The kappa that was used, and notices.

# A large picture fills all cores with its tiles, and gigabytes of memory, so it goes alone. Its
# size is known only once it is read, so reading takes the same turn.
_TURN = threading.Lock()
# On a cluster a stack keeps only its blocks in transit here, so a few may be under way.
_CLUSTER_TURNS = threading.Semaphore(4)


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
    if is_whole_stack(source, recipe):
        with suppress(InputError):
            check_stack_writable(f"result{suffix}")
            return suffix
        return ".ome.tif"
    fits = ".fits" if suffix.lower().startswith((".fit", ".fz")) else suffix  # Keeps the header.
    for candidate in (suffix, fits):
        with suppress(InputError):
            check_writable(Path(folder, f"result{candidate}"), recipe.settings.depth)
            return candidate
    return ".tif"


def is_whole_stack(source: Path, recipe: Recipe) -> bool:
    """Tell whether all of a file's planes are restored. A bad file fails later, on its own."""
    with suppress(InputError):
        return is_restored_whole(source, recipe.settings)
    return False


def restore_file(source: Path, output: Path, recipe: Recipe, callback: Progress) -> Done:
    """Read, restore and write one picture."""
    mask, spared = recipe.mask, recipe.spared
    with ExitStack() as turn:
        turn.enter_context(_taking(_TURN, callback))
        picture = read_picture(source, recipe.settings.plane, recipe.settings.as_stored)
        if not is_large(picture):
            turn.close()
        settings = with_flat_optics(source, picture, recipe.settings)
        hidden = either(mask, spared)
        kernel = resolve_kernel(
            settings.blur, picture, mask=hidden, callback=lambda *_: callback(0)
        )
        result = restore_picture(
            picture,
            kernel,
            settings,
            mask,
            callback,
            spared=spared,
            working_kappa=recipe.working_kappa,
        )
        dropped = export(output, result.pixels, picture, kernel, settings, result.kappa)
    found = (kernel.description,) if settings.blur.origin == "search" else ()
    return result.kappa, (*picture.notices, *found, *kernel.notices, *result.notices, *dropped)


def restore_stack_file(
    source: Path, output: Path, recipe: Recipe, callback: Progress, cluster: Cluster | None
) -> Done:
    """Restore one whole stack. Its kappa is that of the first channel that has one."""
    with _taking(_CLUSTER_TURNS if cluster else _TURN, callback):
        stack = open_stack(source, recipe.settings)
        result = restore_stack(
            stack,
            output,
            recipe.settings,
            mask=recipe.mask,
            spared=recipe.spared,
            scheduler=cluster,
            callback=callback,
        )
    return next(filter(None, result.kappas), None), (*stack.notices, *result.notices)


@contextmanager
def _taking(turn: "threading.Lock | threading.Semaphore", callback: Progress) -> Iterator[None]:
    while not turn.acquire(timeout=0.1):
        if callback(0.0):
            raise Cancelled
    try:
        yield
    finally:
        turn.release()
