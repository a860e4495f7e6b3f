"""Stacks under a kernel with depth, where the answer is that of the volume solved in one piece."""

import logging
from dataclasses import replace

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from tvrestore import InputError, restore
from tvrestore.arrays import shape_of
from tvrestore.io.volumes import Stack
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.volumes import layout
from tvrestore.workspace.volumes import model as models
from tvrestore.workspace.volumes.boxes import explore_box
from tvrestore.workspace.volumes.kernels import channel_kernel
from tvrestore.workspace.volumes.model import Source, sampled
from tvrestore.workspace.volumes.restoring import restore_stack

SIGMAS = 1.2, 1, 1
KERNEL = gaussian_filter(np.pad([[[1.0]]], 4), SIGMAS, mode="constant")
SETTINGS = Settings(KernelChoice("psf", KERNEL), kappa=0.05)


@pytest.fixture
def little_memory(monkeypatch):
    """Less than a person may ask for, so that a tiny volume is cut."""
    monkeypatch.setattr(layout, "_USUAL_LIMIT", 28e6)


def recording(shape, seed=0):
    random = np.random.default_rng(seed)
    spots = np.pad(random.random(np.subtract(shape, 6)) < 0.01, 3)  # Their light stays inside.
    truth = 10 + gaussian_filter(3000.0 * spots, 0.7)
    return truth, random.poisson(gaussian_filter(truth, SIGMAS)).astype("f4")


def error(values, wanted):
    return np.sqrt(np.mean((values - wanted) ** 2))


def test_blocks_give_what_the_whole_volume_does_with_no_seam(tmp_path, little_memory):
    truth, counts = recording((12, 20, 160))
    result = restore_stack(Stack.of(counts), tmp_path / "a.npy", SETTINGS)
    blocks, whole = np.load(tmp_path / "a.npy"), restore(counts, KERNEL, 0.05, scene="microscopy")
    assert result.channels[0].blocks > 1
    assert error(blocks, truth) < 0.75 * error(counts, truth)
    by_column = np.sqrt(np.mean((blocks - whole) ** 2, axis=(0, 1)))
    assert by_column.max() < 0.1 * error(whole, truth)
    assert blocks.sum() == pytest.approx(counts.sum(), rel=0.02)


def test_blocks_share_a_background_that_is_darker_than_their_sample(
    tmp_path, little_memory, monkeypatch
):
    monkeypatch.setattr(models, "_SAMPLE_VOXELS", 12 * 20 * 30)
    glow = np.interp(np.arange(160), [0, 159], [10, 200]) * np.ones((12, 20, 1))
    stack = Stack.of(np.random.default_rng(0).poisson(glow).astype("f4"))
    result = restore_stack(stack, tmp_path / "a.npy", SETTINGS)
    assert result.channels[0].blocks > 1 and result.channels[0].facts["background"][0] < 20
    assert_allclose(
        np.load(tmp_path / "a.npy")[3:-3, 4:-4].mean(axis=(0, 1))[8:-8], glow[0, 0, 8:-8], rtol=0.1
    )


def test_a_box_looks_as_it_will_in_the_export(tmp_path):
    truth, counts = recording((10, 24, 90))
    stack, box = Stack.of(counts), (slice(2, 8), slice(0, 24), slice(36, 52))
    path = explore_box(stack, 0, 0, channel_kernel(stack, 0, SETTINGS.blur), SETTINGS, box)
    restore_stack(stack, tmp_path / "a.npy", SETTINGS)
    exported = np.load(tmp_path / "a.npy")[box]
    assert error(path.images[12], exported) < 0.1 * error(exported, truth[box])


def test_time_points_share_a_kappa_and_keep_their_own_light(tmp_path):
    bright = recording((12, 24, 24))[1]
    frames = np.stack(
        [bright, np.random.default_rng(1).binomial(bright.astype(int), 0.4), 0 * bright]
    )
    stack = Stack.of(frames.astype("f4"), ("time", "z", "y", "x"))
    result = restore_stack(stack, tmp_path / "a.npy", replace(SETTINGS, kappa=None))
    assert result.kappas[0] > 0 and result.channels[0].scene == "microscopy"
    light = np.load(tmp_path / "a.npy").mean(axis=(1, 2, 3))
    assert_allclose(light, frames.mean(axis=(1, 2, 3)), rtol=0.05, atol=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_blocks_fit_the_limit_and_their_weights_sum_to_one(seed):
    random = np.random.default_rng(seed)
    space, limit = random.integers(1, (300, 1500, 1500)).tolist(), random.uniform(0.3, 4)
    stack = Stack.of(recording((8, 32, 32))[1])
    model, sample = sampled(Source(stack), 0, channel_kernel(stack, 0, SETTINGS.blur), SETTINGS)
    model = model.surveyed(sample, lambda: None)[0]
    laid = layout.lay_out(model, space, limit)
    largest = max(np.prod(shape_of(tile.extent)) for tile in laid.tiles)
    assert laid.at_once * largest * model.working_bytes < limit * 1e9
    for place in random.integers(0, space, (20, 3)):
        shares = [
            np.prod(
                [
                    w[at - span.start]
                    for at, span, w in zip(place, tile.target, tile.weights, strict=True)
                ]
            )
            for tile in laid.tiles
            if all(
                span.start <= at < span.stop for at, span in zip(place, tile.target, strict=True)
            )
        ]
        assert sum(shares) == pytest.approx(1)
    with pytest.raises(InputError, match=r"smallest block needs [\d.]+ GB"):
        layout.lay_out(replace(model, margins=(80, 80, 80)), (300, 1500, 1500), 0.1)


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path, little_memory):
    distributed = pytest.importorskip("distributed")
    volumes = [recording((12, 20, 160), seed)[1] for seed in range(2)]
    stack, killed = Stack.of(volumes), []
    local = restore_stack(stack, tmp_path / "here.npy", SETTINGS)

    def kill_a_busy_worker(done):
        for worker in list(dask.scheduler.workers.values()):
            if any("restore" in str(task.key) for task in list(worker.processing)) and not killed:
                killed.append(psutil.Process(worker.pid).kill())

    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    ) as dask:
        address = dask.scheduler_address
        restore_stack(
            stack, tmp_path / "there.npy", SETTINGS, scheduler=address, callback=kill_a_busy_worker
        )
    assert killed and local.channels[0].blocks > 1
    assert_allclose(np.load(tmp_path / "there.npy"), np.load(tmp_path / "here.npy"), rtol=1e-4)
