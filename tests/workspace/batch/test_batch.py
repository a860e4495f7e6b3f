import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tvrestore import InputError, read_image
from tvrestore.workspace.batch import frames, run_batch
from tvrestore.workspace.deblur import jobs
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.experiments.metrics import psnr
from tvrestore.workspace.files.recipe import Recipe, load_recipe, save_recipe

RECIPE = Recipe(Settings(KernelChoice("gaussian:1.2"), kappa=1e-3))


def statuses(summary):
    return {outcome.source.name: outcome.status for outcome in summary.outcomes}


def outputs(summary):
    return {outcome.source: outcome.output.name for outcome in summary.outcomes}


# The paper's run is repeated, to 16 bits. The accelerated result is solved for anew, to tolerance.
@pytest.mark.parametrize(("method", "decibels"), [("accelerated", 40), ("paper", 90)])
@pytest.mark.parametrize("index", [2, 12, 22])
def test_a_saved_recipe_reproduces_what_the_window_showed(tmp_path, frame, method, decibels, index):
    source, mask = frame("a.png"), np.eye(32, 40, dtype=bool)
    settings = Settings(KernelChoice("gaussian:1.2"), method=method, linear_light=True, depth=16)
    kernel = resolve_kernel(settings.blur)
    path = jobs.explore(read_image(source), kernel, settings, mask=mask)
    shown = replace(settings, kappa=path.kappas[index])
    save_recipe(tmp_path / "r", Recipe(shown, mask, path.kappas[12]))
    run_batch(load_recipe(tmp_path / "r"), [source], tmp_path / "out")
    result = read_image(tmp_path / "out" / "a.png")
    assert result.bit_depth == 16
    assert psnr(result.pixels, path.images[index].clip(0, 1)) > decibels


def test_a_bad_file_is_reported_and_the_others_go_on(tmp_path, frame):
    cut = frame("cut.png")
    cut.write_bytes(cut.read_bytes()[:100])
    files = [frame("a.png"), cut, tmp_path / "gone.png", frame("b.jpg")]
    summary = run_batch(RECIPE, files, tmp_path / "out")
    assert {outcome.source.name for outcome in summary.failed} == {"cut.png", "gone.png"}
    assert all(outcome.message for outcome in summary.failed)
    assert str(summary) == "2 restored, 0 skipped, 2 failed."
    assert {file.name for file in (tmp_path / "out").glob("[!.]*")} == {"a.png", "b.jpg"}


def test_even_an_unforeseen_error_stops_only_its_own_file(tmp_path, frame, monkeypatch):
    def read(file, *_):
        if file.name == "huge.png":
            raise MemoryError
        return read_image(file)

    monkeypatch.setattr(frames, "read_picture", read)
    summary = run_batch(RECIPE, [frame("huge.png"), frame("a.png")], tmp_path / "out")
    assert statuses(summary) == {"huge.png": "failed", "a.png": "restored"}


def test_a_second_run_redoes_only_what_has_changed(tmp_path, frame):
    files, out = [frame(name) for name in ("same.png", "edited.png", "lost.png")], tmp_path / "out"
    run_batch(RECIPE, files, out)
    written = (out / "same.png").stat().st_mtime_ns
    frame("edited.png", seed=1)
    (out / "lost.png").unlink()
    again = run_batch(RECIPE, files, out)
    assert statuses(again) == {
        "same.png": "skipped",
        "edited.png": "restored",
        "lost.png": "restored",
    }
    assert (out / "same.png").stat().st_mtime_ns == written

    smoother = run_batch(Recipe(replace(RECIPE.settings, kappa=0.1)), files, out)
    assert smoother.count("restored") == 3
    assert outputs(smoother) == {file: file.name for file in files}


def test_a_folder_that_moved_with_its_inputs_is_still_finished(tmp_path, frame):
    run_batch(RECIPE, [frame("old/in/a.png")], tmp_path / "old/out")
    new = (tmp_path / "old").rename(tmp_path / "new")
    assert statuses(run_batch(RECIPE, [new / "in"], new / "out")) == {"a.png": "skipped"}


