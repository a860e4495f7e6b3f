"""Find blurs of each kind in one scene, and mark them."""

import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain

from tvrestore.imaging.psf.blind.candidates import Candidate
from tvrestore.imaging.psf.blind.choice import PROVEN_SCORE, SOME_RIPPLES
from tvrestore.imaging.psf.blind.edges import Edges
from tvrestore.imaging.psf.blind.evidence import Evidence
from tvrestore.imaging.psf.blind.fits import fit_disc, fit_gaussian, fit_motion
from tvrestore.imaging.psf.blind.ground import on_ground
from tvrestore.imaging.psf.blind.judge import TRIAL_KERNEL, Judge
from tvrestore.imaging.psf.blind.lights import LightFit
from tvrestore.imaging.psf.blind.progress import Progress
from tvrestore.imaging.psf.blind.shake import (
    RIDGE,
    STRONG_RIDGE,
    Show,
    Trace,
    cleaned,
    draft,
    polished,
    regrown,
    retraced,
)
from tvrestore.imaging.psf.blind.spectrum import Spectrum
from tvrestore.imaging.psf.blind.squares import is_winding, likeness
from tvrestore.imaging.psf.blind.streaks import Streak, recurring_streak, without_lights
from tvrestore.threads import thread_pool

SPECTRUM_SIDE = 1024
LONGEST_SHAKE = 301  # Pixels of the scene, unless a size is given.
# A blur mixes light, but a camera stores about its square root. The curve is not known, so the
# search tries the values as they are, their square, and a power in between.
LINEAR, HALF_LINEAR = 2.0, 1.5
TONES = LINEAR, 1.0  # Of the drafts on a ground.
SETTLED = -0.9  # A first draft with this score is right, and no other is made.
ON_GROUND = 0.4  # Of the longest shake. On a coarser copy, a line of print passes for the blur.
LONG = 30  # Pixels. A longer draft may have lost its tail.
SAME_PATH = 0.85  # The cosine between two drafts.
FEW_LIGHTS = 0.002  # Of the pixels. Fewer do not mislead a draft.
LEAST_INTRICACY = 0.2  # A plainer shape may as well be the light's own.
# A streak is proven if at least so many lights drew it, and it leaves at most so much unexplained.
PROOFS = (3, 0.08), (8, 0.15)
WINDING_LIGHTS = 5  # So many prove a winding one unless it is refuted.
REFUTED = 0.45  # One that leaves more is a thing in the scene. See benchmarks/blind.py.
GAUSSIAN_DISTANCE = 0.3  # Within this of a Gaussian, a free form differs from it by noise.
OWN_WIDTH = 0.35  # Of the steepest edges of a sharp photograph, in pixels.
WIDE_EDGES = 1.3  # Below this width a free form holds too much of the scene's own softness.
LEAST_SIGMA = 0.3


