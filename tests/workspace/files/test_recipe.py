import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal

from tvrestore import InputError
from tvrestore.imaging.psf.edits import KernelEdits
from tvrestore.options import Number, NumberOrName, OneOf, Switch
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice, Settings
from tvrestore.workspace.files.recipe import (
    Recipe,
    load_recipe,
    recipe_from_text,
    recipe_text,
    save_recipe,
)

VERSION_1 = Path(__file__).parent / "saved" / "version-1.tvrecipe"

SHAPES = array_shapes(min_dims=2, max_dims=2)
EDITS = st.builds(KernelEdits, st.booleans(), st.booleans(), st.integers(0, 3), st.integers(1, 4))
BLURS = st.builds(
    KernelChoice,
    st.text(),
    arrays(float, SHAPES, elements=st.floats(1e-9, 9)),
    EDITS,
    estimated=st.booleans(),
    parts=st.none() | st.just(np.full((2, 1, 3, 2, 2), 0.25)),
    scale=st.floats(1, 8),
) | st.builds(
    KernelChoice, st.sampled_from(["disc:2.5", "auto"]), size=st.none() | st.integers(3, 99)
)


def values_of(option):
    """Any value of an option, from its declaration alone."""
    match option.kind:
        case Number(least, most, above, below, whole=True):
            values = st.integers(least + above, min(most, 999) - below)
        case Number(least, most, above, below):
            values = st.floats(least, min(most, 1e12), exclude_min=above, exclude_max=below)
        case OneOf(labels):
            values = st.sampled_from(list(labels))
        case Switch():
            values = st.booleans()
        case NumberOrName():
            values = st.integers(0, 99) | st.text()
    return st.none() | values if option.blank else values


OPTIONS = st.fixed_dictionaries({n: values_of(each) for n, each in Settings.options().items()})
CHANNELS = st.lists(
    st.builds(ChannelChoice, st.none() | BLURS, st.none() | st.floats(1e-9, 9)), max_size=2
)
SETTINGS = st.builds(
    lambda blur, channels, options, unset: Settings(
        blur, channels=tuple(channels), **options | {unset: None}
    ),
    BLURS,
    CHANNELS,
    OPTIONS,
    st.sampled_from(["kappa", "noise"]),
)


def written(tmp_path, **content):
    file = tmp_path / "by-hand.tvrecipe"
    file.write_text(json.dumps({"format": "tvrestore recipe", "version": 1} | content))
    return file


@given(SETTINGS, arrays(bool, SHAPES))
def test_a_recipe_comes_back_exactly(settings, mask):
    recipe = recipe_from_text(recipe_text(Recipe(settings, mask, None, ~mask)).encode(), Path())
    assert_array_equal(recipe.spared, None if mask.all() else ~mask)
    assert recipe.settings == settings
    assert_array_equal(recipe.mask, mask if mask.any() else None)


def test_a_recipe_of_version_1_still_loads():
    recipe = load_recipe(VERSION_1)
    edits = KernelEdits(flip_rows=True, quarter_turns=1)
    blur = KernelChoice("psf.csv", [[0, 0.25, 0], [0, 0.5, 0.25], [0, 0, 0]], edits, estimated=True)
    assert recipe.settings == Settings(
        blur, scene="plain", as_stored=True, kappa=0.002, linear_light=True, plane=2, depth=16
    )
    assert_array_equal(recipe.mask, [[0, 1, 1], [0, 0, 1]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_survives_a_windows_editor(tmp_path, encoding):
    (tmp_path / "r").write_text(VERSION_1.read_text(), encoding, newline="\r\n")
    assert load_recipe(tmp_path / "r").settings == load_recipe(VERSION_1).settings


def test_a_recipe_takes_in_its_kernel_file(tmp_path):
    (tmp_path / "psf.txt").write_text("1 2 1")
    save_recipe(
        tmp_path / "r",
        Recipe(Settings(KernelChoice(str(tmp_path / "psf.txt")), kappa=np.float32(0.5))),
    )
    (tmp_path / "psf.txt").unlink()
    settings = load_recipe(tmp_path / "r").settings
    assert_array_equal(resolve_kernel(settings.blur).values, [[0.25, 0.5, 0.25]])
    assert settings.kappa == 0.5


def test_a_recipe_written_by_hand_finds_its_kernel_beside_it(tmp_path):
    (tmp_path / "psf.txt").write_text("1 2 1")
    settings = load_recipe(written(tmp_path, settings={"blur": {"source": "psf.txt"}})).settings
    assert_array_equal(resolve_kernel(settings.blur).values, [[0.25, 0.5, 0.25]])
    assert settings.kappa is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"version": 3, "novelty": 1}, "newer tvrestore"),
        ({"version": "1"}, "version"),
        ({"format": "tvrestore project"}, "not a tvrestore recipe"),
        ({"settings": {"kapa": 1}}, "'kapa' is not a known entry"),
        ({"settings": {"kappa": "0.1"}}, "'kappa' cannot be"),
        ({"settings": {"kappa": True}}, "'kappa' cannot be"),
        ({"settings": {"kappa": -1}}, "above 0"),
        ({"settings": {"blur": {"values": [[1, -1]]}}}, "sum to 0"),
        ({"settings": {"blur": {"values": [[1, 1], [1]]}}}, "differ in length"),
        ({"mask": {"rows": 10**6, "columns": 10**6, "runs": [10**12]}}, "mask"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"by-hand.tvrecipe: .*{cause}"):
        load_recipe(written(tmp_path, **content))


def test_damaged_copies_raise_only_input_error(tmp_path):
    random, file, refused = np.random.default_rng(0), tmp_path / "damaged", 0
    for _ in range(200):
        content = bytearray(VERSION_1.read_bytes())
        content[random.integers(len(content))] = random.choice(list(b'09-.e"[]{},x\xff'))
        file.write_bytes(content)
        try:
            load_recipe(file)
        except InputError as error:
            refused += "\n" not in str(error)
    assert refused > 150
