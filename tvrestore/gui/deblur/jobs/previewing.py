"""The live preview of what is on the screen while a parameter of the blur is dragged."""

from PySide6.QtCore import QObject

from tvrestore.arrays import whole
from tvrestore.gui.activity import Activity
from tvrestore.gui.worker import Worker
from tvrestore.workspace.display.viewport import limited
from tvrestore.workspace.session.results import Excerpt
from tvrestore.workspace.session.runs import preview
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_MOST_VALUES = 640 * 640  # Pixels times channels: what is restored several times a second.
_LEAST_SIDE = 32


class Previewing(QObject):
    """Finishes each preview before it starts on the newest request, or a drag would show none."""

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(activity)
        self._session = session
        self._worker = Worker(self, activity.fail)
        self._is_due = False
        self._kappa: float | None = None
        session.watch(Topic.SOURCE, self._forget_kappa)
        session.watch(Topic.RESULT | Topic.INDEX, self._note_kappa)

    def request(self) -> None:
        session, source = self._session, self._session.source
        self._is_due = self._worker.busy
        if self._is_due or source is None:
            return
        channels = 3 if source.picture.pixels.ndim == 3 else 1
        visible = session.viewport.visible(source.shape)
        region = limited(visible, _LEAST_SIDE, _MOST_VALUES // channels, whole(source.shape))
        choices, kappa = session.choices, session.kappa or self._kappa
        self._worker.start(lambda stop: preview(source, choices, region, kappa, stop), self._show)

    def stop(self) -> None:
        self._worker.drop()

    def _show(self, patch: Excerpt) -> None:
        self._session.look(preview=patch)
        if self._is_due:
            self.request()

    def _forget_kappa(self) -> None:
        self._kappa = None

    def _note_kappa(self) -> None:
        self._kappa = self._session.kappa or self._kappa
