"""Undo and redo, over immutable states."""

from typing import Generic, TypeVar

State = TypeVar("State")

MOST_STEPS = 200


class History(Generic[State]):
    """The present state, with those before it and those that were undone."""

    def __init__(self, first: State) -> None:
        self._states = [first]
        self._place = 0
        self._gesture: str | None = None

    @property
    def present(self) -> State:
        return self._states[self._place]

    @property
    def can_undo(self) -> bool:
        return self._place > 0

    @property
    def can_redo(self) -> bool:
        return self._place < len(self._states) - 1

    def push(self, state: State, gesture: str | None = None) -> None:
        """Add a step. Steps in a row with the same `gesture`, as of one drag, count as one."""
        if state == self.present:
            return
        continues = gesture is not None and gesture == self._gesture
        self._states = [*self._states[: self._place + (not continues)], state][-MOST_STEPS:]
        self._place = len(self._states) - 1
        self._gesture = gesture

    def end_gesture(self) -> None:
        self._gesture = None

    def amend(self, state: State) -> None:
        """Put `state` in place of the present one, without adding a step."""
        self._states[self._place] = state

    def undo(self) -> None:
        self._place -= self.can_undo
        self._gesture = None

    def redo(self) -> None:
        self._place += self.can_redo
        self._gesture = None
