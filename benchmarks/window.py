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

from benchmarks.report import round_trip
from benchmarks.scaling import BLUR, photograph
from tvrestore.gui import app, dialogs
from tvrestore.gui.worker import Worker, wait_for_jobs
from tvrestore.workspace.deblur.settings import KernelChoice

SIGMA = 2.0
MOMENTS = "the first picture", "the finished suggested result", "all 25", "the end of the run"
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

    def open(self, file, blur=f"gaussian:{SIGMA}"):
        self.tab.open_file(file)
        seconds = self.settle()
        self.session.choose_blur(KernelChoice(blur))
        return seconds

    def run(self):
        """Return the seconds from Run to each of `MOMENTS`."""
        session, finished = self.session, {}

        def note_finished():
            if session.on_show and session.on_show.is_finished and session.shown:
                finished.setdefault(session.on_show.restored.kappa, time.perf_counter() - began)
            return session.kappa in finished

        def moment(has_come):
            self.wait(lambda: (note_finished(), has_come())[1])
            return time.perf_counter() - began

        began = time.perf_counter()
        self.tab.run()
        first = moment(lambda: session.shown and session.on_show)
        ready = moment(lambda: session.result.ready.all())
        end = moment(lambda: not self.tab.jobs.running.busy)
        self.wait(note_finished)
        self.settle()
        return first, finished[session.result.kappa(session.result.path.suggested)], ready, end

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


def write_photo(file, rows, columns):
    """Write a 16-bit mosaic of a blurred photograph, with noise."""
    scene = data.astronaut() / 255
    tile = gaussian_filter(scene, (SIGMA, SIGMA, 0), mode="wrap")
    tile += np.random.default_rng(0).normal(0, 0.01, tile.shape)
    tile = np.rint(65535 * tile.clip(0, 1)).astype(np.uint16)
    mosaic = np.tile(tile, (rows // 512 + 1, columns // 512 + 1, 1))[:rows, :columns]
    tifffile.imwrite(file, mosaic)
    return file


def sample_rows(bench):
    bench.tab.jobs.opening.open_setup()
    yield "sample: click to rest, the first time", f"{bench.settle():.1f} s"
    yield "sample: then idle until the gap is 2%", f"{bench.wait(lambda: gap(bench) <= 0.02):.1f} s"


def gap(bench):
    path, index = bench.session.proven, bench.session.index
    return 1 - path.lower_bounds[index] / path.objectives[index]


def megapixel_rows(bench, folder):
    """An 8-bit photo with no setting but its blur. Opening it anew leaves no run to reuse."""
    file, runs = folder / "megapixel.png", []
    Image.fromarray(np.uint8(np.rint(255 * photograph(1024**2 / 1e6)))).save(file)
    for _ in range(2):
        bench.open(file, BLUR)
        unit = round_trip()
        bench.take_stall()
        runs.append((*bench.run(), unit, bench.take_stall()))
    *moments, unit, stall = np.min(runs, axis=0)
    for name, seconds in zip(MOMENTS, moments, strict=True):
        yield f"1 MP colour: Run to {name}", f"{seconds:.1f} s, {seconds / unit:.0f} round trips"
    yield "1 MP colour: longest stall in a run", f"{stall:.0f} ms"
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
    yield from megapixel_rows(bench, folder)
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
