"""The choice among marked blurs, or of none, and how sure it is."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from tvrestore.imaging.psf.blind.candidates import Candidate
from tvrestore.imaging.psf.blind.squares import deviation, likeness

# Any sharpening gathers gradients, so a score alone does not prove a blur. The spectrum's ripples
# or the width of the steepest edges must speak for it too. benchmarks/blind.py counts the outcomes.
PROVEN_RIPPLES, PROVEN_SCORE = -0.18, -0.22  # Sharp photographs stay above one or the other.
SOME_RIPPLES, SOME_SCORE = -0.05, -0.08
FEWER_EDGES = -0.07  # The ghosts of print are as crisp as print, but to merge them saves edges.
MILD_SCORE = -0.13
# Widths of edges in pixels: those of sharp photographs, the doubtful ones, and those of soft ones.
SHARP_WIDTH, DOUBTFUL_WIDTH, SOFT_WIDTH = 0.6, 0.68, 0.9
SLIGHT = 1.3  # Pixels. A blur of a smaller deviation has a width, but no shape that can be told.
# A wide blur must beat the best slight one by this much, in its score or in its ripples. Otherwise
# it is that slight blur, with some of the scene around it.
MARGIN = 0.04
DENIED = 0.06  # With such ripples a streak holds only near its lights, and rings elsewhere.
GHOSTS, LOOSE = 0.35, 0.2  # So does one that adds so many edges, and leaves so much of its lights.
GLINT = 3.0  # Pixels of deviation. A shorter one may be a glint, and must explain some ripples.
COLLAPSED = 0.6  # Of a proven streak's deviation. A narrower kernel is ruled out.
PEAK = 0.15  # Beside sharp edges, a kernel with more light in one pixel is a halo and no shake.
RAYS = 4.0  # Pixels. So it is if its deviation exceeds this, unless the spectrum proves it.
SURE_SCORE = -0.6
RUNNERS_UP = 3
ALIKE = 0.95  # The cosine above which two kernels restore alike.


@dataclass(frozen=True, eq=False)
class Choice:
    """The `best` blur, or None, and the `others` worth a try.

    With no blur, `is_sharp` tells a sharp picture from one whose blur was not found.
    """

    best: Candidate | None
    others: tuple[Candidate, ...] = ()
    certainty: float = 1.0
    is_sharp: bool = False


def choose(candidates: list[Candidate], width: float) -> Choice:
    """Choose among blurs for a scene whose steepest edges have this width, or NaN for no edges."""
    ranked = sorted(candidates, key=lambda candidate: candidate.score)
    credible = [it for it in _contenders(ranked) if _is_credible(it, width)]
    best = _simplest(credible) if credible else None
    others = runners_up(best, [candidate for candidate in ranked if candidate.score < 0])
    if best:
        return Choice(best, others, certainty_of(best))
    if width < SOFT_WIDTH:
        certainty = np.interp(width, [SHARP_WIDTH / 2, SOFT_WIDTH], [1, 0.3])
        is_flat = all(it.marks.ripples > SOME_RIPPLES and it.score > MILD_SCORE for it in ranked)
        return Choice(None, others, float(certainty), width < DOUBTFUL_WIDTH or is_flat)
    return Choice(None, others, 0.1)


def certainty_of(candidate: Candidate) -> float:
    """Return how sure a blur is, from 0 to 1. It ranks answers, and is no probability."""
    return float(np.interp(candidate.score, [SURE_SCORE, 0], [1, 0.3 + 0.4 * candidate.is_proven]))


def runners_up(best: Candidate | None, ranked: list[Candidate]) -> tuple[Candidate, ...]:
    """Return the first few blurs that differ from the best and from one another."""
    kept = [best] if best else []
    for candidate in ranked:
        if all(likeness(candidate.kernel, other.kernel) < ALIKE for other in kept):
            kept.append(candidate)
    return tuple(candidate for candidate in kept if candidate is not best)[:RUNNERS_UP]


def _contenders(ranked: list[Candidate]) -> list[Candidate]:
    """Return the blurs that no other one rules out."""
    ranked = [it for it in ranked if not (it.is_proven and _is_denied(it))]
    if proven := [it for it in ranked if it.is_proven]:
        # Other kernels may have taken the streaks for sharp, and then only the spectrum tells.
        least = COLLAPSED * min(deviation(it.kernel) for it in proven)
        bar = min(PROVEN_RIPPLES, *(it.marks.ripples for it in proven))
        return [
            it
            for it in ranked
            if it.is_proven or (deviation(it.kernel) > least and it.marks.ripples < bar)
        ]
    slight = next((it for it in ranked if deviation(it.kernel) < SLIGHT), None)
    return [
        it
        for it in ranked
        if slight is None
        or it.origin == "gaussian"
        or deviation(it.kernel) < SLIGHT
        or it.score < slight.score - MARGIN
        or it.marks.ripples < slight.marks.ripples - MARGIN
    ]


def _is_denied(streak: Candidate) -> bool:
    if streak.marks.edges >= GHOSTS and streak.unexplained > LOOSE:
        return True
    return streak.marks.ripples >= (DENIED if deviation(streak.kernel) > GLINT else 0)


def _simplest(ranked: list[Candidate]) -> Candidate:
    """Return the best blur, or a proven disc or far shorter free form that is almost as good.

    The long lines of buildings and of print draw faint rays out of a kernel, and those ring.
    """
    best = ranked[0]
    close = [it for it in ranked if it.score < best.score + MARGIN]
    discs = (it for it in close if it.origin == "disc" and it.marks.ripples < 2 * PROVEN_RIPPLES)
    shorter = (it for it in close if it.trace and len(it.kernel) < COLLAPSED * len(best.kernel))
    return next(chain(discs, shorter), best)


def _is_credible(candidate: Candidate, width: float) -> bool:
    if candidate.is_proven:
        return True
    ripples, score = candidate.marks.ripples, candidate.score
    is_slight = candidate.origin != "gaussian" and deviation(candidate.kernel) < SLIGHT
    has_ghosts = candidate.marks.edges < FEWER_EDGES and ripples < SOME_RIPPLES
    if has_ghosts and score < PROVEN_SCORE and candidate.trace and not is_slight:
        return True
    if width < SHARP_WIDTH and (candidate.origin == "gaussian" or candidate.kernel.max() > PEAK):
        return False
    if ripples < PROVEN_RIPPLES and score < PROVEN_SCORE:
        return not is_slight or (ripples < 2 * PROVEN_RIPPLES and width > SHARP_WIDTH)
    has_rays = deviation(candidate.kernel) > RAYS and candidate.kernel.max() > PEAK
    if is_slight or has_rays or score > SOME_SCORE:
        return False
    if ripples < SOME_RIPPLES:
        return width > DOUBTFUL_WIDTH
    is_clear = candidate.origin not in ("disc", "motion") and score < PROVEN_SCORE
    return width > SOFT_WIDTH or (is_clear and width > DOUBTFUL_WIDTH)
