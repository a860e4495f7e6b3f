"""Recipes: the settings of one restoration in a small text file, to apply to other pictures."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.io import File
from tvrestore.io.atomic import replacing
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.files import json_entries as stored

RECIPE_SUFFIX = ".tvrecipe"
_BLANKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # With byte-order marks, as Windows editors write.
_MASKS = dict.fromkeys(("mask", "spared"), (dict, type(None)))
_ENTRIES = {"settings": (dict,), "working_kappa": (int, float), **_MASKS}


@dataclass(frozen=True, eq=False)
class Recipe:
    """What to do to each picture.

    Attributes:
        settings: their kappa is that of the wanted result.
        mask: the pixels to fill in every picture.
        working_kappa: the centre of the grid from which that result was picked, if any.
        spared: the pixels to leave as they are in every picture.
    """

    settings: Settings
    mask: Array | None = field(default=None, repr=False)
    working_kappa: float | None = None
    spared: Array | None = field(default=None, repr=False)


def recipe_text(recipe: Recipe) -> str:
    """Return the content of a recipe's file. It refers to no other file."""
    content: stored.Entries = {"settings": stored.settings_record(recipe.settings)}
    for name in _MASKS:
        marked = getattr(recipe, name)
        content[name] = stored.mask_record(marked if marked is not None and marked.any() else None)
    if recipe.settings.method == "paper" and recipe.working_kappa:  # No other needs it.
        content["working_kappa"] = recipe.working_kappa
    return stored.to_text("recipe", content)


def recipe_from_text(text: bytes, folder: Path) -> Recipe:
    """Return the recipe that a file in `folder` holds."""
    content = stored.from_text("recipe", text, _ENTRIES)
    settings = stored.settings_from(content.get("settings", {}), folder)
    mask, spared = (stored.mask_from(content.get(name)) for name in _MASKS)
    working_kappa = replace(settings, kappa=content.get("working_kappa"), noise=None).kappa
    return Recipe(settings, mask, working_kappa, spared)


def save_recipe(file: File, recipe: Recipe) -> None:
    """Write a recipe, whole or not at all."""
    text = recipe_text(recipe)
    with replacing(file) as stream:
        stream.write(text.encode())


def load_recipe(file: File) -> Recipe:
    """Read a recipe."""
    with stored.reading(file, "recipe"), Path(file).open("rb") as stream:
        # Decided on the first bytes, since a large picture is easily given here by mistake.
        if not stream.peek(64).lstrip(_BLANKS).startswith(b"{"):
            raise InputError("this is not a recipe. Save one from the window, or by --save-recipe.")
        return recipe_from_text(stream.read(stored.MAX_TEXT_BYTES + 1), Path(file).parent)
