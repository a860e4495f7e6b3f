import threading

import pytest
from PySide6.QtCore import QObject

from tvrestore.errors import Cancelled, InputError
from tvrestore.gui.worker import Worker, wait_for_jobs


@pytest.fixture
def heard():
    return []


@pytest.fixture
def worker(qtbot, heard):
    owner = QObject()
    worker = Worker(owner, lambda message: heard.append(("failed", message)))
    yield worker
    worker.close()
    assert wait_for_jobs(60)


def count_until_stopped(report):
    count = 0
    while not report(count):
        count += 1
        threading.Event().wait(0.001)
    return "best so far"


def test_work_runs_elsewhere_and_its_result_arrives_here(qtbot, worker, heard):
    worker.start(
        lambda report: threading.get_ident(),
        lambda there: heard.extend([there, threading.get_ident()]),
    )
    qtbot.waitUntil(lambda: not worker.busy)
    assert heard[0] != heard[1] == threading.get_ident()


def test_cancel_keeps_the_best_so_far_and_snapshots_are_throttled(qtbot, worker, heard):
    worker.start(count_until_stopped, heard.append, heard.append)
    qtbot.waitUntil(lambda: len(heard) > 0 and heard[-1] > 100)
    worker.cancel()
    qtbot.waitUntil(lambda: not worker.busy)
    assert heard[-1] == "best so far"
    assert len(heard) < heard[-2]


def test_nothing_is_heard_of_a_superseded_run(qtbot, worker, heard):
    worker.start(count_until_stopped, heard.append, heard.append)
    qtbot.waitUntil(lambda: len(heard) > 0)
    heard.clear()
    worker.start(lambda report: "new", heard.append)
    qtbot.waitUntil(lambda: not worker.busy)
    assert heard == ["new"]


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (InputError("bad.png: empty."), ("failed", "bad.png: empty.")),
        (KeyError(3), ("failed", "Unexpected error, please report it: KeyError: 3")),
        (Cancelled(), "cancelled"),
    ],
)
def test_a_job_that_raises_ends_in_one_line(qtbot, worker, heard, error, expected):
    def work(report):
        raise error

    worker.start(work, heard.append, cancelled=lambda: heard.append("cancelled"))
    qtbot.waitUntil(lambda: not worker.busy)
    assert heard == [expected]
