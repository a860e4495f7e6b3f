from hypothesis import given
from hypothesis import strategies as st

from tvrestore.workspace.session.history import History


@given(st.lists(st.integers(1, 1000), unique=True, max_size=20))
def test_undo_walks_back_through_every_state_and_redo_forward(states):
    history = History(0)
    for state in states:
        history.push(state)
    seen = []
    while history.can_undo:
        seen.append(history.present)
        history.undo()
    assert (history.present, seen[::-1]) == (0, states)
    for state in states:
        history.redo()
        assert history.present == state
    assert not history.can_redo


def test_each_drag_is_one_step_and_a_new_step_ends_redo():
    history = History(0)
    for drag in ((1, 2, 3), (4, 5)):
        for state in drag:
            history.push(state, "radius")
        history.end_gesture()
    history.undo()
    assert history.present == 3
    history.push(9, "radius")
    assert not history.can_redo
    history.undo()
    assert history.present == 3
