"""Projects: work in progress on one picture or stack, as a ZIP of JSON and plain arrays."""

import json
import math
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from tvrestore.arrays import Array, Region, bounded, frozen, whole
from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.io.images import Picture
from tvrestore.io.images.encoding import Encoding
from tvrestore.io.images.reading import read_picture
from tvrestore.io.volumes import Stack, whole_series
from tvrestore.limits import MAX_PIXELS
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.files import json_entries as stored
from tvrestore.workspace.files.exports import is_among
from tvrestore.workspace.files.json_entries import Entries
from tvrestore.workspace.volumes.kernels import with_stored_kernels
from tvrestore.workspace.volumes.opening import open_stack

Subject = TypeVar("Subject", Picture, Stack)

PROJECT_SUFFIX = ".tvproject"

_INDEX = "project.json"
_NULL = type(None)
_ENTRIES = {
    "source": (dict, _NULL),
    "picture": (dict, _NULL),
    "region": (dict, _NULL),
    "chosen_kappa": (int, float, _NULL),
    "settings": (dict,),
    "mask": (dict, _NULL),
    "spared": (dict, _NULL),
}
_REGION_AXES = ("planes", "rows", "columns")
_SOURCE = {"relative": (str,), "absolute": (str,), "sha256": (str,)}
# What the automatic choices and the export need to know of a picture that has no file.
_TRAITS = dict.fromkeys(("display_referred", "from_camera", "lossy", "is_float"), (bool,))


@dataclass(frozen=True, eq=False)
class Project(Generic[Subject]):
    """What the window needs to show the same thing again.

    Attributes:
        picture: a picture, or a stack if `settings.plane` asks for all planes.
        source: the file that `picture` was read from. None for a pasted or simulated picture,
            whose pixels then go into the project.
        chosen_kappa: the kappa of the result on show; None before the first run.
        original: the known sharp picture, if any.
        notices: what had changed when the project was opened.
        spared: the pixels to leave as they are.
    """

    picture: Subject = field(repr=False)
    source: Path | None
    settings: Settings
    mask: Array | None = field(default=None, repr=False)
    region: Region | None = None
    chosen_kappa: float | None = None
    original: Array | None = field(default=None, repr=False)
    notices: tuple[str, ...] = ()
    spared: Array | None = field(default=None, repr=False)


class SourceMissing(InputError):
    """The picture is not where the project left it. Ask for it, and pass it as `source`."""

    def __init__(self, project: File, source: Path) -> None:
        super().__init__(f"{project}: its picture is no longer at {source}. Say where it is now.")
        self.source = source


def save_project(file: File, project: Project[Any]) -> None:
    """Write a project, whole or not at all."""
    picture, source = project.picture, project.source
    if source is not None and is_among(file, [source]):
        raise InputError(f"{file}: this is the picture itself. Give the project another name.")
    arrays = {"original": project.original}
    content: Entries = dict.fromkeys(_ENTRIES)
    if source is not None and Path(source).is_file():
        content["source"] = {
            "relative": stored.relative_name(source, Path(file).resolve().parent),
            "absolute": Path(source).resolve().as_posix(),
            "sha256": stored.file_digest(source),
        }
    elif isinstance(picture, Stack):
        raise InputError("A project refers to its stack's file, and this one has none. Export it.")
    else:  # Also where the file has gone since it was opened: the work must not be lost.
        content["picture"] = {name: getattr(picture, name) for name in _TRAITS}
        content["picture"]["bit_depth"] = picture.bit_depth
        arrays |= {"pixels": picture.pixels, "alpha": picture.alpha}
    if project.region is not None:
        spans = project.region
        if len(spans) == 2:
            spans = bounded(spans, picture.pixels.shape[:2])
        names = _REGION_AXES[-len(spans) :]
        content["region"] = {n: (s.start, s.stop) for n, s in zip(names, spans, strict=True)}
    content["chosen_kappa"] = project.chosen_kappa
    settings = project.settings
    if isinstance(picture, Stack):
        plane = "all" if whole_series(settings.plane) is None else settings.plane
        settings = with_stored_kernels(picture, replace(settings, plane=plane))
    content["settings"] = stored.settings_record(settings)
    content["mask"] = stored.mask_record(project.mask)
    content["spared"] = stored.mask_record(project.spared)

    with (
        replacing(file) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_INDEX, stored.to_text("project", content))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def is_project(file: File) -> bool:
    """Tell whether a file is meant as a project, by its suffix or its content."""
    if Path(file).suffix.lower() == PROJECT_SUFFIX:
        return True
    try:
        with zipfile.ZipFile(file) as archive:
            return _INDEX in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def is_stack_project(file: File) -> bool:
    """Tell whether a project is the work on a whole stack, without opening that."""
    with suppress(InputError), stored.reading(file, "project"), zipfile.ZipFile(file) as archive:
        with archive.open(_INDEX) as member:
            content = json.loads(member.read(stored.MAX_TEXT_BYTES))
        return whole_series(content["settings"].get("plane")) is not None
    return False


