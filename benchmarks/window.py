"""What the user feels: launch, the wait for pictures, stalls, the slider, and a long sitting.

Run it on a display, or under `xvfb-run`; with neither, Qt draws off screen. `--full` adds a
50-megapixel, 16-bit colour photo.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
from PIL import Image
from PySide6.QtCore import QEventLoop, Qt, QTimer
from scipy.ndimage import gaussian_filter
from skimage import data

from tvrestore.gui import app, dialogs
from tvrestore.gui.worker import Worker, wait_for_jobs
from tvrestore.workspace.deblur.settings import KernelChoice

SIGMA = 2.0
# The real command, which reports its first turn of the event loop, after the window is painted.
LAUNCH = """
import os
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from tvrestore.cli import main
enter = QApplication.exec
def report():
    if any(window.isExposed() for window in QApplication.topLevelWindows()):
        print(flush=True)
        os._exit(0)
    QTimer.singleShot(1, report)
QApplication.exec = lambda *_: (QTimer.singleShot(0, report), enter())
main([])
"""


class Bench:
    """The real window, with a timer that notes the longest gap in its event loop."""

    def __init__(self):
        self.application = app.application()
        self.window = app.launch()
        self.window.resize(1280, 720)
        self.tab, self.session = self.window.deblur, self.window.deblur.session
        self._stall = self._peak_bytes = 0
        self._process = psutil.Process()
        self._tick = time.perf_counter()
        self._timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._note_tick)
        self._timer.start()

    def _note_tick(self):
        now = time.perf_counter()
        self._stall, self._tick = max(self._stall, now - self._tick), now

    def take_stall(self):
        """Return the longest gap since the last call, in milliseconds."""
        stall, self._stall, self._tick = self._stall, 0, time.perf_counter()
        return 1000 * stall

    def take_peak_gigabytes(self):
        peak, self._peak_bytes = self._peak_bytes, 0
        return peak / 1e9

    def wait(self, condition):
        """Turn the event loop until `condition` holds, and return the seconds that took."""
        began, loop = time.perf_counter(), QEventLoop()
        while not condition():
            QTimer.singleShot(5, loop.quit)
            loop.exec()
            self._peak_bytes = max(self._peak_bytes, self._process.memory_info().rss)
            if self.tab.banner.is_error:
                raise RuntimeError(self.tab.banner.text())
        return time.perf_counter() - began

    def settle(self):
        workers = self.window.findChildren(Worker)
        return self.wait(
            lambda: not self.tab.jobs.running.busy and not any(w.busy for w in workers)
        )

    def open(self, file):
        self.tab.open_file(file)
        seconds = self.settle()
        self.session.choose_blur(KernelChoice(f"gaussian:{SIGMA}"))
        return seconds

    def run(self):
        """Return the seconds to a first picture, to its last form, to all 25 and to the end."""
        began = time.perf_counter()
        self.tab.run()
        moments = []
        for has_come in (
            self.tab.jobs.drawing.gallery.shown,
            lambda: self.session.result.ready.any(),
            lambda: self.session.result.ready.all(),
            lambda: not self.tab.jobs.running.busy,
        ):
            self.wait(has_come)
            moments.append(time.perf_counter() - began)
        self.settle()
        return moments

    def close(self):
        self._timer.stop()
        self.window.close()
        wait_for_jobs(60)
        app.dispose(self.window)


def launch_seconds():
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", LAUNCH], stdout=subprocess.PIPE) as process:
        if not process.stdout.readline():
            raise RuntimeError("The window did not open.")
        return time.perf_counter() - began


def write_photo(file, rows, columns, *, colour=True):
    """Write a 16-bit mosaic of a blurred photograph, with noise."""
    scene = data.astronaut() / 255 if colour else data.camera()[..., None] / 255
    tile = gaussian_filter(scene, (SIGMA, SIGMA, 0), mode="wrap")
    tile += np.random.default_rng(0).normal(0, 0.01, tile.shape)
    tile = np.rint(65535 * tile.clip(0, 1)).astype(np.uint16)
    mosaic = np.tile(tile, (rows // 512 + 1, columns // 512 + 1, 1))[:rows, :columns]
    tifffile.imwrite(file, mosaic.squeeze())
    return file


def sample_rows(bench):
    bench.tab.jobs.opening.open_setup()
    bench.settle()
    bench.take_stall()
    medians = np.median([bench.run() for _ in range(3)], axis=0)
    names = "first picture on the screen", "first finished picture", "all 25", "end of the run"
    for name, seconds in zip(names, medians, strict=True):
        yield f"sample: Run to {name}", f"{seconds:.2f} s"
    yield "sample: longest stall in three runs", f"{bench.take_stall():.0f} ms"


def slider_rows(bench, folder):
    bench.open(write_photo(folder / "megapixel.tif", 1000, 1000))
    bench.take_stall()
    yield "1 MP colour: Run to all 25", f"{bench.run()[2]:.1f} s"
    yield "1 MP colour: longest stall in the run", f"{bench.take_stall():.0f} ms"
    bench.session.look(mode="result")
    steps = []
    for index in [*range(25), *range(23, -1, -1)] * 2:
        began = time.perf_counter()
        bench.tab.stage.slider.track.setValue(index)
        bench.application.processEvents()  # Paints the picture, the thumbnails and the plots.
        steps.append(1000 * (time.perf_counter() - began))
    median, most = np.percentile(steps, [50, 95])
    yield "1 MP colour: a slider step, drawn (median, 95%)", f"{median:.1f} ms, {most:.1f} ms"


def sitting_rows(bench, folder):
    """Fifty runs on two pictures in turn. Every third is cancelled, every third left running."""
    files = [folder / "grey.png", folder / "colour.png"]
    for file, picture in zip(files, (data.camera(), data.astronaut()), strict=True):
        Image.fromarray(picture).resize((48, 48)).resize((192, 192)).save(file)
    process = psutil.Process()
    for count in range(1, 51):
        bench.open(files[count % 2])
        bench.tab.run()
        bench.wait(bench.tab.jobs.drawing.gallery.shown)
        if count % 3 == 1:
            bench.tab.cancel()
        if count % 3 == 2 or count % 10 == 0:
            bench.settle()
        if count in (10, 30, 50):
            wait_for_jobs(60)
            figures = f"{process.memory_info().rss / 1e6:.0f} MB, {process.num_threads()} threads"
            yield f"after {count} runs with cancels and changes of picture", figures


def large_rows(bench, folder):
    file = write_photo(folder / "large.tif", 5792, 8688)
    bench.take_stall()
    bench.take_peak_gigabytes()
    yield "50 MP, 16-bit colour: open", f"{bench.open(file):.1f} s"
    yield "50 MP: Run to all 25 of the region", f"{bench.run()[2]:.1f} s"
    dialogs.ask_save = lambda *_: folder / "restored.tif"
    bench.tab.export()
    yield "50 MP: export of the whole", f"{bench.settle():.0f} s"
    yield "50 MP: longest stall", f"{bench.take_stall():.0f} ms"
    yield "50 MP: most memory", f"{bench.take_peak_gigabytes():.1f} GB"


def all_rows(folder, full):
    yield "launch to window", f"{statistics.median(launch_seconds() for _ in range(3)):.2f} s"
    bench = Bench()
    yield "Qt's platform", bench.application.platformName()
    yield "loading the engine in the background", f"{bench.settle():.1f} s"
    yield "longest stall meanwhile", f"{bench.take_stall():.0f} ms"
    yield from sample_rows(bench)
    yield from sitting_rows(bench, folder)
    yield from slider_rows(bench, folder)
    if full:
        yield from large_rows(bench, folder)
    bench.close()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="also the 50-megapixel photo")
    full = parser.parse_args(arguments).full
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TVRESTORE_PREFERENCES"] = str(Path(folder, "window.ini"))
        print("| the window | measured |\n|---|---|")
        for name, figure in all_rows(Path(folder), full):
            print(f"| {name} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
