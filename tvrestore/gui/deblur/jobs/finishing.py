"""Finishes the result on show and its neighbours in the background, while their drafts stand in."""

import threading

from PySide6.QtCore import QObject

from tvrestore.gui.activity import Activity
from tvrestore.gui.worker import Worker
from tvrestore.workspace.session.results import Result
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_NEIGHBOURS = 2  # On each side.


class Finishing(QObject):
    """The picture on show always comes first: a neighbour's turn is cut short for it.

    `is_awaited` is set while that picture is being finished, and already before a run's first
    result, which the window hears of late. Any thread may look at it.
    """

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(activity)
        self._session, self._activity = session, activity
        self._worker = Worker(self, self._fail)
        self._worker.busy_changed.connect(self._finish_next)
        self._in_hand: tuple[Result, int] | None = None
        self._has_failed = False
        self._done: tuple[object, set[float | None]] = None, set()  # A run's look, and its kappas.
        self.is_awaited = threading.Event()
        session.watch(Topic.SOURCE | Topic.CHOICES, self._try_again)
        session.watch(Topic.RESULT | Topic.INDEX, self._finish_next)

    def _finish_next(self) -> None:
        result, on_show = self._session.shown, self._session.index
        steps = _steps(result)
        due = [index for step in steps if self._is_due(result, index := on_show + step)]
        is_first = result is None or not (result.ready.any() or result.is_finished(on_show))
        if (is_first or on_show in due) and not self._has_failed:
            self.is_awaited.set()
        else:
            self.is_awaited.clear()
        if self._worker.busy and self._in_hand:
            earlier, index = self._in_hand
            # A picture whose finish is being dragged is let through, or the drag would show none.
            is_wanted = result and result.run is earlier.run and index == on_show
            if not is_wanted and (result is None or on_show in due):
                self._worker.cancel()
            return
        self._in_hand = None
        if result and due and not self._has_failed:
            self._in_hand = result, due[0]

            def done(_: object) -> None:
                self._finished_in(result).add(result.kappa(due[0]))
                self._session.announce(Topic.SPRITES)

            self._worker.start(lambda stop: result.finished(due[0], stop), done)

    def _is_due(self, result: Result | None, index: int) -> bool:
        if result is None or not 0 <= index < len(result.ready) or result.is_finished(index):
            return False
        # The oracle's steps still change a ready result a little. That can wait for the run's end.
        is_new = result.kappa(index) not in self._finished_in(result)
        return result.is_final or bool(result.ready[index] and is_new)

    def _finished_in(self, result: Result) -> set[float | None]:
        look = result.run, result.choices.finish
        if self._done[0] != look:
            self._done = look, set()
        return self._done[1]

    def _fail(self, message: str) -> None:
        self._has_failed = True
        self._activity.fail(message)

    def _try_again(self) -> None:
        self._has_failed = False


def _steps(result: Result | None) -> list[int]:
    """Return how far from the result on show each one to be finished lies, the nearest first."""
    # The neighbours do not take the cores from a run that still has results to give.
    if result is None or not (result.is_final or result.ready.all()):
        return [0]
    reach = len(result.ready) if result.drafts_mislead else _NEIGHBOURS  # For the thumbnails.
    return sorted(range(reach, -reach - 1, -1), key=abs)
