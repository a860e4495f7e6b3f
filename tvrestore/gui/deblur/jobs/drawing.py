"""Draws the sprites that the session lacks, one at a time, in the background."""

from functools import partial

from PySide6.QtCore import QObject

from tvrestore.gui.activity import Activity
from tvrestore.gui.worker import Worker
from tvrestore.workspace.display.gallery import Gallery
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

_TOPICS = Topic.SOURCE | Topic.RESULT | Topic.INDEX | Topic.VIEW | Topic.VIEWPORT | Topic.SPRITES


class Drawing(QObject):
    """Keeps `gallery` up to date."""

    def __init__(self, session: Session, activity: Activity) -> None:
        super().__init__(activity)
        self.gallery = Gallery(session)
        self.worker = Worker(self, activity.fail, urgent=True)
        session.watch(_TOPICS, self._draw_next)

    def _draw_next(self) -> None:
        if not self.worker.busy and (order := self.gallery.next_order()):
            self.worker.start(lambda _: order.draw(), partial(self.gallery.store, order))
