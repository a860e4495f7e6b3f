"""Results written to files, with a record of how they were made."""

import os
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from tvrestore.arrays import Array, Region
from tvrestore.errors import Cancelled, InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.result import DeblurPath
from tvrestore.io import File
from tvrestore.io.images import Picture, copy_unchanged, write_image
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.levels import finite_range
from tvrestore.io.images.targets import writer_for
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.regions import cropped
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.display.levels import histogram_of

Display = Callable[[Array], Array]  # From pixel values to brightness from 0 to 255.
_FOR_DISPLAY = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".avif", ".jxl")


def export(
    file: File,
    pixels: Array,
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    kappa: float | None,
    *,
    display: Display | None = None,
) -> tuple[str, ...]:
    """Write a result with the metadata of `picture`; return notices of what the format drops.

    `display` is the stretch on screen, for settings that ask for one. Without it, that is the one
    with which the window would open the picture.
    """
    depth, quality = settings.depth, settings.quality
    record = {"kernel": _kernel_record(kernel)}
    used = resolved(picture, replace(settings, blur=kernel.blur))
    record |= _scene_record(used)
    if kappa is not None:
        record["kappa"] = repr(float(kappa))
    elif settings.noise is not None:
        record["noise"] = repr(settings.noise)
    notices: tuple[str, ...] = ()
    if _is_stretched(file, picture, used):
        pixels = (display or histogram_of(picture).automatic.apply)(pixels) / np.float32(255)
        picture = replace(picture, display_referred=True, encoding=Encoding.of(np.dtype(np.uint8)))
        notices = (f"{Path(file).name} is stretched for the eye, so it cannot be measured.",)
    elif copy_unchanged(file, pixels, picture, depth=depth, quality=quality):
        return ()
    elif used.scene == "astronomy" and depth is None and _would_saturate(file, pixels, picture):
        depth = "counts" if writer_for(file, None)[0] == "FITS" else "float"
        notices = (f"The stars outgrew {picture.encoding} samples, so floats were written.",)
    return notices + write_image(file, pixels, picture, depth=depth, record=record, quality=quality)


def _is_stretched(file: File, picture: Picture, settings: Settings) -> bool:
    if settings.stretch is not None:
        return settings.stretch
    is_for_display = split_name(file)[1].lower() in _FOR_DISPLAY and settings.depth in (None, 8)
    return settings.scene == "astronomy" and is_for_display and not picture.display_referred


def _would_saturate(file: File, pixels: Array, picture: Picture) -> bool:
    """Tell whether deep integers would cut off light that floats in this format can keep."""
    source = picture.encoding
    if source is None or not source.normalised or source.bits <= 8:
        return False
    return "f4" in writer_for(file, None)[1].types and finite_range(pixels)[1] > 1 + source.step / 2


def _scene_record(settings: Settings) -> dict[str, str]:
    """Return the scene, unless it is plain, and those of its options that were chosen."""
    chosen = {
        name: str(getattr(settings, name))
        for name, each in settings.options().items()
        if each.group == "scene" and getattr(settings, name) != each.default
    }
    return {name: value for name, value in chosen.items() if (name, value) != ("scene", "plain")}


def _kernel_record(kernel: Kernel) -> str:
    plain = asdict(KernelEdits())
    edits = [f"{k}={v}" for k, v in asdict(kernel.blur.edits).items() if v != plain[k]]
    return ", ".join([kernel.blur.source, *edits])


def export_all(
    folder: File,
    path: DeblurPath,
    picture: Picture,
    kernel: Kernel,
    settings: Settings,
    *,
    name: str = "restored.png",
    region: Region | None = None,
    callback: Progress | None = None,
    display: Display | None = None,
) -> tuple[str, ...]:
    """Write the 25 results of `explore` into a folder, in the format of the file name `name`."""
    make_folder(folder)
    like = cropped(picture, region)
    stem, suffix = split_name(name)
    notices: list[str] = []
    for index, kappa in enumerate(path.kappas):
        if callback is not None and callback(index / len(path.kappas)):
            raise Cancelled
        file = Path(folder, f"{stem}-{index + 1:02d}-kappa-{kappa:.3g}{suffix}")
        notices += export(file, path.images[index], like, kernel, settings, kappa, display=display)
    return tuple(dict.fromkeys(notices))


def split_name(file: File) -> tuple[str, str]:
    """Return a file's stem and its suffix, such as ".fits.gz" or ".ome.tif"."""
    name = Path(file).name
    length = len(Path(name).suffix)
    if name.lower().endswith((".gz", ".fz", ".bz2", ".ome.tif", ".ome.tiff")):
        length += len(Path(name[:-length]).suffix)
    return name[: len(name) - length], name[len(name) - length :]


def make_folder(folder: File) -> None:
    """Make sure that a folder exists and takes new files."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: this is a file. Name a folder.") from None
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the folder is read-only. Choose another.")


def is_among(file: File, others: Iterable[File]) -> bool:
    """Tell whether `file` is one of `others`, also through a link or another spelling."""

    def spelling(name: File) -> str:  # A Mac's disk takes the forms of an accent for one name.
        return unicodedata.normalize("NFC", os.path.realpath(name))

    for other in others:
        with suppress(OSError):  # One of them may not exist yet.
            if Path(file).samefile(other):
                return True
        if spelling(file) == spelling(other):
            return True
    return False
