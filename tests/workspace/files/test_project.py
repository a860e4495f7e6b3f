import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tvrestore import InputError, read_image
from tvrestore.io.images import Picture
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.project import (
    Project,
    SourceMissing,
    is_project,
    load_project,
    save_project,
)

SAVED = Path(__file__).parent / "saved"
SETTINGS = Settings(KernelChoice("pasted", [[1, 2], [3, 4]]), kappa=0.01, boundary="zero")
REGION = slice(4, 30), slice(0, 36)


@pytest.fixture
def saved(tmp_path, frame):
    source = frame("shoot/frames/фото.png")
    mask = np.eye(32, 40, dtype=bool)
    file = tmp_path / "shoot" / "work.tvproject"
    save_project(file, Project(read_image(source), source, SETTINGS, mask, REGION, 0.02))
    return file, source


def rewritten(file, members):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()} | members
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_project_comes_back_whole(saved):
    file, source = saved
    project = load_project(file)
    assert (project.source, project.settings, project.region) == (source, SETTINGS, REGION)
    assert (project.chosen_kappa, project.notices) == (0.02, ())
    assert_array_equal(project.mask, np.eye(32, 40))
    assert_array_equal(project.picture.pixels, read_image(source).pixels)


def test_a_project_of_version_1_still_loads():
    project = load_project(SAVED / "version-1.tvproject")
    assert project.source == SAVED / "ramp.png" and project.notices == ()
    assert project.settings == Settings(
        KernelChoice("disc:1.5"),
        scene="plain",
        as_stored=True,
        kappa=0.004,
        method="paper",
        memory=12,
    )
    assert (project.region, project.chosen_kappa) == ((slice(1, 5), slice(2, 8)), 0.008)
    assert_array_equal(project.mask, np.eye(6, 8))
    assert_array_equal(project.original, np.full((6, 8), 0.5))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_a_picture_with_no_file_goes_into_the_project(tmp_path, dtype):
    picture = Picture(np.arange(60, dtype=dtype).reshape(4, 5, 3), np.eye(4, 5), lossy=True)
    save_project(tmp_path / "p", Project(picture, None, SETTINGS, original=picture.pixels / 2))
    project = load_project(tmp_path / "p")
    assert project.source is None and is_project(tmp_path / "p")
    for name in ("pixels", "alpha", "bit_depth", "is_float", "lossy"):
        assert_array_equal(getattr(project.picture, name), getattr(picture, name))
    assert_array_equal(project.original, picture.pixels / 2)


def test_so_does_one_whose_file_has_gone_since_it_was_opened(tmp_path, frame):
    source = frame("a.png")
    picture = read_image(source)
    source.unlink()
    save_project(tmp_path / "p", Project(picture, source, SETTINGS))
    assert_array_equal(load_project(tmp_path / "p").picture.pixels, picture.pixels)


def test_a_project_may_move_with_its_picture_or_without(saved, tmp_path):
    file, source = saved
    assert load_project(shutil.copy(file, tmp_path)).source == source
    moved = file.parent.rename(tmp_path / "moved")
    assert load_project(moved / file.name).source == moved / "frames" / source.name


def test_a_moved_source_is_asked_for(saved, tmp_path):
    file, source = saved
    moved = source.rename(tmp_path / "elsewhere.png")
    with pytest.raises(SourceMissing) as caught:
        load_project(file)
    assert caught.value.source == source
    project = load_project(file, source=moved)
    assert (project.source, project.notices) == (moved, ())


def test_a_changed_source_is_noticed(saved, frame):
    file, source = saved
    frame(source, seed=1)
    project = load_project(file)
    assert project.notices == ("фото.png has changed since the project was saved.",)
    assert project.region == REGION


def test_what_no_longer_fits_the_source_is_left_out(saved, tmp_path):
    np.save(tmp_path / "small.npy", np.ones((8, 8)))
    project = load_project(saved[0], source=tmp_path / "small.npy")
    assert project.mask is None and project.region is None and len(project.notices) == 3


def test_a_newer_version_is_refused(saved):
    index = json.dumps({"format": "tvrestore project", "version": 3})
    rewritten(saved[0], {"project.json": index})
    with pytest.raises(InputError, match=r"version 3, from a newer tvrestore.*Update"):
        load_project(saved[0])


def test_an_array_of_objects_is_not_unpickled(saved):
    stream = io.BytesIO()
    np.save(stream, np.full((32, 40), None), allow_pickle=True)
    rewritten(saved[0], {"original.npy": stream.getvalue()})
    with pytest.raises(InputError, match="damaged"):
        load_project(saved[0])


def test_a_failed_save_leaves_the_earlier_project(saved, monkeypatch):
    def fill_the_disk(*_, **__):
        raise OSError(28, "No space left on device")

    file, _ = saved
    before, project = file.read_bytes(), load_project(file)
    monkeypatch.setattr(np.lib.format, "write_array", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        save_project(file, replace(project, original=project.picture.pixels))
    assert file.read_bytes() == before
    assert {entry.name for entry in file.parent.iterdir()} == {"frames", file.name}


def test_a_project_is_never_saved_over_its_picture(saved):
    file, source = saved
    with pytest.raises(InputError, match="the picture itself"):
        save_project(source, load_project(file))
    assert not is_project(source)


def test_damaged_copies_raise_only_input_error(tmp_path):
    whole = (SAVED / "version-1.tvproject").read_bytes()
    shutil.copy(SAVED / "ramp.png", tmp_path)
    random, file, refused = np.random.default_rng(0), tmp_path / "damaged", 0
    for trial in range(200):
        content = bytearray(whole[: random.integers(1, len(whole))] if trial % 4 == 0 else whole)
        content[random.integers(len(content))] ^= 1 << random.integers(8)
        file.write_bytes(content)
        is_project(file)
        try:
            assert load_project(file).chosen_kappa == 0.008
        except InputError as error:
            refused += "\n" not in str(error)
    assert refused > 120
