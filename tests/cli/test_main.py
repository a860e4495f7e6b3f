"""The command as a process: its start, its terminal, and Ctrl+C."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from tvrestore import __version__, read_image
from tvrestore.cli import main
from tvrestore.workspace.experiments.metrics import psnr

COMMAND = [sys.executable, "-m", "tvrestore"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


@pytest.mark.parametrize(
    "words", ["--version", "--help", "deblur -h", "batch -h", "demo -h", "complete -h"]
)
def test_help_and_version_load_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *words.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.startswith(("usage: tvrestore", f"tvrestore {__version__}\n"))
    assert "argparse" in done.stderr and "numpy" not in done.stderr and "PySide" not in done.stderr


def test_a_misspelt_command_is_put_right(capsys):
    assert main(["deblurr", "in.png", "-o", "out.png"]) == 2
    assert "Did you mean `tvrestore deblur`?" in capsys.readouterr().err


@linux
@pytest.mark.parametrize("display", [None, "unusable"])
def test_without_a_display_the_command_line_is_named(display):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    if display:
        environment["DISPLAY"] = display  # Not of the form host:number, so nothing is contacted.
    done = subprocess.run(COMMAND, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1 and "tvrestore deblur" in done.stderr


def test_without_qt_s_libraries_the_command_line_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tvrestore.gui.app", None)
    assert main([]) == 2
    error = capsys.readouterr().err
    assert "cannot load Qt" in error and "tvrestore deblur" in error


def test_the_demo_restores_the_sample_and_says_where(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo")]) == 0
    said = capsys.readouterr().out
    assert str(tmp_path / "demo") in said
    assert all(file.name in said for file in (tmp_path / "demo").iterdir())
    original, blurred, restored = (
        read_image(tmp_path / "demo" / f"{name}.png").pixels
        for name in ("original", "blurred", "restored")
    )
    assert psnr(restored, original) > psnr(blurred, original) + 6


@posix
def test_a_terminal_shows_a_bar_and_ctrl_c_stops_even_the_compiler(tmp_path):
    import pty
    import termios

    np.save(tmp_path / "in.npy", np.random.default_rng(0).random((256, 256)))
    (tmp_path / "out.npy").write_bytes(b"earlier")
    terminal, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 80))
    # With an empty cache, and numba set to say when it has looked there and starts to compile.
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    with subprocess.Popen(
        [*COMMAND, "deblur", "in.npy", "-k", "disc:3", "-o", "out.npy"],
        cwd=tmp_path,
        env=os.environ | cold | {"PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=device,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert b"[cache]" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    shown = os.read(terminal, 1 << 16).decode()
    os.close(device)
    os.close(terminal)
    assert "Restoring" in shown and "%|" in shown
    assert "Stopped." in shown and "Traceback" not in shown
    assert (tmp_path / "out.npy").read_bytes() == b"earlier"


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_in_mid_write_leaves_the_earlier_file_and_no_draft(tmp_path, name):
    script = f"""
import os, signal, threading
from tvrestore.cli.interrupt import run_interruptibly
from tvrestore.io.atomic import replacing

def job():
    with replacing("out") as stream:
        stream.write(b"half")
        os.kill(os.getpid(), signal.{name})
        threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
run_interruptibly(job)
"""
    (tmp_path / "out").write_bytes(b"earlier")
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, timeout=60)
    assert done.returncode == 128 + getattr(signal, name)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"out": b"earlier"}


@linux
@pytest.mark.parametrize("streams", ["2>&-", "<&- >&- 2>&-", ">/dev/full", "2>/dev/full"])
def test_a_stream_that_is_closed_or_full_loses_no_result(tmp_path, streams):
    script = """
import sys
from tvrestore.cli import console, demo, main

def run(_):
    with console.progress("Working") as report, open("out", "w") as result:
        console.say("said"), console.notify(["noted"]), report(0.5), print("buffered")
        result.write(str(result.fileno() > 2))
    return 0

demo.run = run
sys.exit(main(["demo"]))
"""
    words = ["sh", "-c", f'"$0" -c "$1" {streams}', sys.executable, script]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert (tmp_path / "out").read_text() == "True"
