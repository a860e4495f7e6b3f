"""The results of a region for 25 kappas around a working one."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import psutil
from scipy import fft

from tvrestore.arrays import Array, Region, bounded, frozen, shape_of, whole
from tvrestore.cancelling import Pulse, watch
from tvrestore.errors import Cancelled, InputError
from tvrestore.imaging.finishing import Results, Shelf
from tvrestore.imaging.kappa.grid import CENTRE, GRID, nearest, suggest, through
from tvrestore.imaging.kappa.scoreboard import Scoreboard, Standing, within_rounding
from tvrestore.imaging.options import Options
from tvrestore.imaging.result import DeblurPath, Status
from tvrestore.imaging.scenes import scene_for
from tvrestore.imaging.scenes.scene import Scene
from tvrestore.imaging.task import Task
from tvrestore.imaging.tiles import Tile, tiles_of
from tvrestore.solvers.driver import Ending
from tvrestore.threads import core_count, thread_pool

_GRID_MOVES = 3
_HOLD_SECONDS = 0.01
_MEMORY_SHARE = 0.7  # Of the memory that is free.


@dataclass(frozen=True, eq=False)
class Exploration(DeblurPath):
    """A path with all that the window needs beside it.

    Attributes:
        results: the drafts, and the finished results with their notices.
        floor: the kappa below which nothing is suggested, whatever its score.
        standings: those of the tiles, from which a run can go on.
    """

    results: Results = field(repr=False)
    floor: float
    standings: tuple[Standing, ...] = field(repr=False)

    def refinished(self, options: Options) -> "Exploration":
        """Return the same solutions under the finishing options of `options`."""
        declared = Options.options().values()
        changes = {each.name: getattr(options, each.name) for each in declared if each.finishing}
        results = replace(self.results, options=replace(self.results.options, **changes))
        return replace(self, results=results, images=results.images())


Follow = Callable[[Exploration], object]


def explore(
    task: Task,
    region: Region | None = None,
    callback: Follow | None = None,
    *,
    on_grid: float | None = None,
    resume: Exploration | None = None,
    like: Exploration | None = None,
    is_held: Callable[[], bool] = lambda: False,
) -> Exploration:
    """Solve for 25 kappas. A true answer of `callback` ends the run with the best so far.

    Args:
        region: it is solved with a margin that is cut off again, so that it looks as it will in
            the full result. The objectives and scores include that margin.
        on_grid: a kappa that is to be one of the 25, where their centre is not given. The nearest
            to it is solved first.
        resume: an unfinished run of the same task and region, whose ready results are kept.
        like: a run on the same picture with other settings, from whose state this one starts.
        is_held: once a result is ready, the solvers rest while this is true, so that the caller
            has all cores to finish it.
    """
    started = time.perf_counter()
    scene = resume.results.scene if resume else scene_for(task)
    run = _Run(scene, bounded(region or whole(task.capture.space), task.capture.space), started)
    if like and like.results.region == run.region:
        run.head_starts = [standing.head_start for standing in like.standings]
    if resume:
        run.go_on_from(resume, [replace(s, history=(), trace=()) for s in resume.standings])
    if not run.is_surveyed and not scene.surveys:  # The first report then has the true grid.
        run.survey(lambda: None, on_grid)

    def work(check: Pulse) -> Ending:
        def pulse() -> None:
            check()
            while is_held() and run.has_result():
                time.sleep(_HOLD_SECONDS)
                check()

        if not run.is_surveyed:
            run.survey(pulse, on_grid)
        for moves_left in reversed(range(1 + _GRID_MOVES)):
            ending, path = run.solve(pulse), run.snapshot()
            is_free = task.options.kappa is None and on_grid is None and moves_left
            if not is_free or 0 < path.suggested < len(GRID) - 1:
                break
            run.lay_grid(float(path.kappas[path.suggested]))
        return ending

    try:
        path = run.snapshot(watch(work, lambda: callback and callback(run.snapshot())))
    except Cancelled:
        return run.snapshot("cancelled").refinished(task.options)
    path = path.refinished(task.options)
    if callback is not None:
        callback(path)
    return path


def prove(path: Exploration, index: int, callback: Follow | None = None) -> Exploration:
    """Close the proven gap of one result of a finished run. A true answer of `callback` ends that.

    The pictures stay as they are. A scene that proves no bound gives the path back at once.
    """
    if not path.ready.all() or not len(path.trace):
        return path
    results = path.results
    run = _Run(results.scene, results.region, time.perf_counter() - path.trace[-1, 0])
    run.go_on_from(path, path.standings)

    def so_far() -> Exploration:
        now = run.snapshot(path.status)
        trace = now.trace if len(results.tiles) == 1 else path.trace
        return replace(path, lower_bounds=now.lower_bounds, trace=trace, standings=now.standings)

    with suppress(Cancelled):
        watch(lambda pulse: run.prove(index, pulse), lambda: callback and callback(so_far()))
    return so_far()


class _Run:
    """One region on its way. Where the blur varies, each of its tiles has a run of its own."""

    def __init__(self, scene: Scene[Any], region: Region, started: float) -> None:
        self._scene, self.region, self._started = scene, region, started
        self._shelf, self._floor = Shelf(), 0.0
        self._tiles: list[Tile] = []
        self._trace: list[tuple[float, float, float]] = []
        self.is_surveyed = False
        self.head_starts: list[Any] = []
        self._cut([np.inf] * len(region), [1] * len(region))
        self.lay_grid(scene.task.options.kappa or 1.0)

    def survey(self, pulse: Pulse, on_grid: float | None) -> None:
        scene, task = self._scene, self._scene.task
        scene.survey(pulse)
        self._cut(task.blur.cell_sides(task.capture.space), scene.margins())
        _check_memory(scene, self._tiles, self.region)
        self._floor, centre = scene.least_kappa(), scene.first_kappa()
        self.lay_grid(
            task.options.kappa or (through(centre, on_grid) if on_grid else centre), on_grid
        )
        self.is_surveyed = True

    def go_on_from(self, path: Exploration, standings: Sequence[Standing]) -> None:
        if any(prepared is not None for prepared in path.results.prepared):
            results = path.results
            self._tiles, self._shelf, self._floor = list(results.tiles), results.shelf, path.floor
            boards = [Scoreboard(path.kappas, self._started, each) for each in standings]
            self._state = self._tiles, list(results.prepared), boards
            self.is_surveyed = True

    def lay_grid(self, centre: float, first: float | None = None) -> None:
        kappas, count = frozen(centre * GRID), len(self._tiles)
        starts = self.head_starts if len(self.head_starts) == count else [()] * count
        focus = nearest(kappas, first or centre)
        boards = [
            Scoreboard(kappas, self._started, Standing(head_start=start), focus) for start in starts
        ]
        self._trace = []
        # One assignment, since another thread takes the snapshots.
        self._state = self._tiles, [None] * len(boards), boards

    def solve(self, pulse: Pulse) -> Ending:
        scene, (tiles, prepared, boards) = self._scene, self._state
        kappa = float(boards[0].kappas[CENTRE])

        def sweep(index: int) -> Ending:
            threads = -(-core_count() // len(tiles))
            if prepared[index] is None:
                blur = scene.task.blur.at(tiles[index].home)
                with fft.set_workers(threads):
                    prepared[index] = scene.prepare(tiles[index].extent, blur, kappa, pulse)
            return scene.solver(prepared[index], kappa, pulse, threads).sweep(boards[index])

        with thread_pool(len(tiles)) as pool:  # All at once, so that the picture forms as a whole.
            endings = list(pool.map(sweep, range(len(tiles))))
        return next((ending for ending in endings if ending != "converged"), "converged")

    def has_result(self) -> bool:
        return bool(np.all([board.standing.ready for board in self._state[2]], axis=0).any())

    def prove(self, index: int, pulse: Pulse) -> None:
        _, prepared, boards = self._state
        for each, board in zip(prepared, boards, strict=True):
            self._scene.solver(each, float(board.kappas[index]), pulse, 1).prove(board, index)

    def snapshot(self, status: Status = "running") -> Exploration:
        scene, (tiles, prepared, boards) = self._scene, self._state
        kappas, standings = boards[0].kappas, tuple(board.standing for board in boards)
        solutions = list(zip(*(standing.best for standing in standings), strict=True))
        results = Results(
            scene,
            self.region,
            tiles,
            tuple(prepared),
            kappas,
            solutions,
            scene.task.options,
            self._shelf,
        )
        objectives = np.sum([standing.objectives(kappas) for standing in standings], axis=0)
        bounds = np.sum([standing.bounds for standing in standings], axis=0)
        ready = np.all([standing.ready for standing in standings], axis=0)
        scored: Any = zip(*(standing.scored for standing in standings), strict=True)
        scores = np.array([scene.score(each) if all(each) else np.nan for each in scored])
        progress = float(np.mean([standing.progress for standing in standings]))
        trace = self._joint_trace(standings, objectives[CENTRE], bounds[CENTRE])
        return Exploration(
            kappas=kappas,
            images=results.images(),
            ready=frozen(ready),
            objectives=frozen(objectives),
            lower_bounds=frozen(within_rounding(bounds, objectives)),
            scores=frozen(scores),
            suggested=self._suggestion(kappas, scores) if ready.all() else CENTRE,
            history=frozen(_joint_history(standings)),
            trace=frozen(trace.reshape(-1, 3)),
            noise=scene.task.noise.level,
            progress=min(progress, 0.99) if status in ("running", "cancelled") else 1.0,
            status=status,
            results=results,
            floor=self._floor,
            standings=standings,
        )

    def _suggestion(self, kappas: Array, scores: Array) -> int:
        if self._scene.searches:
            return suggest(kappas, scores, self._floor)
        return nearest(kappas, self._scene.first_kappa())

    def _cut(self, sides: Any, margins: Any) -> None:
        self._tiles = tiles_of(self.region, self._scene.task.capture.space, sides, margins)

    def _joint_trace(self, standings: tuple[Standing, ...], *now: float) -> Array:
        if len(standings) == 1:
            return np.array(standings[0].trace)
        if np.isfinite(now[0]) and (not self._trace or self._trace[-1][1:] != now):
            self._trace.append((time.perf_counter() - self._started, now[0], now[1]))
        return np.array(self._trace)


def _joint_history(standings: tuple[Standing, ...]) -> Array:
    """Sum the tiles' objectives. One that has stopped keeps its last."""
    histories = [standing.history for standing in standings]
    if not all(histories):
        return np.empty(0)
    longest = max(map(len, histories))
    return np.sum([np.pad(each, (0, longest - len(each)), "edge") for each in histories], axis=0)


def _check_memory(scene: Scene[Any], tiles: list[Tile], region: Region) -> None:
    capture, options, reach = scene.task.capture, scene.task.options, scene.task.blur.kernel.shape
    shapes = [shape_of(tile.extent) for tile in tiles]
    padded = sum(math.prod(np.add(shape, reach).tolist()) for shape in shapes)
    remembered = 16 * min(options.memory, 150) if options.method == "paper" else 0
    needed = padded * (scene.working_bytes + remembered)
    needed += len(GRID) * sum(map(math.prod, shapes)) * capture.result_type.itemsize
    needed *= len(capture.colours)
    available = psutil.virtual_memory().available
    if needed > _MEMORY_SHARE * available:
        size = " x ".join(map(str, reversed(shape_of(region))))
        raise InputError(
            f"25 results of {size} pixels need about {needed / 1e9:.1f} GB, and "
            f"{available / 1e9:.1f} GB are free. Choose kappa on a part of the picture, then call "
            "restore, which works in tiles."
        )
