"""The background jobs of a tab, and what the status line says about them."""

import time
from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QEventLoop, QObject, QTimer, Signal
from PySide6.QtWidgets import QProgressBar, QWidget

from tvrestore.gui import dialogs
from tvrestore.gui.banner import Offers
from tvrestore.gui.controls import button, column, label, row
from tvrestore.gui.tab import Tab
from tvrestore.gui.worker import Report, Result, Worker

_SECONDS_BEFORE_FORECAST = 2.0


class Job(Worker):
    """A worker that the user is told about, and may cancel."""

    said = Signal()

    def __init__(self, activity: "Activity") -> None:
        super().__init__(activity, activity.fail)
        self.text = ""
        self.fraction: float | None = None
        self._first: tuple[float, float] | None = None
        self.said.connect(activity.refresh)
        self.busy_changed.connect(activity.refresh)

    def say(self, text: str, fraction: float | None = None, *, forecast: bool = False) -> None:
        """Describe the job. With `forecast`, add the time left at the pace so far."""
        now = time.monotonic()
        if not fraction:
            self._first = None
        elif self._first is None:
            self._first = now, fraction
        else:
            seconds, gained = now - self._first[0], fraction - self._first[1]
            if forecast and gained > 0 and seconds > _SECONDS_BEFORE_FORECAST:
                text += f" · about {duration(seconds * (1 - fraction) / gained)} left"
        self.text, self.fraction = text, fraction
        self.said.emit()

    def wait(self) -> None:
        """Return when the job has ended. The window is redrawn meanwhile, but takes no input."""
        if self.busy:
            loop = QEventLoop()
            self.busy_changed.connect(loop.quit)
            loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)


class ExportJob(Job):
    """A job whose loss would hurt. It stays out of the status line, so Esc never stops it."""

    def __init__(self, activity: "Activity") -> None:
        super().__init__(activity)
        self._activity, self._tab = activity, activity.tab
        self._closes_window = False
        self.busy_changed.connect(self._close_if_done)

    def begin(
        self, text: str, work: Callable[[Report], Result], done: Callable[[Result], None]
    ) -> None:
        """Start `work`, which reports the part that is done, and show `text` with the time left."""
        self.say(text)
        progress = partial(self.say, text, forecast=True)
        self.start(work, done, progress, partial(self._activity.say, "Export cancelled."))

    def may_close(self) -> bool:
        """Return whether the window may close now, having asked if that would stop the job."""
        if not self.busy:
            return True
        wait, stop = "Close When It Is Done", "Stop It and Close"
        answer = dialogs.ask(self._tab, "An export is still running.", [wait, stop])
        self._closes_window = answer == wait
        self._close_if_done()
        return answer == stop

    def cancel(self) -> None:
        self._closes_window &= not self.busy
        super().cancel()

    def _close_if_done(self) -> None:
        if self._closes_window and not self.busy:
            self._closes_window = False
            if not self._tab.banner.text():  # An error or a notice is to be read first.
                QTimer.singleShot(0, self._tab.window(), self._tab.window().close)


class JobProgress(QWidget):
    """What one job says, with a bar and Cancel. It is hidden while the job rests."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self.text = label(role="muted", wrap=True)
        self.bar = QProgressBar(textVisible=False)
        self.cancel = button("Cancel", "Stop this export. No file is written.", job.cancel)
        self.cancel.setProperty("role", "link")
        self.setLayout(column(self.text, row(self.bar, self.cancel), spacing=0))
        job.said.connect(self._refresh)
        job.busy_changed.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        self.setVisible(self._job.busy)
        self.text.setText(self._job.text)
        self.bar.setMaximum(0 if self._job.fraction is None else 100)
        self.bar.setValue(round(100 * (self._job.fraction or 0)))


def duration(seconds: float) -> str:
    if seconds < 58:
        return f"{max(1, round(seconds)) if seconds < 10 else 5 * round(seconds / 5)} s"
    return f"{round(seconds / 60)} min" if seconds < 7200 else f"{round(seconds / 3600)} h"


class Activity(QObject):
    """Shows the first of its jobs that is busy, or else how the last one ended."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self.tab = tab
        self._resting = self._advice = ""
        self._jobs: list[Job] = []

    def new_job(self) -> Job:
        self._jobs.append(Job(self))
        return self._jobs[-1]

    @property
    def foremost(self) -> Job | None:
        return next((job for job in self._jobs if job.busy), None)

    def say(self, text: str) -> None:
        self._resting = text
        self.refresh()

    def fail(self, message: str) -> None:
        self.tab.show_error(message)
        self.say("")

    def advise(self, notices: Iterable[str], offers: Offers | None = None) -> None:
        """Show what holds only for the present settings, and so goes with `clear_banner`."""
        if notices := tuple(notices):
            self.tab.show_notices(notices, offers)
            self._advice = self.tab.banner.text()

    def clear_banner(self) -> None:
        """Take away an error or a piece of advice. What was said about the file stays."""
        if self.tab.banner.is_error or self.tab.banner.text() == self._advice:
            self.tab.banner.dismiss()

    def refresh(self) -> None:
        if job := self.foremost:
            self.tab.show_progress(job.text, job.fraction)
        else:
            self.tab.show_status(self._resting)
