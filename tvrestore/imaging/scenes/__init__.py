"""One model for each kind of picture. `scene.py` says what a scene must do."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvrestore.imaging.scenes.scene import Scene
    from tvrestore.imaging.task import Task


def scene_for(task: "Task") -> "Scene[Any]":
    """Return the scene of a task. The module of its name holds a class of that name."""
    name = task.options.scene
    return getattr(import_module(f"{__name__}.{name}"), name.capitalize())(task)
