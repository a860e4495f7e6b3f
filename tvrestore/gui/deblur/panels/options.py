"""Some of the declared options, as controls that show and change the session's settings."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from tvrestore.gui.options_form import OptionsForm
from tvrestore.options import Option
from tvrestore.workspace.deblur.automatic import resolved
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.session.state import Session
from tvrestore.workspace.session.topics import Topic


class SessionOptions(OptionsForm):
    """The options that `belongs` picks, as far as the picture and its scene have a use for them."""

    def __init__(
        self, session: Session, belongs: Callable[[Option], bool], failed: Callable[[str], None]
    ) -> None:
        super().__init__(filter(belongs, Settings.options().values()), self._tune, failed)
        self._session = session
        self._facts: Mapping[str, Any] = {}
        self._is_mosaic = False
        self.released.connect(lambda: session.history.end_gesture())
        session.watch(Topic.SOURCE | Topic.CHOICES, self.refresh)

    def refresh(self) -> None:
        session, settings = self._session, self._session.choices.settings
        known = dict(self._facts)
        hidden = ["memory_limit"]  # A picture is restored in tiles of a fixed size.
        if session.source:
            picture, declared = session.source.picture, Settings.options()
            for name in self.fields:
                default = declared[name].default
                value = getattr(resolved(picture, replace(settings, **{name: default})), name)
                known |= {} if value == default else {name: value}
            hidden += ["stretch"] if picture.display_referred else []
            hidden += [] if picture.sensor.bayer or self._is_mosaic else ["demosaic"]
        else:
            hidden += ["stretch"]
        self.show_values(settings, session.scene, known, hidden)

    def show_facts(self, facts: Mapping[str, Any]) -> None:
        """Take from a result's facts what the automatic options came to."""
        is_mosaic = "bayer_pattern" in facts  # Also one that the file does not declare.
        known = {name: facts[name] for name in self.fields if name in facts}
        if (is_mosaic, known) != (self._is_mosaic, self._facts):
            self._is_mosaic, self._facts = is_mosaic, known
            self.refresh()

    def _tune(self, name: str, value: Any, gesture: str | None) -> None:
        self._session.tune(gesture, **{name: value})
