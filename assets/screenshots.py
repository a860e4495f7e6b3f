"""Make the pictures of the window in this folder, from scikit-image's photographs.

xvfb-run -s "-screen 0 1600x1000x24" python assets/screenshots.py [NAME ...]
"""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from skimage import data

from tvrestore.gui import app, theme
from tvrestore.gui.main_window import TABLES
from tvrestore.gui.worker import Worker
from tvrestore.io.images import Picture, write_image
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.experiments.sample import SETUPS, simulate


def settle(tab):
    loop, calm_turns = QEventLoop(), 0
    while calm_turns < 30:  # Long enough for the proof to start, and the plots to take their turns.
        QTimer.singleShot(50, loop.quit)
        loop.exec()
        is_busy = tab.jobs.running.busy or any(
            each.busy for each in tab.window().findChildren(Worker)
        )
        calm_turns = 0 if is_busy else calm_turns + 1


def open_blurred(tab, file, pixels, spec, noise):
    write_image(file, simulate(Picture(pixels), KernelChoice(spec), noise).picture.pixels, depth=16)
    tab.open_file(file)
    settle(tab)


def photo(tab, folder):
    """The sample, once its gap has closed."""
    theme.apply("dark")
    tab.window().resize(1280, 760)
    tab.jobs.opening.open_setup()


def region(tab, folder):
    theme.apply("dark")
    open_blurred(tab, folder / "retina.tif", data.retina(), "disc:9", 0.001)
    tab.session.choose_blur(KernelChoice("disc:9"))
    tab.run()
    tab.canvas.fit()
    tab.canvas.zoom_to(0.5)
    tab.session.look(mode="result")


def stars(tab, folder):
    theme.apply("light")
    tab.jobs.opening.open_star_field()
    settle(tab)
    tab.session.look(mode="side by side", tool="profile", line=((60, 160), (390, 160)))


def experiment(tab, folder):
    theme.apply("light")
    tab.advanced.fold.header.setChecked(True)
    tab.jobs.opening.open_setup(SETUPS["A"])


def table(tab, folder):
    theme.apply("light")
    tab.window().show_tab(TABLES).open_sample()


SCENES = {
    "screenshot": photo,
    "deblur-region": region,
    "deblur-stars": stars,
    "deblur-experiment": experiment,
    "tables": table,
}


def main(names):
    for name in names or SCENES:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["TVRESTORE_PREFERENCES"] = str(Path(folder, "window.ini"))
            app.application()
            window = app.launch()
            window.resize(1280, 720)
            settle(window.deblur)
            SCENES[name](window.deblur, Path(folder))
            settle(window.deblur)
            window.grab().save(str(Path(__file__).with_name(f"{name}.png")))
            window.close()
            app.dispose(window)


if __name__ == "__main__":
    main(sys.argv[1:])
