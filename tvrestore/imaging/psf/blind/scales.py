"""The search of a whole picture: first on a small copy, and more finely only if that needs it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tvrestore.arrays import Array
from tvrestore.errors import InputError
from tvrestore.imaging.psf.blind.candidates import extent
from tvrestore.imaging.psf.blind.choice import Choice, certainty_of, choose, runners_up
from tvrestore.imaging.psf.blind.edges import Edges
from tvrestore.imaging.psf.blind.evidence import Evidence, read_evidence, richest_window
from tvrestore.imaging.psf.blind.judge import NO_BLUR
from tvrestore.imaging.psf.blind.parts import grid_of, parts_of
from tvrestore.imaging.psf.blind.progress import Progress
from tvrestore.imaging.psf.blind.search import LEAST_INTRICACY, Search
from tvrestore.imaging.psf.blind.shake import Trace
from tvrestore.imaging.psf.blind.squares import centred
from tvrestore.imaging.psf.blind.streaks import LONGEST, recurring_streak, streak_at
from tvrestore.imaging.psf.blind.subject import subject_of
from tvrestore.imaging.psf.found import FoundBlur

# The sides of squares of equal area. A picture up to the first is searched as it is, and a larger
# one is reduced to the second. At finer scales a window of the third is searched.
WHOLE_SIDE, COPY_SIDE, FINER_SIDE = 1200, 1000, 640
MOST_ZOOM = 5.0  # From one scale to the next.
RESOLVED = 7  # Pixels of a copy. A blur that spans fewer is looked for again more finely.
SHORT = 45  # Pixels of the finer scale, that such a blur spans at most.
LEAST_SIZE = 25  # Pixels of the copy that a given size spans, at least.
CLICK_REACH = 8  # Pixels of the copy by which a click may miss its streak.
EVEN = -0.4  # A motion that explains the ripples of the whole frame so well is the same all over.
SURE = 0.7  # The certainty from which a picture is called sharp without a "probably".


@dataclass(frozen=True, eq=False)
class Level:
    """A scene that is smaller than the picture by `coarseness`, and may show the whole of it."""

    scene: Evidence
    coarseness: float
    is_whole: bool


def search_picture(
    colours: Array, observed: Array, kind: str, size: int | None, progress: Progress, *, parts: bool
) -> FoundBlur:
    """Return the best blur of a kind, or for "auto" of any kind, with `parts` if wanted."""
    found = None
    for level in _levels(colours, observed, size):
        progress.coarseness = level.coarseness
        limit = None if size is None else math.ceil(size / level.coarseness)
        if found is not None:  # A longer blur would have shown at the scale before.
            limit = min(limit or SHORT, SHORT, *level.scene.pixels.shape)
        finer = _search_level(level, kind, limit, progress, parts=parts and level.is_whole)
        if found is None or _is_better(finer, found):
            found = finer
        if _has_shape(found) and extent(found.kernel) >= RESOLVED * level.coarseness:
            break
    assert found is not None
    return _sized(found, size)


def search_streak(
    colours: Array, observed: Array, point: tuple[float, float], progress: Progress
) -> FoundBlur:
    """Return the blur that the streak of light at a point draws."""
    progress.coarseness = coarseness = _first_coarseness(observed)
    scene = read_evidence(colours, observed, coarseness)
    streak = streak_at(scene.pixels, (point[0] / coarseness, point[1] / coarseness), CLICK_REACH)
    if streak is None or len(streak.kernel) >= min(scene.pixels.shape):
        raise InputError(
            "There is no streak of light there. Click on a thin, bright trail that stands apart "
            f"from other lights and is at most {LONGEST * coarseness:.0f} pixels long."
        )
    best, *others = Search(scene, None, progress).from_streak(streak)
    choice = Choice(best, runners_up(best, others), certainty_of(best))
    return _sized(_found(choice, coarseness), None)


def _first_coarseness(observed: Array) -> float:
    side = math.sqrt(observed.size)
    return max(min(side / COPY_SIDE, min(observed.shape) / 64), 1) if side > WHOLE_SIDE else 1.0


def _levels(colours: Array, observed: Array, size: int | None) -> Iterator[Level]:
    first = min(_first_coarseness(observed), max((size or math.inf) / LEAST_SIZE, 1))
    count = math.ceil(math.log(first, MOST_ZOOM)) + 1
    for index, coarseness in enumerate(np.geomspace(first, 1, count).tolist()):
        side = round((FINER_SIDE if index else WHOLE_SIDE) * coarseness)
        window = richest_window(colours, observed, side)
        scene = read_evidence(colours[:, *window], observed[window], coarseness)
        yield Level(scene, coarseness, observed[window].shape == observed.shape)


def _search_level(
    level: Level, kind: str, size: int | None, progress: Progress, *, parts: bool
) -> FoundBlur:
    if not level.scene.has_detail():
        description = "The picture has no detail, so it shows no blur."
        return FoundBlur(NO_BLUR, "unknown", None, description, certainty=0.0)
    edges = Edges.of(level.scene)
    scene, is_missed = subject_of(level.scene, edges)
    if kind != "auto" and not is_missed:  # Whoever names a blur does not mean the sharp part.
        scene = level.scene
    if scene is not level.scene and Search(level.scene, size, progress).finds_winding_shake():
        scene, is_missed = level.scene, False  # What passed for sharp was the streaks of lights.
    search = Search(scene, size, progress)
    if kind == "auto":
        edges = edges if scene is level.scene else Edges.of(scene)
        choice = choose(search.of_all_kinds(edges), edges.width())
    else:
        best, *others = search.of_kind(kind)
        choice = Choice(best, runners_up(best, others), certainty_of(best))
    if choice.best is None:
        return _nothing(choice, level, has_background=scene is not level.scene)
    found = _found(choice, level.coarseness)
    if is_missed:
        return replace(found, description=f"{found.description[:-1]}, on the subject.")
    is_even = choice.best.origin == "motion" and choice.best.marks.ripples < EVEN
    if parts and not is_even and scene is level.scene and found.kind in ("shake", "motion"):
        common = choice.best.trace or Trace(
            scene, centred(choice.best.kernel, len(choice.best.kernel) | 1)
        )
        if kernels := parts_of(common, scene, progress):
            description = f"{found.description} It changes across the picture."
            grid = grid_of(kernels, found.kernel, level.coarseness)
            return replace(
                found, description=description, parts=grid, runners_up=(found, *found.runners_up)
            )
    return found


def _found(choice: Choice, coarseness: float) -> FoundBlur:
    assert choice.best is not None
    found = choice.best.found(coarseness)
    return replace(found, runners_up=_others(choice, coarseness), certainty=choice.certainty)


def _others(choice: Choice, coarseness: float) -> tuple[FoundBlur, ...]:
    return tuple(replace(it.found(coarseness), certainty=certainty_of(it)) for it in choice.others)


def _nothing(choice: Choice, level: Level, *, has_background: bool) -> FoundBlur:
    """Say why no blur is given, how sure that is, and what to try next."""
    found = FoundBlur(
        NO_BLUR, "unknown", None, "", _others(choice, level.coarseness), choice.certainty
    )
    if choice.is_sharp and has_background:
        description = "The subject is already sharp. For the soft parts, choose a region."
        return replace(found, kind="sharp", description=description, next_step="region")
    if choice.is_sharp:
        description = (
            "The picture is already sharp."
            if choice.certainty > SURE
            else "The picture is probably already sharp."
        )
        return replace(found, kind="sharp", description=description, next_step="region")
    verdict = "may well be sharp" if choice.certainty > 0.3 else "does not look sharp"
    description = f"No blur was found, though the picture {verdict}."
    streak = recurring_streak(level.scene.pixels)
    if streak and streak.intricacy > LEAST_INTRICACY:
        advice = "If its lights have drawn streaks, click on one."
        return replace(found, description=f"{description} {advice}", next_step="streak")
    advice = "Choose a region on the subject, with bold edges."
    return replace(found, description=f"{description} {advice}", next_step="region")


def _has_shape(found: FoundBlur) -> bool:
    return found.kind not in ("sharp", "unknown") and not (found.spec or "").startswith("gaussian")


def _is_better(finer: FoundBlur, coarse: FoundBlur) -> bool:
    """Tell whether the answer at a finer scale replaces that of the whole picture."""
    if _has_shape(coarse):
        return _has_shape(finer) and finer.certainty >= coarse.certainty - 0.1
    if coarse.kind == "defocus":  # A camera's grain or sharpening may hide it at full size.
        return finer.kind not in ("sharp", "unknown")
    return finer.kind != "unknown" or coarse.kind == "unknown"


def _sized(found: FoundBlur, size: int | None) -> FoundBlur:
    """Return a blur and its runners-up with square, centred kernels, of `size` if one is given."""
    side = size or max(found.kernel.shape) | 1
    # Cropping can move the centre of mass, so it is centred once more.
    kernel = centred(centred(found.kernel, side), side)
    return replace(
        found, kernel=kernel, runners_up=tuple(_sized(it, size) for it in found.runners_up)
    )