class Search:
    """One search of one scene, for blurs of up to `size` pixels."""

    def __init__(self, scene: Evidence, size: int | None, progress: Progress) -> None:
        self._scene, self._size, self._progress = scene, size, progress
        shortest = min(scene.pixels.shape)
        self._limit = min(size + 6, shortest - 2) if size else min(shortest // 4, LONGEST_SHAKE)
        self._judge: Judge | None = None

    def of_all_kinds(self, edges: Edges) -> list[Candidate]:
        """Return marked blurs of every kind, the best first."""
        _ = self._spectra  # Both threads need them.
        with thread_pool(1) as pool:
            fitted = pool.submit(lambda: [self._disc(), self._motion()])
            shakes = self._shakes()
        free = next(shake for shake in shakes if shake.origin == "edges")
        gaussians = [self._or_disc(self._marked(it)) for it in self._gaussians(edges, free)]
        return _ranked([*shakes, *map(self._marked, fitted.result()), *gaussians])

    def of_kind(self, kind: str) -> list[Candidate]:
        """Return marked blurs of one kind, the best first."""
        if kind == "shake":
            return self._shakes()
        return [self._marked(self._disc() if kind == "defocus" else self._motion())]

    def finds_winding_shake(self) -> bool:
        """Tell quickly whether one winding path blurred all of the scene."""
        with thread_pool() as pool:
            drafts = list(pool.map(self._on_ground, TONES))
        marks = (self._marked(it).marks for (it,) in drafts if is_winding(it.kernel))
        # A draft this rough still rings, so the other two marks are not asked.
        return any(it.ripples < min(SOME_RIPPLES, PROVEN_SCORE - it.spread) for it in marks)

    def _shakes(self) -> list[Candidate]:
        """Return marked free forms, the best first."""
        plain = Candidate("edges", trace=draft(self._scene, self._limit, self._progress.show))
        drafts = [self._marked(plain)]
        if drafts[0].score > SETTLED:
            others = self._other_drafts()
            longest = max(len(other.kernel) for other in others)
            if longest > max(len(plain.kernel), TRIAL_KERNEL):
                self._judge = Judge(self._unlit, self._spectra, longest)
                drafts = [self._marked(plain)]
            with thread_pool() as pool:
                drafts = _without_twins(_ranked([*drafts, *pool.map(self._marked, others)]))
        starts = [cleaned(_best_of_edges(drafts))]
        if starts[0].scene.has_ground:  # Its path is a little thick, which the edges may mend.
            starts.append(replace(starts[0], scene=self._scene))
        with thread_pool() as pool:
            drafts = _ranked([*chain(*pool.map(self._polished, starts)), *drafts])
        trace = cleaned(_best_of_edges(drafts))
        if len(trace.enlarged()) > LONG:
            drafts += self._polished(cleaned(regrown(trace, self._limit, self._progress.show)))
        return _ranked(drafts)

    def _polished(self, start: Trace) -> list[Candidate]:
        """Return a draft refined, with and without its haze."""
        ridge = RIDGE if start.scene is self._scene else 4 * RIDGE
        last = polished(start, self._limit, self._progress.show, ridge)
        return [self._marked(Candidate("edges", trace=it)) for it in (last, cleaned(last))]

    def _other_drafts(self) -> list[Candidate]:
        """Start afresh in the ways that suit a camera's tones, its lights, and print."""
        grounds = (partial(self._on_ground, power) for power in TONES)
        with thread_pool() as pool:
            ways = pool.map(
                lambda way: way(), (self._among_lights, self._in_linear_light, *grounds)
            )
            return [candidate for way in ways for candidate in way]

    def _on_ground(self, power: float) -> list[Candidate]:
        limit = self._limit if self._size else round(ON_GROUND * self._limit)
        trace = draft(on_ground(self._scene.toned(power)), limit, self._progress.count)
        return [Candidate("edges", trace=trace)]

    def _in_linear_light(self) -> list[Candidate]:
        scene = self._scene
        # Where clipped lights are many, they mislead a fit less than the holes in their place do.
        whole = Evidence(scene.pixels, scene.trusted | (scene.pixels > 0.5)).toned(LINEAR)
        spread = draft(whole, self._limit, self._progress.show, STRONG_RIDGE)
        return [Candidate("edges", trace=trace) for trace in (spread, cleaned(spread))]

    def _among_lights(self) -> list[Candidate]:
        scene, count, drafts = self._scene, self._progress.count, []
        streak = recurring_streak(scene.pixels)
        if streak and streak.intricacy > LEAST_INTRICACY and len(streak.kernel) <= self._limit:
            fit = LightFit(scene, streak.kernel, self._progress.pulse)
            if (left := fit.unexplained()) < REFUTED:
                drafts = self._along(streak, fit, count)
                proofs = [*PROOFS, (WINDING_LIGHTS, REFUTED)] if streak.is_winding else PROOFS
                if any(streak.lights >= least and left < most for least, most in proofs):
                    drafts = [replace(it, is_proven=True, unexplained=left) for it in drafts]
        if self._unlit.trusted.mean() < scene.trusted.mean() - FEW_LIGHTS:
            trace = draft(self._unlit.toned(HALF_LINEAR), self._limit, count)
            drafts.append(Candidate("edges", trace=trace))
        return drafts

    def from_streak(self, streak: Streak) -> list[Candidate]:
        """Return the marked kernels that start from a streak of light, the best first."""
        fit = LightFit(self._scene, streak.kernel, self._progress.pulse)
        return _ranked(list(map(self._marked, self._along(streak, fit, self._progress.show))))

    def _along(self, streak: Streak, fit: LightFit, show: Show) -> list[Candidate]:
        """Return a streak of light as the other lights correct it, and then as the edges do."""
        path = fit.corrected()
        unlit = self._unlit.toned(HALF_LINEAR)
        near = unlit.around(streak.place, max(384, 5 * len(streak.kernel)))
        kernels = [retraced(Trace(it, path), show, 2).kernel for it in (near, unlit)]
        return [
            Candidate("streak", trace=Trace(unlit, kernel), intricacy=streak.intricacy)
            for kernel in (*kernels, path)
        ]

    def _disc(self) -> Candidate:
        """Return the disc that best explains the spectrum."""
        largest = min(self._spectra[0].side / 6, (self._size or math.inf) / 2)
        return Candidate("disc", (fit_disc(self._spectra[0], largest, self._progress.pulse),))

    def _motion(self) -> Candidate:
        """Return the straight motion that best explains the spectrum."""
        longest = min(self._spectra[0].side / 3, self._size or math.inf)
        length, angle = fit_motion(self._spectra[0], longest, self._progress.pulse)
        return Candidate("motion", (length,), angle)

    def _gaussians(self, edges: Edges, shake: Candidate) -> list[Candidate]:
        """Return the Gaussian of the steepest edges, and the one that a free form amounts to."""
        *widths, angle = edges.ellipse()
        found = []
        if widths[0] > OWN_WIDTH:
            along, across = (math.sqrt(max(w**2 - OWN_WIDTH**2, LEAST_SIGMA**2)) for w in widths)
            found.append(Candidate.gaussian(along, across, angle))
        if widths[1] < WIDE_EDGES or len(shake.kernel) > TRIAL_KERNEL:
            return found
        shape, distance = fit_gaussian(shake.kernel)
        return [*found, Candidate.gaussian(*shape)] if distance < GAUSSIAN_DISTANCE else found

    def _or_disc(self, gaussian: Candidate) -> Candidate:
        """Return the disc of a wide Gaussian's spread, if it restores better.

        Sharp parts of a scene fill the rings of its spectrum, by which a disc is otherwise found.
        """
        if len(gaussian.lengths) > 1 or gaussian.lengths[0] < WIDE_EDGES:
            return gaussian
        disc = Candidate("disc", (2 * gaussian.lengths[0],))
        judge = Judge(self._unlit, self._spectra, len(disc.kernel))
        is_better = judge.marks(disc.kernel).score < judge.marks(gaussian.kernel).score
        return replace(disc, marks=gaussian.marks) if is_better else gaussian

    def _marked(self, candidate: Candidate) -> Candidate:
        self._progress.pulse()
        kernel = candidate.kernel
        self._judge = self._judge or Judge(self._unlit, self._spectra, len(kernel))
        return replace(candidate, marks=self._judge.marks(kernel))

    @cached_property
    def _unlit(self) -> Evidence:
        return without_lights(self._scene)

    @cached_property
    def _spectra(self) -> list[Spectrum]:
        scenes = (self._unlit, self._scene.toned(LINEAR))
        return [Spectrum(scene.window(SPECTRUM_SIDE)) for scene in scenes]


def _best_of_edges(ranked: list[Candidate]) -> Trace:
    return next(it.trace for it in ranked if it.trace and it.origin == "edges")


def _without_twins(drafts: list[Candidate]) -> list[Candidate]:
    """Drop the drafts on a ground whose path the edges alone have found, and more finely."""
    grounded = [it for it in drafts if it.trace and it.trace.scene.has_ground]
    plain = next(it.kernel for it in drafts if it.origin == "edges" and it not in grounded)
    return [it for it in drafts if it not in grounded or likeness(it.kernel, plain) < SAME_PATH]


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.score)
