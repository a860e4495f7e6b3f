"""What to say and to offer when a search finds no blur."""

from collections.abc import Callable
from functools import partial

from tvrestore.gui.banner import Offers
from tvrestore.workspace.deblur.settings import KernelChoice
from tvrestore.workspace.session.choices import Finding
from tvrestore.workspace.session.state import Session

_MOST_OFFERS = 3


def nothing_found(
    session: Session,
    finding: Finding,
    run: Callable[[], None],
    try_candidate: Callable[[int], None],
) -> tuple[list[str], Offers]:
    """Return the notice, whose words say how sure it is, and the next steps, likeliest first."""
    found = finding.kernel.found
    assert found

    def search(source: str) -> None:
        session.search_anew(KernelChoice(source), streak=None)
        run()

    steps: dict[str | None, tuple[str, Callable[[], None]]] = {
        "region": ("Mark a Blurred Part", partial(session.look, tool="search region")),
        "auto:shake": ("Look for Shake", partial(search, "auto:shake")),
        "auto:defocus": ("Look for Missed Focus", partial(search, "auto:defocus")),
        "streak": ("Click a Streak of Light", partial(session.look, tool="streak")),
    }
    offers = [steps.pop(found.next_step)] if found.next_step else []
    if len(finding.kernels) > 1:
        offers.append(("Try the Best Guess", partial(try_candidate, 1)))
    notice = f"{found.description} Nothing was changed; Run would only reduce the noise."
    return [notice], dict([*offers, *steps.values()][:_MOST_OFFERS])
