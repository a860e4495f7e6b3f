"""Draws the views of the stack in the background, whenever what they depend on has changed."""

from PySide6.QtCore import QObject

from tvrestore.gui.activity import Activity
from tvrestore.gui.worker import Worker
from tvrestore.workspace.display.sections import SectionDrawer, Sections, Shot
from tvrestore.workspace.session.stacks.state import StackSession
from tvrestore.workspace.session.topics import Topic


class Drawing(QObject):
    """Finishes each drawing before it starts on the newest, or a drag would show none."""

    def __init__(self, session: StackSession, activity: Activity) -> None:
        super().__init__(activity)
        self._session = session
        self._drawer = SectionDrawer()
        self._asked: Shot | None = None
        self.sections: Sections | None = None
        self._worker = Worker(self, activity.fail, urgent=True)
        self._worker.busy_changed.connect(self._draw)
        session.watch(Topic.SOURCE, self._forget)
        session.watch(Topic.RESULT | Topic.INDEX | Topic.VIEW, self._draw)

    def _forget(self) -> None:
        self.sections = None
        self._worker.drop()

    def _draw(self) -> None:
        if self._session.source and not self._worker.busy:
            shot = Shot.of(self._session)
            if shot != self._asked:
                self._asked = shot
                self._worker.start(lambda stop: self._drawer.draw(shot, stop), self._show)

    def _show(self, sections: Sections) -> None:
        self.sections = sections
        self._session.announce(Topic.SPRITES)