def test_inputs_of_one_name_keep_their_own_outputs_in_every_later_run(tmp_path, frame):
    first, second, third = (
        frame(name, n) for n, name in enumerate(["a/x.png", "b/x.png", "c/X.tif"])
    )
    out = tmp_path / "out"
    assert outputs(run_batch(RECIPE, [first, second, first], out)) == {
        first: "x.png",
        second: "x-2.png",
    }
    later = run_batch(RECIPE, [third, second], out, suffix=".png")
    assert outputs(later) == {third: "X-3.png", second: "x-2.png"}
    for source, name in ((first, "x.png"), (second, "x-2.png"), (third, "X-3.png")):
        assert psnr(read_image(out / name).pixels, read_image(source).pixels) > 22


def test_inputs_are_safe_in_their_own_folder_and_results_are_not_restored_again(tmp_path, frame):
    source = frame("a.png")
    before = source.read_bytes()
    run_batch(RECIPE, [tmp_path], tmp_path)
    again = run_batch(RECIPE, [tmp_path], tmp_path)
    assert statuses(again) == {"a.png": "skipped", "a-2.png": "skipped"}
    assert source.read_bytes() == before


def test_a_retouched_result_is_never_replaced(tmp_path, frame):
    source, out = frame("a.png"), tmp_path / "out"
    run_batch(RECIPE, [source], out)
    retouched = frame("out/a.png", seed=5).read_bytes()
    assert outputs(run_batch(RECIPE, [source], out)) == {source: "a-2.png"}
    assert (out / "a.png").read_bytes() == retouched


def test_damaged_receipts_lose_nothing(tmp_path, frame):
    source, out = frame("a.png"), tmp_path / "out"
    run_batch(RECIPE, [source], out)
    (out / ".tvrestore" / "a.png.json").write_text("{")
    assert outputs(run_batch(RECIPE, [source], out)) == {source: "a-2.png"}


def test_folders_and_patterns_stand_for_their_pictures(tmp_path, frame):
    wanted = [frame("in/a.PNG"), frame("in/b.tif"), frame("more/c.png")]
    frame("in/.hidden.png"), frame("in/below/d.png"), frame("more/e.jpg")
    (tmp_path / "in" / "notes.txt").touch()
    assert frames.pictures_in([tmp_path / "in", tmp_path / "more" / "*.png"]) == wanted


def test_a_format_that_cannot_hold_the_result_gives_way_to_tiff(tmp_path, frame):
    files = [frame("deep.jpg"), shutil.copy(frame("a.png"), tmp_path / "nameless")]
    run_batch(Recipe(replace(RECIPE.settings, depth=16)), files, tmp_path / "out")
    assert Image.open(tmp_path / "out" / "deep.tif").mode == "I;16"
    assert Image.open(tmp_path / "out" / "nameless.tif").mode == "I;16"


def test_a_cancelled_batch_goes_on_where_it_stopped(tmp_path, frame, monkeypatch):
    def restore(picture, kernel, settings, mask, callback, **_):
        while picture.format == "TIFF" and not callback(0.5):
            pass
        return jobs.restore_picture(picture, kernel, settings, mask, callback)

    files = [frame("quick.png"), frame("endless.tif")]
    with monkeypatch.context() as patch:
        patch.setattr(frames, "restore_picture", restore)
        stopped = run_batch(RECIPE, files, tmp_path / "out", callback=lambda now: now.outcomes)
    assert stopped.cancelled and str(stopped) == "1 restored, 0 skipped, 0 failed, 1 left to do."
    again = run_batch(RECIPE, files, tmp_path / "out")
    assert statuses(again) == {"quick.png": "skipped", "endless.tif": "restored"}


def test_what_is_wrong_with_the_whole_batch_is_refused_at_once(tmp_path, frame):
    source, out = frame("in/a.png"), tmp_path / "out"
    with pytest.raises(InputError, match="no pictures"):
        run_batch(RECIPE, [tmp_path], out)
    with pytest.raises(InputError, match="disc"):
        run_batch(Recipe(Settings(KernelChoice("disc:-1"))), [source], out)
    with pytest.raises(InputError, match="format"):
        run_batch(RECIPE, [source], out, suffix=".doc")
    with pytest.raises(InputError, match="this is a file"):
        run_batch(RECIPE, [source], source)
