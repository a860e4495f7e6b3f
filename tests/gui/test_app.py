"""The installed command, on a display of its own."""

import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import contextmanager

import pytest

COMMAND = shutil.which("tvrestore", path=sysconfig.get_path("scripts"))
pytestmark = pytest.mark.skipif(sys.platform != "linux" or not COMMAND, reason="needs X11")


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def without_display():
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return {name: value for name, value in os.environ.items() if name not in names}


@pytest.fixture(scope="module")
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    server = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1280x720x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with started(server, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        yield f":{process.stdout.readline().strip()}"


@pytest.mark.parametrize("is_first_launch", [False, True])
def test_ctrl_q_quits_with_status_0(display, tmp_path, is_first_launch):
    """On a first launch nothing is compiled yet, so the window is closed in the midst of that."""
    environment = without_display() | {"DISPLAY": display, "XDG_RUNTIME_DIR": str(tmp_path)}
    if is_first_launch:
        environment["NUMBA_CACHE_DIR"] = str(tmp_path / "empty")

    def xdotool(*words):
        subprocess.run(["xdotool", *words], env=environment, check=True, timeout=120)

    with started([COMMAND, "--sample"], env=environment, stderr=subprocess.PIPE) as process:
        found = ["search", "--sync", "--onlyvisible", "--name", "Sample.*tvrestore"]
        xdotool(*found, "windowfocus", "--sync")
        xdotool("sleep", "0.5", "key", "ctrl+q")
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Traceback" not in errors


def test_a_display_that_qt_cannot_use_is_one_line_and_no_abort():
    environment = without_display() | {"QT_QPA_PLATFORM": "no-such-platform"}
    ended = subprocess.run([COMMAND], env=environment, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert len(ended.stderr.splitlines()) == 1
    assert "tvrestore deblur" in ended.stderr
