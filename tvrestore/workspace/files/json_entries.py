"""Settings and masks as JSON: the part that projects and recipes share. See docs/projects.md."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.arrays import Array, frozen, real_array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.imaging.psf.normalise import normalise_kernel
from tvrestore.io import File
from tvrestore.limits import MAX_PIXELS
from tvrestore.options import Number, OneOf, Option, Switch
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice, Settings
from tvrestore.workspace.files.migrations import migrate, version_of

Entries = dict[str, Any]

MAX_TEXT_BYTES = 256 << 20  # The largest kernel, as text, is a tenth of this.

_NULL = type(None)
_NUMBER = (int, float)


def _json_types(option: Option) -> tuple[type, ...]:
    """Return the types that JSON may hold for an option."""
    match option.kind:
        case Number(whole=is_whole):
            types: tuple[type, ...] = (int,) if is_whole else _NUMBER
        case OneOf(labels):
            types = tuple(map(type, labels))
        case Switch():
            types = (bool,)
        case _:
            types = (int, str)
    return (*types, _NULL) if option.blank else types


_SETTINGS = {name: _json_types(each) for name, each in Settings.options().items()}
_SETTINGS |= {"blur": (dict,), "channels": (list,)}
_CHANNEL = {"blur": (dict, _NULL), "kappa": _SETTINGS["kappa"]}
_BLUR = {
    "source": (str,),
    "size": (int, _NULL),
    "plane": (int, str, _NULL),
    "estimated": (bool,),
    "edits": (dict,),
    "values": (list, _NULL),
    "parts": (list, _NULL),
    "scale": _NUMBER,
    "of_star_field": (bool,),
}
_EDITS = {f.name: (type(f.default),) for f in fields(KernelEdits)}
_MASK = {"rows": (int,), "columns": (int,), "runs": (list,)}


def to_text(kind: str, content: Entries) -> str:
    """Return a versioned JSON document, with each list of numbers on one line."""
    document = {"format": f"tvrestore {kind}", "version": version_of(kind), **content}
    text = json.dumps(document, indent=2, default=np.generic.item)
    return re.sub(r"\[\n[-+.,e\d\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"


def from_text(kind: str, text: bytes, entries: dict[str, Any]) -> Entries:
    """Return the content of a document of this kind, which may hold only the given entries."""
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"this is over {MAX_TEXT_BYTES >> 20} MB, too large for a {kind}.")
    document, present = json.loads(text), version_of(kind)
    if not isinstance(document, dict) or document.pop("format", None) != f"tvrestore {kind}":
        raise InputError(f"this is not a tvrestore {kind}. Choose one saved from the window.")
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError(f'the {kind} has no valid "version". This program writes {present}.')
    if version > present:
        raise InputError(
            f"this {kind} has format version {version}, from a newer tvrestore; this one reads "
            f"up to {present}. Update tvrestore to open it."
        )
    migrate(kind, document, version)
    return checked(document, entries)


def checked(record: Entries, entries: dict[str, Any]) -> Entries:
    """Refuse a misspelt name or a value of the wrong type, which would else be silently lost."""
    for name, value in record.items():
        if name not in entries:
            raise InputError(f"{name!r} is not a known entry. Use {', '.join(entries)}.")
        if type(value) not in entries[name]:
            raise InputError(f"{name!r} cannot be {json.dumps(value)[:40]}. Correct or remove it.")
    return dict(record)


@contextmanager
def reading(file: File, kind: str) -> Iterator[None]:
    """Turn whatever goes wrong while a stored file is decoded into one line that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}: this is not a valid {kind}: {error.msg} at line {error.lineno}."
        ) from error
    except Exception as error:  # zipfile, zlib and numpy have a dozen ways to report damage.
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{file}: cannot be read: {error.strerror}.") from error
        raise InputError(f"{file}: this is not a {kind}, or it is damaged.") from error


def settings_record(settings: Settings) -> Entries:
    """Return the settings as plain values. A kernel file's content is taken in."""
    record = {name: getattr(settings, name) for name in Settings.options()}
    channels = [
        {"blur": each.blur and _blur_record(each.blur), "kappa": each.kappa}
        for each in settings.channels
    ]
    return record | {"blur": _blur_record(settings.blur), "channels": channels}


def settings_from(record: Entries, folder: Path) -> Settings:
    """Return the settings of a record. The name of a kernel file is relative to `folder`."""
    record = checked(record, _SETTINGS)
    channels = tuple(
        ChannelChoice(
            None if each.get("blur") is None else _blur_from(each["blur"], folder),
            each.get("kappa"),
        )
        for each in (checked(stored, _CHANNEL) for stored in record.pop("channels", []))
    )
    return Settings(_blur_from(record.pop("blur", {}), folder), channels=channels, **record)


def _blur_record(blur: KernelChoice) -> Entries:
    if blur.origin == "file":
        blur = resolve_kernel(blur).blur
    stored = {name: getattr(blur, name) for name in _BLUR}
    stored["edits"] = asdict(blur.edits)
    stored["values"] = None if blur.values is None else blur.values.tolist()
    stored["parts"] = None if blur.parts is None else blur.parts.tolist()
    return stored


def _blur_from(record: Entries, folder: Path) -> KernelChoice:
    stored = checked(record, _BLUR)
    stored["edits"] = KernelEdits(**checked(stored.get("edits", {}), _EDITS))
    if stored.get("values") is not None:
        values = real_array(stored["values"], "The kernel")
        normalise_kernel(values, volume=values.ndim == 3)  # Refuses what is no blur.
    if stored.get("parts") is not None:
        sums = np.sum(stored["parts"], axis=(-2, -1))
        if sums.ndim != 3 or not sums.size or not np.allclose(sums, 1, atol=1e-3):
            raise InputError('the kernel\'s "parts" are damaged. Remove them.')
    if KernelChoice(**stored).origin == "file":
        stored["source"] = str(folder / stored["source"])
    return KernelChoice(**stored)


def mask_record(mask: Array | None) -> Entries | None:
    """Return a mask as the lengths of its runs in reading order, the first being unmasked."""
    if mask is None:
        return None
    changes = np.flatnonzero(np.diff(mask.ravel(), prepend=np.False_))
    runs = np.diff(changes, prepend=0, append=mask.size)
    return {"rows": mask.shape[0], "columns": mask.shape[1], "runs": runs.tolist()}


def mask_from(record: Entries | None) -> Array | None:
    """Return the mask of a record."""
    if record is None:
        return None
    record = checked(record, _MASK)
    rows, columns, runs = record["rows"], record["columns"], record["runs"]
    if not 0 < rows * columns <= MAX_PIXELS or sum(runs) != rows * columns or min(runs) < 0:
        raise InputError("the mask is damaged. Remove it and paint it again.")
    return frozen(np.repeat(np.arange(len(runs)) % 2 == 1, runs).reshape(rows, columns))


def file_digest(file: File) -> str:
    """Return the SHA-256 of a file, by which a change to it is noticed."""
    try:
        with Path(file).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}.") from error


def relative_name(file: File, folder: File) -> str:
    """Return the way from a folder to a file, which holds when the two are moved together."""
    file = os.path.realpath(file)
    try:
        return Path(os.path.relpath(file, os.path.realpath(folder))).as_posix()
    except ValueError:  # They are on different drives.
        return Path(file).as_posix()
