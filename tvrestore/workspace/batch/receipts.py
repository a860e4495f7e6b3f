"""What a result was made from, in a small file by which a later run knows it."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from tvrestore.errors import InputError
from tvrestore.io.atomic import replacing
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.files.json_entries import file_digest, mask_record
from tvrestore.workspace.files.recipe import Recipe, recipe_from_text, recipe_text
from tvrestore.workspace.volumes.kernels import has_depth, is_for_stacks, with_blurs

_HEAD = {"format": "tvrestore receipt", "version": 1}
_MAX_BYTES = 2**16
# The entries of a recipe of format 1, in its order.
_SETTINGS = "kappa noise method boundary memory tolerance linear_light clipped certify plane depth"
_BLUR = "source size plane estimated"
_EDITS = "flip_rows flip_columns quarter_turns bin remove_background"


@dataclass(frozen=True)
class Receipt:
    """The source's name from the result's folder, and checksums.

    A receipt is written before its result is put in place. If the run is killed between the two,
    the file there is still the earlier result, which `replaces_sha256` identifies.
    """

    source: str
    source_sha256: str
    recipe_sha256: str
    output_sha256: str
    replaces_sha256: str = ""


def read_receipt(file: Path) -> Receipt | None:
    """Return the receipt in a file, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, TypeError, RecursionError), file.open("rb") as stream:
        entries = dict(json.loads(stream.read(_MAX_BYTES)))
        head = {name: entries.pop(name, None) for name in _HEAD}
        if head == _HEAD and all(isinstance(entry, str) for entry in entries.values()):
            return Receipt(**entries)
    return None


def write_receipt(file: Path, receipt: Receipt, *, exclusive: bool = False) -> None:
    """Write a receipt. With `exclusive`, one that is there already raises `FileExistsError`."""
    entries = {name: entry for name, entry in asdict(receipt).items() if entry}
    with replacing(file, exclusive=exclusive) as stream:
        stream.write(json.dumps(_HEAD | entries, indent=2).encode() + b"\n")


def recipe_digests(recipe: Recipe) -> list[str]:
    """Return the checksum of a recipe, then the one that it had in format 1, if it can be so."""
    recipe = replace(recipe, settings=with_blurs(recipe.settings, _by_content))
    texts = [recipe_text(recipe)]
    with suppress(InputError):
        earlier = _in_format_1(recipe)
        if recipe_text(recipe_from_text(earlier.encode(), Path())) == texts[0]:
            texts.append(earlier)
    return [hashlib.sha256(text.encode()).hexdigest() for text in texts]


def _by_content(blur: KernelChoice) -> KernelChoice:
    """Check a kernel, and let its values or its checksum stand for a file."""
    if is_for_stacks(blur):
        return replace(blur, source=file_digest(blur.source), values=np.ones((1, 1)))
    if blur.origin in ("search", "optics") or has_depth(blur):
        return blur
    return resolve_kernel(blur).blur


def _in_format_1(recipe: Recipe) -> str:
    """Return a recipe's text to the byte as format 1 had it, without what that could not hold."""

    def entries(owner: object, names: str) -> dict[str, object]:
        return {name: getattr(owner, name) for name in names.split()}

    settings, blur, mask = recipe.settings, recipe.settings.blur, recipe.mask
    values = None if blur.values is None else blur.values.tolist()
    kernel = entries(blur, _BLUR) | {"edits": entries(blur.edits, _EDITS), "values": values}
    document = {
        "format": "tvrestore recipe",
        "version": 1,
        "settings": entries(settings, _SETTINGS) | {"blur": kernel},
        "mask": mask_record(mask if mask is not None and mask.any() else None),
    }
    if settings.method == "paper" and recipe.working_kappa:
        document["working_kappa"] = recipe.working_kappa
    text = json.dumps(document, indent=2, default=np.generic.item)
    return re.sub(r"\[\n[-+.,e\d\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"
