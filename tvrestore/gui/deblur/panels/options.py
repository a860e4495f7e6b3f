"""Some of the declared options, as controls that show and change the session's settings."""

from collections.abc import Callable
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
        self.released.connect(lambda: session.history.end_gesture())
        session.watch(Topic.SOURCE | Topic.CHOICES, self.refresh)

    def refresh(self, **known: Any) -> None:
        """Show the settings. `known` adds what a result says of the automatic ones."""
        session, settings = self._session, self._session.choices.settings
        hidden = ["memory_limit"]  # A picture is restored in tiles of a fixed size.
        if session.source:
            picture, declared = session.source.picture, Settings.options()
            for name in self.fields:
                default = declared[name].default
                value = getattr(resolved(picture, replace(settings, **{name: default})), name)
                known |= {} if value == default else {name: value}
            hidden += ["stretch"] if picture.display_referred else []
            hidden += ["demosaic"] if picture.pixels.ndim == 3 else []
        else:
            hidden += ["stretch"]
        self.show_values(settings, session.scene, known, hidden)

    def _tune(self, name: str, value: Any, gesture: str | None) -> None:
        self._session.tune(gesture, **{name: value})
