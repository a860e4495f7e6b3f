"""The sprites that a session needs on the screen, and which of them to draw next."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from tvrestore.arrays import Region
from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.display.overlays import left_out_sprite
from tvrestore.workspace.display.residual import residual, residual_levels
from tvrestore.workspace.display.sprites import Sprite, make_sprite
from tvrestore.workspace.session.open_picture import OpenPicture
from tvrestore.workspace.session.results import OnShow, Result
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic

Slot = str | tuple[str, int]  # "source", ("result", 12) and so on.
Draw = Callable[[], Sprite | OnShow]


@dataclass(frozen=True)
class Order:
    """A sprite to draw in the background, or the values of the result on show to fetch.

    Attributes:
        subject: what it is a picture of. A sprite of another subject is never shown as this one.
        version: how far that has come and how it is drawn. An older version is shown until the
            newer is there.
    """

    slot: Slot
    subject: object
    version: object
    draw: Draw


class Gallery:
    """Keeps all 25 results drawn, so that a step of the slider only swaps an array."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._drawn: dict[Slot, tuple[object, object, Sprite]] = {}
        self._faded: dict[Slot, Sprite] = {}
        self._last: Sprite | None = None
        self._fetched: object = None
        self._settled: object = None  # The last picture on show that was finished.
        session.watch(Topic.SOURCE, self._forget)

    def sprite(self, slot: Slot) -> Sprite | None:
        subject, _, sprite = self._drawn.get(slot, (None, None, None))
        return sprite if subject == self._subject(slot) else None

    def faded(self, slot: Slot) -> Sprite | None:
        """Return what an earlier run left in a slot that the present one has not yet filled."""
        return self._faded.get(slot)

    def shown(self) -> Sprite | None:
        """Return the result or residual on show. For the moment it is missing, the last stays."""
        session = self._session
        kind = "residual" if session.view.mode == "residual" else "result"
        self._last = (
            (self.sprite((kind, session.index)) or self._last) if session.on_screen else None
        )
        return self._last

    def next_order(self) -> Order | None:
        """Forget what is out of date, and return the most urgent sprite that is missing."""
        self.shown()
        for slot in [slot for slot in self._drawn if not self.sprite(slot)]:
            sprite = self._drawn.pop(slot)[2]
            self._faded |= {slot: sprite} if slot[0] == "result" else {}
        for slot, version, draw in self._wanted():
            order = Order(slot, self._subject(slot), version, draw)
            present = self._fetched if slot[0] == "values" else self._drawn.get(slot, ())[:2]
            if present != (order.subject, version):
                return order
        return None

    def store(self, order: Order, drawn: Sprite | OnShow) -> None:
        if order.subject == self._subject(order.slot):
            if isinstance(drawn, Sprite):
                self._drawn[order.slot] = (order.subject, order.version, drawn)
                self._faded.pop(order.slot, None)
            else:
                self._fetched = order.subject, order.version
                self._settled = order.subject if drawn.is_finished else None
                self._session.on_show = drawn
        self._session.announce(Topic.SPRITES)

    def _forget(self) -> None:
        self._drawn, self._faded = {}, {}
        self._last = self._fetched = self._settled = None

    def _subject(self, slot: Slot) -> object:
        session = self._session
        if slot == "pinned":
            return session.view.pinned
        if slot == "preview":
            return session.view.preview and session.source
        if slot == "left out":
            return session.view.shows_left_out and session.shown and session.source
        if isinstance(slot, str):
            return session.whole if slot.startswith("whole") else session.source
        result = session.on_screen
        if result is None or slot[1] >= len(result.ready):
            return None
        # The grid may move during a run, and a picture belongs to its kappa.
        return result.source, result.run, result.kappa(slot[1])

    def _wanted(self) -> Iterator[tuple[Slot, object, Draw]]:
        session, source = self._session, self._session.source
        if source is None:
            return
        view, levels = session.view, session.view.levels
        for name, patch in (("preview", view.preview), ("pinned", view.pinned)):
            if patch:
                yield (
                    name,
                    (patch, levels),
                    partial(source.draw, patch.pixels, patch.region, levels),
                )
        step, seen = max(1, int(1 / session.viewport.zoom)), session.viewport.visible(source.shape)
        for name, picture in (
            ("source", source),
            ("whole", session.whole and session.whole.restored),
        ):
            if picture:
                yield name, levels, partial(picture.draw_overview, levels)
            if picture and step < picture.step:
                draw = partial(_detail, picture, seen, levels, step)
                yield f"{name} detail", (seen, step, levels), draw
        if self._subject("left out") and (shown := session.on_show) and shown.is_finished:
            draw = partial(left_out_sprite, shown.restored.left_out, shown.region)
            yield "left out", shown, draw
        if session.on_screen:
            yield from self._wanted_of(session.on_screen, levels)

    def _wanted_of(self, result: Result, levels: Levels) -> Iterator[tuple[Slot, object, Draw]]:
        session, on_show, finish = self._session, self._session.index, result.choices.finish
        for index in sorted(range(len(result.ready)), key=lambda i: abs(i - on_show)):
            # A snapshot holds a new picture for a kappa only if its objective is another.
            stage = result.path and float(result.path.objectives[index])
            is_needed, is_finished = result.is_final or index == on_show, result.is_finished(index)
            if is_needed and session.view.mode == "residual":
                yield ("residual", index), stage, partial(_residual, result, index)
            # While a picture is finished anew, its draft would only flicker in between.
            is_awaited = not is_finished and self._settled == self._subject(("result", index))
            if (is_needed or result.ready[index]) and not is_awaited:
                version = stage, finish, is_finished
                yield ("result", index), (version, levels), partial(_result, result, index, levels)
                if index == on_show:
                    yield ("values", index), version, partial(_values, result, index)


def _detail(source: OpenPicture, region: Region, levels: Levels, step: int) -> Sprite:
    return source.draw(source.picture.pixels[region], region, levels, step)


def _result(result: Result, index: int, levels: Levels) -> Sprite:
    return result.source.draw(result.at_once(index).pixels, result.region, levels)


def _values(result: Result, index: int) -> OnShow:
    is_finished = result.is_finished(index)
    return OnShow(result.at_once(index), result.region, result.title(index), is_finished)


def _residual(result: Result, index: int) -> Sprite:
    return make_sprite(residual(result, index), None, residual_levels(result), result.region)
