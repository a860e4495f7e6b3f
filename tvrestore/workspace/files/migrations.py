"""The steps that bring what an earlier release stored up to the present format."""

from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


def _keep_the_first_meaning(document: Document) -> None:
    """Format 2 chooses a scene from the file, and turns FITS upright. Format 1 did neither."""
    settings = document.setdefault("settings", {})
    if isinstance(settings, dict):
        settings.setdefault("scene", "plain")
        settings.setdefault("as_stored", True)


# Entry n changes a document of format n + 1 into one of the next format.
_STEPS: dict[str, list[Callable[[Document], None]]] = {
    "project": [_keep_the_first_meaning],
    "recipe": [_keep_the_first_meaning],
}


def version_of(kind: str) -> int:
    """Return the format in which documents of this kind are written."""
    return 1 + len(_STEPS.get(kind, []))


def migrate(kind: str, document: Document, version: int) -> None:
    """Change a document of an earlier format, in place, into one of the present format."""
    for step in _STEPS.get(kind, [])[version - 1 :]:
        step(document)
