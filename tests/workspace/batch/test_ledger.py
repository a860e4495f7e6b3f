"""Names and receipts, with a copy standing in for the restoration."""

import hashlib
import json
import unicodedata
from dataclasses import replace
from pathlib import Path

import pytest

from tvrestore.workspace import batch
from tvrestore.workspace.batch import ledger, run_batch
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.recipe import Recipe, load_recipe

RECIPE = Recipe(Settings(KernelChoice("gaussian:1.2"), kappa=1e-3))
RELEASED = Path(__file__).parents[2] / "release" / "c1b39d6"
COMPOSED, APART = (unicodedata.normalize(form, "é.png") for form in ("NFC", "NFD"))


@pytest.fixture(autouse=True)
def meanwhile(tmp_path, monkeypatch):
    """A list of things that are to happen while the next file is being restored."""
    events = []

    def copy(source, output, recipe, *_):
        while events:
            events.pop()()
        output.write_text(f"{source.read_text()} at {recipe.settings.kappa}")
        return recipe.settings.kappa, ()

    monkeypatch.setattr(batch, "restore_file", copy)
    monkeypatch.chdir(tmp_path)
    return events


def source(name, text=None):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text or name)
    return name


def results():
    return {file.name: file.read_text().split()[0] for file in Path("out").glob("[!.]*")}


def test_two_batches_in_one_folder_keep_all_their_results(meanwhile):
    meanwhile.append(lambda: run_batch(RECIPE, [source("b/x.png")], "out"))
    assert run_batch(RECIPE, [source("a/x.png")], "out").outcomes[0].output.name == "x-2.png"
    assert results() == {"x.png": "b/x.png", "x-2.png": "a/x.png"}
    assert run_batch(RECIPE, ["a", "b"], "out").count("skipped") == 2


def test_the_same_batch_started_twice_gives_each_result_once(meanwhile):
    meanwhile.append(lambda: run_batch(RECIPE, ["a"], "out"))
    run_batch(RECIPE, [source("a/x.png")], "out")
    assert results() == {"x.png": "a/x.png"}


@pytest.mark.parametrize("earlier", [False, True])
def test_a_file_that_is_saved_under_the_name_meanwhile_stays(meanwhile, earlier):
    if earlier:
        run_batch(RECIPE, [source("a/x.png", "old")], "out")
    meanwhile.append(lambda: source("out/x.png", "mine"))
    run_batch(RECIPE, [source("a/x.png")], "out")
    assert results() == {"x.png": "mine", "x-2.png": "a/x.png"}


@pytest.mark.parametrize("earlier", [False, True])
def test_a_stop_between_receipt_and_result_leaves_no_duplicate(monkeypatch, earlier):
    if earlier:
        run_batch(RECIPE, [source("a/x.png", "old")], "out")
    with monkeypatch.context() as patch:
        patch.setattr(ledger, "put_in_place", lambda *_, **__: 1 / 0)
        assert run_batch(RECIPE, [source("a/x.png", "new")], "out").failed
    assert run_batch(RECIPE, ["a"], "out").count("restored") == 1
    assert results() == {"x.png": "new"}
    assert [file.name for file in Path("out/.tvrestore").iterdir()] == ["x.png.json"]


def test_a_result_that_was_write_protected_stays():
    run_batch(RECIPE, [source("a/x.png", "old")], "out")
    Path("out/x.png").chmod(0o444)
    run_batch(RECIPE, [source("a/x.png", "new")], "out")
    assert results() == {"x.png": "old", "x-2.png": "new"}


def test_names_that_differ_only_in_unicode_form_are_one_name():
    run_batch(RECIPE, [source(f"a/{COMPOSED}", "a"), source(f"b/{APART}", "b")], "out")
    assert results() == {COMPOSED: "a", APART.replace(".", "-2."): "b"}
    for folder in ("a", "out"):  # As a copy by way of a Mac may leave them.
        Path(folder, COMPOSED).rename(Path(folder, APART))
    assert run_batch(RECIPE, ["a", "b"], "out").count("skipped") == 2


@pytest.mark.parametrize("name", ["default", "noise", "paper"])
def test_what_the_first_release_finished_is_skipped(name):
    file = RELEASED / f"{name}.tvrecipe"
    contents = {"source": b"in", "recipe": file.read_text().encode(), "output": b"done"}
    receipt = {f"{key}_sha256": hashlib.sha256(text).hexdigest() for key, text in contents.items()}
    receipt |= {"format": "tvrestore receipt", "version": 1, "source": "../a/x.tif"}
    source("a/x.tif", "in"), source("out/x.tif", "done")
    source("out/.tvrestore/x.tif.json", json.dumps(receipt))
    recipe = load_recipe(file)
    assert run_batch(recipe, ["a"], "out").count("skipped") == 1
    changed = replace(recipe, settings=replace(recipe.settings, depth=8))
    assert run_batch(changed, ["a"], "out").count("restored") == 1
