"""The run: find or build the kernel, explore the 25 kappas, and compare with a known original.

After the first run on a picture, a change of settings starts the next by itself.
"""

import gc
import time
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from tvrestore.arrays import Array
from tvrestore.gui.activity import Activity
from tvrestore.gui.deblur.jobs.next_steps import nothing_found
from tvrestore.gui.deblur.jobs.previewing import Previewing
from tvrestore.gui.worker import Report, Worker, load_engine
from tvrestore.workspace.deblur.kernels import resolve_kernel
from tvrestore.workspace.experiments.metrics import measure
from tvrestore.workspace.session import runs
from tvrestore.workspace.session.choices import Choices, Finding
from tvrestore.workspace.session.results import Result
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_PAUSE_MS = 180  # After a change, in case another follows.


class Running(QObject):
    """Starts, follows and stops runs. `first_run` tells of the first on each picture.

    A run rests while it `is_held`.
    """

    first_run = Signal()

    def __init__(self, session: Session, activity: Activity, is_held: Callable[[], bool]) -> None:
        super().__init__(activity)
        self._session, self._activity, self._is_held = session, activity, is_held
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
            compile_loops = load_engine()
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
        earlier = self._session.shown
        is_cut_short = earlier and earlier.path and earlier.path.status == "cancelled"
        if is_cut_short:
            self._explore(earlier)
            return
        self._session.set_result(None)
        if self._session.choices.awaits_search:
            self._search()
        else:
            self._explore()

    def search_again(self) -> None:
        self._session.search_anew()
        self.run()

    def try_candidate(self, place: int) -> None:
        """Take one of the blurs that the last search gave."""
        session = self._session
        if finding := session.choices.finding:
            session.change(session.choices.with_finding(replace(finding, chosen=place)))
            if not session.result:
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
        if choices.solves_as(before):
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

        def work(report: Report) -> Finding:
            load_engine()
            return runs.search_blur(source, choices, report)

        self.job.say("Finding the blur…")
        self.job.start(work, self._found, progress)

    def _found(self, finding: Finding) -> None:
        session = self._session
        session.adopt(finding)
        self._pause.stop()
        if finding.kernel.sharp and session.choices.mask.is_blank:
            session.forget_outdated()
            self._activity.advise(*nothing_found(session, finding, self.run, self.try_candidate))
        elif not session.result:
            self._explore()

    def _explore(self, resume: Result | None = None) -> None:
        source, choices, kernel = self._session.source, self._session.choices, self._session.kernel
        assert source
        picked, like = self._session.picked_kappa, self._session.outdated

        def work(report: Report) -> Result:
            load_engine()
            return runs.explore(
                source,
                choices,
                kernel or resolve_kernel(choices.blur),
                report,
                picked,
                resume,
                like,
                self._is_held,
            )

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
                text = "All results are ready to export. Checking them against the lower bound…"
        self.job.say(text, fraction)

    def _finished(self, result: Result) -> None:
        self._session.set_result(result)
        count = "One result" if result.path is None else f"{len(result.ready)} results"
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
            truth, path = original[result.region], result.path
            self._measurer.start(
                lambda report: measure(
                    path.images if path else [result.finished(0).pixels], truth, report
                ),
                session.set_quality,
            )
