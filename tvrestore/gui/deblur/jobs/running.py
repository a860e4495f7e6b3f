"""The run: find or build the kernel, explore the 25 kappas, and compare with a known original.

After the first run on a picture, a change of settings starts the next by itself.
"""

import gc
import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from tvrestore.arrays import Array
from tvrestore.gui.activity import Activity
from tvrestore.gui.deblur.jobs.previewing import Previewing
from tvrestore.gui.worker import Report, Worker, loading_engine
from tvrestore.workspace.deblur.jobs import Kernel, resolve_kernel
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.experiments.metrics import measure
from tvrestore.workspace.session import results
from tvrestore.workspace.session.choices import Choices
from tvrestore.workspace.session.results import Result
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_PAUSE_MS = 180  # After a change, in case another follows.
_SHARP = "This picture looks sharp already, so it was left as it is. Run only reduces its noise."


def _load_engine() -> Callable[[], None]:
    """Import the engine, and return the function that compiles it."""
    with loading_engine:
        from tvrestore.imaging.deblur import warm_up
    return warm_up


class Running(QObject):
    """Starts, follows and stops runs. `first_run` tells of the first on each picture."""

    first_run = Signal()

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(activity)
        self._session, self._activity = session, activity
        self.job = activity.new_job()
        self._builder = Worker(self, activity.fail, urgent=True)
        self._measurer = Worker(self, activity.fail)
        self._compiler = Worker(self, activity.fail)
        self._preview = Previewing(session, activity)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.run)
        self._choices = Choices()
        self._is_live = self._is_dragging = self._is_warm = False
        self._began = 0.0
        session.watch(Topic.SOURCE, self._forget)
        session.watch(Topic.CHOICES, self._follow_choices)
        session.watch(Topic.QUALITY, self._measure)

    @property
    def busy(self) -> bool:
        return self.job.busy or self._pause.isActive()

    def warm_up(self) -> None:
        """Load and compile the engine now, while the user is still choosing a picture."""

        def work(_: Report) -> None:
            compile_loops = _load_engine()
            gc.freeze()  # Collections, which hold the GIL, need not visit the modules' objects.
            compile_loops()
            gc.freeze()

        self._compiler.start(work, lambda _: self._note_warm())

    def run(self) -> None:
        self._pause.stop()
        if self._session.source is None:
            return
        self._activity.clear_banner()
        self._began = time.monotonic()
        self._session.set_result(None)
        if self._session.choices.awaits_search:
            self._search()
        else:
            self._explore()

    def search_again(self) -> None:
        self._session.choose_blur(self._session.choices.last_search or KernelChoice())
        self.run()

    def cancel(self) -> None:
        """Stop at once. The last snapshot, which never changes, becomes the result."""
        if not self.busy:
            return
        self._pause.stop()
        self.job.drop()
        result = self._session.shown
        if result and result.path:
            self._session.set_result(result.stopped())
            self._activity.say("Cancelled. These are the best results so far.")
        else:
            self._session.set_result(None)
            self._session.set_kernel(self._session.kernel)
            self._activity.say("Cancelled.")

    def begin_drag(self) -> None:
        """From now on a change of the blur is previewed, and the run waits for `end_drag`."""
        self._is_dragging = True

    def end_drag(self) -> None:
        self._is_dragging = False
        self._session.history.end_gesture()
        self._preview.stop()
        if self._session.result is None and not self.job.busy:
            self.run()

    def _note_warm(self) -> None:
        self._is_warm = True

    def _forget(self) -> None:
        self._is_live = False
        self._choices = self._session.choices
        self._pause.stop()
        self.job.drop()
        self._preview.stop()

    def _follow_choices(self) -> None:
        session, before = self._session, self._choices
        choices = self._choices = session.choices
        if choices.awaits_search:
            self._builder.drop()
        elif session.kernel is None:
            self._builder.start(lambda _: resolve_kernel(choices.blur), session.set_kernel)
        if choices.restores_as(before):
            return
        was_busy = self.busy
        self._pause.stop()
        self.job.drop()
        self._activity.clear_banner()
        self._activity.say("")
        if self._is_dragging and not session.result:
            self._preview.request()
            return
        session.look(preview=None)
        if session.result:  # It was kept from an earlier run.
            return
        is_same_search = was_busy and choices.blur == before.blur
        if is_same_search if choices.awaits_search else self._is_live:
            self._pause.start()

    def _search(self) -> None:
        source, choices = self._session.source, self._session.choices
        assert source

        def progress(fraction: float, forming: Array | None) -> None:
            self.job.say("Finding the blur…", fraction)
            if forming is not None:
                self._session.set_kernel(None, forming)

        def work(report: Report) -> Kernel:
            _load_engine()
            return results.search_blur(source, choices, report)

        self.job.say("Finding the blur…")
        self.job.start(work, self._found, progress)

    def _found(self, kernel: Kernel) -> None:
        self._session.adopt(kernel)
        self._pause.stop()
        if kernel.sharp and self._session.choices.mask.is_blank:
            self._session.forget_outdated()
            self._activity.advise([_SHARP])
        elif not self._session.result:
            self._explore()

    def _explore(self) -> None:
        source, choices, kernel = self._session.source, self._session.choices, self._session.kernel
        assert source

        def work(report: Report) -> Result:
            _load_engine()
            return results.explore(source, choices, kernel or resolve_kernel(choices.blur), report)

        if not self._is_live:
            self._is_live = True
            self.first_run.emit()
        waiting = "Getting ready… This takes longer the first time after installing."
        self.job.say("Restoring…" if self._is_warm else waiting)
        self.job.start(work, self._finished, self._progress)

    def _progress(self, fraction: float, result: Result | None = None) -> None:
        self._note_warm()
        text = "Restoring…"
        if result:
            self._session.set_result(result)
            text += f" {result.ready.sum()} of {len(result.ready)} results are ready"
            if result.ready.all() and result.choices.settings.method == "accelerated":
                text = "All results are ready. Checking them against the lower bound…"
        self.job.say(text, fraction)

    def _finished(self, result: Result) -> None:
        self._session.set_result(result)
        count = "One result" if result.path is None else f"{len(result.images)} results"
        words = [f"{count} in {time.monotonic() - self._began:.1f} s."]
        if result.path and result.path.status == "iteration limit":
            words.append("The solver stopped at its limit of steps, short of the tolerance.")
        if not result.is_whole:
            words.append("Export restores the whole picture; W shows it first.")
        self._activity.say(" ".join(words))

    def _measure(self) -> None:
        session = self._session
        result, original = session.shown, session.original
        if session.quality or original is None or not (result and result.is_final):
            self._measurer.drop()
        else:
            truth = original[result.region]
            self._measurer.start(
                lambda report: measure(result.images, truth, report), session.set_quality
            )
