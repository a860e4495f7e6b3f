"""The sprites that a session needs on the screen, and which of them to draw next."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from tvrestore.arrays import Region
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.display.residual import residual, residual_levels
from tvrestore.workspace.display.sprites import Sprite, make_sprite
from tvrestore.workspace.session.open_picture import OpenPicture
from tvrestore.workspace.session.results import Result
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

Slot = str | tuple[str, int]  # "source", ("result", 12) and so on.


@dataclass(frozen=True)
class Order:
    """A sprite to draw in the background.

    Attributes:
        subject: what it is a picture of. A sprite of another subject is never shown.
        version: how far that has come and how it is drawn. An older version is shown until the
            newer is there.
    """

    slot: Slot
    subject: object
    version: object
    draw: Callable[[], Sprite]


class Gallery:
    """Keeps all 25 results drawn, so that a step of the slider only swaps an array."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._drawn: dict[Slot, tuple[object, object, Sprite]] = {}
        self._last: tuple[object, Sprite] | None = None
        self._faded: dict[Slot, tuple[object, Sprite]] = {}

    def sprite(self, slot: Slot) -> Sprite | None:
        subject, _, sprite = self._drawn.get(slot, (None, None, None))
        return sprite if subject == self._subject(slot) else None

    def faded(self, slot: Slot) -> Sprite | None:
        """Return what an earlier run left in a slot that the present one has not yet filled."""
        source, sprite = self._faded.get(slot, (None, None))
        return sprite if source is self._session.source else None

    def shown(self) -> Sprite | None:
        """Return the result or residual on show. For the moment it is missing, the last stays."""
        session = self._session
        kind = "residual" if session.view.mode == "residual" else "result"
        if sprite := self.sprite((kind, session.index)):
            self._last = session.source, sprite
        elif self._last and (self._last[0] is not session.source or not session.on_screen):
            self._last = None
        return self._last[1] if self._last else None

    def next_order(self) -> Order | None:
        """Forget what is out of date, and return the most urgent sprite that is missing."""
        self.shown()
        for slot, (subject, _, sprite) in list(self._drawn.items()):
            if not self.sprite(slot):
                del self._drawn[slot]
                if slot[0] == "result" and isinstance(subject, tuple):
                    self._faded[slot] = subject[0], sprite
        self._faded = {
            slot: kept
            for slot, kept in self._faded.items()
            if self.faded(slot) and slot not in self._drawn
        }
        for slot, version, draw in self._wanted():
            if slot not in self._drawn or self._drawn[slot][1] != version:
                return Order(slot, self._subject(slot), version, draw)
        return None

    def store(self, order: Order, sprite: Sprite) -> None:
        self._drawn[order.slot] = (order.subject, order.version, sprite)
        self._session.announce(Topic.SPRITES)

    def _subject(self, slot: Slot) -> object:
        session = self._session
        if slot == "pinned":
            return session.view.pinned
        if slot == "preview":
            return session.view.preview and session.source
        if isinstance(slot, str):
            return session.whole if slot.startswith("whole") else session.source
        result = session.on_screen
        if result is None or slot[1] >= len(result.images):
            return None
        # The grid may move during a run, and a picture belongs to its kappa.
        return result.source, result.choices, result.kappa(slot[1])

    def _wanted(self) -> Iterator[tuple[Slot, object, Callable[[], Sprite]]]:
        session, source = self._session, self._session.source
        if source is None:
            return
        view, result = session.view, session.on_screen
        levels = view.levels
        for name, patch in (("preview", view.preview), ("pinned", view.pinned)):
            if patch:
                draw = partial(source.draw, patch.pixels, patch.region, levels)
                yield name, (patch, levels), draw
        step, seen = max(1, int(1 / session.viewport.zoom)), session.viewport.visible(source.shape)
        for name, picture in (("source", source), ("whole", session.whole)):
            if picture:
                yield name, levels, partial(picture.draw_overview, levels)
            if picture and step < picture.step:
                draw = partial(_detail, picture, seen, levels, step)
                yield f"{name} detail", (seen, step, levels), draw
        if result is None:
            return
        nearest_first = sorted(range(len(result.images)), key=lambda i: abs(i - session.index))
        for index in nearest_first:
            # A snapshot holds a new picture for a kappa only if its objective is another.
            stage = result.path and float(result.path.objectives[index])
            is_needed = result.is_final or index == session.index
            if is_needed and view.mode == "residual":
                yield ("residual", index), stage, partial(_residual, result, index)
            if is_needed or result.ready[index]:
                yield ("result", index), (stage, levels), partial(_result, result, index, levels)


def _detail(source: OpenPicture, region: Region, levels: Levels, step: int) -> Sprite:
    return source.draw(source.picture.pixels[region], region, levels, step)


def _result(result: Result, index: int, levels: Levels) -> Sprite:
    return result.source.draw(result.images[index], result.region, levels)


def _residual(result: Result, index: int) -> Sprite:
    return make_sprite(residual(result, index), None, residual_levels(result), result.region)
