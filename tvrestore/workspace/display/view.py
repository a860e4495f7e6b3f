"""How the pictures are shown, and which tool is in hand."""

from dataclasses import dataclass, field, replace
from typing import Literal

from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.display.viewport import Point
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.results import Excerpt

Mode = Literal["divider", "side by side", "result", "residual"]
Tool = Literal["move", "region", "brush", "profile", "stars", "search region"]


@dataclass(frozen=True)
class View:
    """How the pictures are shown. None of it changes a result.

    Attributes:
        divider: its place across the pane, from 0 to 1.
        peeking: the key for the original is held down.
        pinned: an earlier result that takes the place of the original.
        preview: stands in for the result while a parameter is dragged.
        line: the ends of the line profile.
    """

    mode: Mode = "divider"
    tool: Tool = "move"
    levels: Levels = field(default_factory=Levels)
    divider: float = 0.5
    peeking: bool = False
    pinned: Excerpt | None = None
    preview: Excerpt | None = None
    line: tuple[Point, Point] | None = None
    brush: int = 9
    erasing: bool = False

    def suited_to(self, choices: Choices) -> "View":
        """Put away a tool that serves a search other than the chosen one."""
        search = choices.last_search
        own = search and ("stars" if search.source == STARS else "search region")
        is_stray = self.tool in ("stars", "search region") and self.tool != own
        return replace(self, tool="move") if is_stray else self
