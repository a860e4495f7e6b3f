"""Closes the proven gap of the result on show, while nothing else is going on."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from tvrestore.gui.activity import Activity, Job
from tvrestore.gui.worker import Report, Worker
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

if TYPE_CHECKING:
    from tvrestore.imaging.exploring import Exploration

_IDLE_MS = 1000  # Someone who is stepping through the results does not wait this long.


class Proving(QObject):
    """Changes no picture, so nothing waits for it. It gives way to any job and any change."""

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(activity)
        self._session, self._tab = session, activity.tab
        self._worker = Worker(self, activity.fail)
        self._idle = QTimer(self, singleShot=True, interval=_IDLE_MS)
        self._idle.timeout.connect(self._prove)
        self._tab.changed.connect(self._give_way)
        session.watch(Topic.RESULT | Topic.INDEX | Topic.CHOICES, self._start_over)

    def _start_over(self) -> None:
        self._worker.drop()
        self._idle.start()

    def _give_way(self) -> None:
        if self._worker.busy and self._is_tab_busy():
            self._start_over()

    def _is_tab_busy(self) -> bool:
        return any(job.busy for job in self._tab.findChildren(Job))

    def _prove(self) -> None:
        result, path, index = self._session.shown, self._session.proven, self._session.index
        if not (result and result.is_final and path and path.lower_bounds.any()):
            return
        if self._is_tab_busy():
            self._idle.start()
            return

        def work(report: Report) -> "Exploration":
            from tvrestore.imaging.exploring import prove

            return prove(path, index, report)

        def show(proven: "Exploration") -> None:
            self._session.set_proof(result, proven)

        self._worker.start(work, show, show)
