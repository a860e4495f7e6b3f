"""The background jobs of the tab, and what the status line says about them."""

import time

from PySide6.QtCore import QObject

from tvrestore.gui.tab import Tab
from tvrestore.gui.worker import Worker

_SECONDS_BEFORE_FORECAST = 2.0


class Job(Worker):
    """A worker that the user is told about, and may cancel."""

    def __init__(self, activity: "Activity") -> None:
        super().__init__(activity, activity.fail)
        self.text = ""
        self.fraction: float | None = None
        self._first: tuple[float, float] | None = None
        self._refresh = activity.refresh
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
        self._refresh()


def duration(seconds: float) -> str:
    if seconds < 58:
        return f"{max(1, round(seconds)) if seconds < 10 else 5 * round(seconds / 5)} s"
    return f"{round(seconds / 60)} min" if seconds < 7200 else f"{round(seconds / 3600)} h"


class Activity(QObject):
    """Shows the first of its jobs that is busy, or else how the last one ended."""

    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self.tab = tab
        self._resting = ""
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

    def clear_error(self) -> None:
        if self.tab.banner.is_error:
            self.tab.banner.dismiss()

    def refresh(self) -> None:
        if job := self.foremost:
            self.tab.show_progress(job.text, job.fraction)
        else:
            self.tab.show_status(self._resting)
