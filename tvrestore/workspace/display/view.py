"""How the pictures are shown, and which tool is in hand."""

from dataclasses import dataclass, field, replace
from typing import Literal

from tvrestore.workspace.display.levels import Levels
from tvrestore.workspace.display.viewport import Point
from tvrestore.workspace.session.choices import STARS, Choices
from tvrestore.workspace.session.results import Excerpt

Mode = Literal["divider", "side by side", "result", "residual"]
Tool = Literal[
    "move",
    "region",
    "brush",
    "profile",
    "only here",
    "not here",
    "stars",
    "search region",
    "streak",
]
BRUSHES = ("brush", "only here", "not here")
_BY_EDGES = ("search region", "streak")


@dataclass(frozen=True)
class View:
    """How the pictures are shown. None of it changes a result.

    Attributes:
        divider: its place across the pane, from 0 to 1.
        peeking: the key for the original is held down.
        pinned: an earlier result that takes the place of the original.
        preview: stands in for the result while a parameter is dragged.
        line: the ends of the line profile.
        brush, wide_brush: the widths of the brush for dust, and of those for where to restore.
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
    wide_brush: int = 64
    erasing: bool = False
    shows_left_out: bool = False
    shows_kernels: bool = False

    @property
    def brush_width(self) -> int:
        return self.brush if self.tool == "brush" else self.wide_brush

    def suited_to(self, choices: Choices) -> "View":
        """Put away a tool that serves a search other than the chosen one."""
        search = choices.last_search
        own = () if not search else ("stars",) if search.source == STARS else _BY_EDGES
        is_stray = self.tool in ("stars", *_BY_EDGES) and self.tool not in own
        return replace(self, tool="move") if is_stray else self