def load_project(file: File, *, source: File | None = None) -> Project[Any]:
    """Read a project and its picture. `source` says where the picture is now.

    Raises:
        SourceMissing: if the picture has moved and `source` is not given.
    """
    with stored.reading(file, "project"), zipfile.ZipFile(file) as archive:
        with archive.open(_INDEX) as member:
            content = stored.from_text("project", member.read(stored.MAX_TEXT_BYTES + 1), _ENTRIES)
        settings = stored.settings_from(content["settings"], Path(file).parent)
        mask, region = stored.mask_from(content["mask"]), _region_from(content["region"])
        spared = stored.mask_from(content.get("spared"))
        kappa = replace(settings, kappa=content["chosen_kappa"], noise=None).kappa
        original = _read_array(archive, "original")
        picture: Any = None if content["source"] else _embedded_picture(archive, content["picture"])
        if picture is None:
            link = stored.checked(content["source"], _SOURCE)
            places, digest = _places(file, link), link["sha256"]

    notices: tuple[str, ...] = ()
    found = None
    if picture is None:
        found, same = _find(places if source is None else [Path(source)], digest)
        if found is None:
            raise SourceMissing(file, places[1] if source is None else Path(source))
        if whole_series(settings.plane) is None:
            picture = read_picture(found, settings.plane, settings.as_stored)
        else:
            picture = open_stack(found, settings)
        if not same:
            notices = (f"{found.name} has changed since the project was saved.",)
    return _fitted(
        Project(picture, found, settings, mask, region, kappa, original, notices, spared)
    )


def _places(file: File, link: Entries) -> list[Path]:
    folder, absolute = Path(file).resolve().parent, Path(link["absolute"])
    return [(folder / link["relative"]).resolve(), absolute, folder / absolute.name]


def _find(places: list[Path], digest: str) -> tuple[Path | None, bool]:
    """Return the place that holds the very same file, or else the first that holds any."""
    present = [place for place in dict.fromkeys(places) if place.is_file()]
    for place in present:
        if stored.file_digest(place) == digest:
            return place, True
    return (present[0] if present else None), False


def _fitted(project: Project[Any]) -> Project[Any]:
    """Leave out, with a notice, whatever no longer fits the picture."""
    picture = project.picture
    shape = picture.sizes[3:] if isinstance(picture, Stack) else picture.pixels.shape
    space = picture.sizes[2:] if isinstance(picture, Stack) else shape[:2]
    region, channels = project.region or whole(space), project.settings.channels
    if isinstance(picture, Stack) and len(channels) > picture.sizes.channel:
        settings = replace(project.settings, channels=channels[: picture.sizes.channel])
        project = replace(project, settings=settings)
    fits = {
        "mask": project.mask is None or project.mask.shape == shape[:2],
        "spared": project.spared is None or project.spared.shape == shape[:2],
        "original": project.original is None or project.original.shape == shape,
        "region": len(region) == len(space) and bounded(region, space) == region,
    }
    dropped: Entries = {name: None for name, fit in fits.items() if not fit}
    titles = (name.replace("spared", "spared area") for name in dropped)
    notices = (f"The {name} does not fit the picture and was left out." for name in titles)
    return replace(project, notices=(*project.notices, *notices), **dropped)


def _region_from(record: Entries | None) -> Region | None:
    if record is None:
        return None
    spans = [range(*record[name]) for name in _REGION_AXES["planes" not in record :]]
    if not all(spans) or min(span.start for span in spans) < 0:
        raise ValueError("an empty region")
    return tuple(slice(span.start, span.stop) for span in spans)


def _embedded_picture(archive: zipfile.ZipFile, traits: Entries) -> Picture:
    pixels, alpha = _read_array(archive, "pixels"), _read_array(archive, "alpha")
    if pixels is None or (alpha is not None and alpha.shape != pixels.shape[:2]):
        raise ValueError("no picture")
    traits = stored.checked(traits, _TRAITS | {"bit_depth": (int,)})
    bits, is_float = traits.pop("bit_depth"), traits.pop("is_float")
    encoding = None if is_float else Encoding.of(np.min_scalar_type(2 ** min(bits, 64) - 1), bits)
    return Picture(pixels, alpha, encoding=encoding, **traits)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array | None:
    if f"{name}.npy" not in archive.namelist():
        return None
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        is_picture = len(shape) >= 2 and shape[2:] in ((), (3,)) and dtype.kind == "f"
        if not is_picture or not 0 < math.prod(shape[:2]) <= MAX_PIXELS:
            raise ValueError("not a picture")
        member.seek(0)
        return frozen(np.lib.format.read_array(member, allow_pickle=False))
