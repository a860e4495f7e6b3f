"""The result on show, written to files. All but the names is slow, and done in the background."""

from dataclasses import replace
from pathlib import Path

from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.files import exports
from tvrestore.workspace.session.results import Result, Whole
from tvrestore.workspace.session.runs import restore_whole

_OWN_SUFFIXES = {"FITS": ".fits", "XISF": ".xisf"}


def suffix_for(result: Result) -> str:
    """Return the source's own format where that keeps the depth, and else one that does."""
    picture, depth = result.source.picture, result.choices.settings.depth
    if picture.format in _OWN_SUFFIXES:
        return _OWN_SUFFIXES[picture.format]
    is_float = picture.is_float and not picture.display_referred
    if picture.format in ("TIFF", "RAW") or isinstance(depth, str) or (depth is None and is_float):
        return ".tif"
    if picture.format in ("NPY", "MAT") and depth is None:
        return ".npy"
    return ".jpg" if picture.format == "JPEG" and depth != 16 else ".png"


def name_of_stars(starless: Path) -> Path:
    stem, suffix = exports.split_name(starless)
    return starless.with_name(f"{stem.removesuffix('-starless')}-stars{suffix}")


def export_one(
    file: Path, result: Result, index: int, levels: Levels, whole: Whole | None, callback: Progress
) -> tuple[str, ...]:
    """Write one result at full size, and return the notices. A region's needs its `whole`."""
    if whole:
        pixels, notices = whole.restored.picture.pixels, whole.notices
    else:  # What the scene says of it is on the screen already.
        pixels, notices = result.finished(index, lambda: callback(0)).pixels, ()
    details = result.source.picture, result.kernel, result.settings, result.kappa(index)
    return *exports.export(file, pixels, *details, display=levels.apply), *notices


def export_layers(
    file: Path, result: Result, index: int, levels: Levels, callback: Progress
) -> tuple[str, ...]:
    """Write the starless picture to `file`, and the stars beside it."""
    notices: tuple[str, ...] = ()
    for done, (layer, name) in enumerate({"starless": file, "stars": name_of_stars(file)}.items()):

        def progress(part: float, done: int = done) -> object:
            return callback((done + part) / 2)

        settings = replace(result.choices.settings, layer=layer)  # type: ignore[arg-type]
        one = result.under(replace(result.choices, settings=settings))
        whole = None if one.is_whole else restore_whole(one, index, progress)
        notices += export_one(name, one, index, levels, whole, progress)
    return notices
