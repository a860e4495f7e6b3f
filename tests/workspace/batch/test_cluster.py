"""Batches on a real Dask cluster, with its workers in processes of their own on loopback."""

import logging
import socket
import threading
import time
from pathlib import Path

import psutil
import pytest
from numpy.testing import assert_allclose

from tvrestore import InputError, read_image
from tvrestore.workspace import batch, cluster
from tvrestore.workspace.batch import run_batch
from tvrestore.workspace.deblur.settings import KernelChoice, Settings
from tvrestore.workspace.files.recipe import Recipe

distributed = pytest.importorskip("distributed")

RECIPE = Recipe(Settings(KernelChoice("gaussian:1.2"), kappa=1e-3))


def local_cluster(workers, **options):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Dask serves health checks over HTTP even with no dashboard.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
        **options,
    )


def test_a_batch_survives_the_death_of_a_worker_and_equals_the_local_one(
    tmp_path, frame, monkeypatch
):
    files = [frame(f"in/{seed}.png", seed) for seed in range(5)]
    (tmp_path / "in" / "empty.png").touch()
    run_batch(RECIPE, files, tmp_path / "local")
    killed = []

    def kill_a_busy_worker(summary):
        for worker in list(dask.scheduler.workers.values()):
            if worker.processing and not killed:
                killed.append(worker.pid)
                psutil.Process(worker.pid).kill()

    with local_cluster(2) as dask:
        monkeypatch.chdir(tmp_path)  # The workers stay behind: to them these names mean nothing.
        summary = run_batch(
            RECIPE, ["in"], "out", scheduler=dask.scheduler_address, callback=kill_a_busy_worker
        )
        again = run_batch(RECIPE, files, "out", scheduler=dask.scheduler_address)

    assert killed and str(summary) == "5 restored, 0 skipped, 1 failed."
    assert summary.failed[0].source == Path("in/empty.png")
    assert "empty" in summary.failed[0].message and "tvrestore-" not in summary.failed[0].message
    assert again.count("skipped") == 5
    for file in files:
        here, there = (read_image(tmp_path / side / file.name) for side in ("local", "out"))
        assert_allclose(there.pixels, here.pixels, atol=1.01 / 255)


@pytest.mark.parametrize(("loss", "cause"), [("workers", "no workers"), ("scheduler", "lost")])
def test_a_cluster_that_goes_away_is_named_and_not_waited_for(
    tmp_path, frame, monkeypatch, capfd, loss, cause
):
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "_RETURN_SECONDS", 2)
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2)
    gone, said = threading.Event(), set()
    monkeypatch.setattr(batch, "is_whole_stack", lambda *_: not gone.wait())  # Holds files back.

    def take_away(summary):
        said.add(summary.waiting)
        if not gone.is_set():
            dask.scale(0) if loss == "workers" else dask.close()
            while dask.workers:
                time.sleep(0.01)
            gone.set()

    options = {"processes": False, "protocol": "tcp://", "worker_dashboard_address": "127.0.0.1:0"}
    with local_cluster(1, **options) as dask:
        files, address = [frame("a.png"), frame("b.png")], dask.scheduler_address
        summary = run_batch(RECIPE, files, tmp_path / "out", scheduler=address, callback=take_away)
    assert [cause in outcome.message for outcome in summary.outcomes] == [True, True]
    assert loss == "scheduler" or any("Waiting up to 2 seconds" in each for each in said)
    assert "Traceback" not in capfd.readouterr().err


def test_a_cluster_without_workers_is_refused(tmp_path, frame, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2)
    with local_cluster(0) as dask, pytest.raises(InputError, match="no workers"):
        run_batch(RECIPE, [frame("a.png")], tmp_path / "out", scheduler=dask.scheduler_address)


def test_an_address_at_which_no_scheduler_listens_is_refused(tmp_path, frame, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_batch(RECIPE, [frame("a.png")], tmp_path / "out", scheduler=address)


def test_an_empty_address_does_not_make_dask_start_a_cluster(tmp_path, frame, monkeypatch):
    monkeypatch.delattr(distributed, "Client")
    with pytest.raises(InputError, match="address is empty"):
        run_batch(RECIPE, [frame("a.png")], tmp_path / "out", scheduler="")
