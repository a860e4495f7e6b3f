"""How panels hear of the changes to a session."""

from collections.abc import Callable
from enum import Flag, auto


class Topic(Flag):
    """The parts of a session that can be watched."""

    SOURCE = auto()
    CHOICES = auto()
    KERNEL = auto()
    RESULT = auto()
    INDEX = auto()
    QUALITY = auto()
    PROOF = auto()
    VIEW = auto()
    VIEWPORT = auto()
    SPRITES = auto()
    FILE = auto()  # The project file, and the plane that is read.


class Watched:
    """Tells those who watch it which of its parts have changed."""

    def __init__(self) -> None:
        self._watchers: list[tuple[Topic, Callable[[], None]]] = []

    def watch(self, topics: Topic, refresh: Callable[[], None]) -> None:
        """Call `refresh` now, and after each change to one of `topics`."""
        self._watchers.append((topics, refresh))
        refresh()

    def announce(self, topics: Topic) -> None:
        for watched, refresh in self._watchers:
            if watched & topics:
                refresh()
