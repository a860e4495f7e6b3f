"""One result at any size, from overlapping tiles that share one scaling and one kappa."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tvrestore.arrays import Region, bounded, shape_of, whole
from tvrestore.cancelling import Pulse, in_turn, watch
from tvrestore.imaging.finishing import mixed_with_original
from tvrestore.imaging.kappa.search import chosen_kappa
from tvrestore.imaging.scenes import scene_for
from tvrestore.imaging.scenes.scene import Finished, Scene
from tvrestore.imaging.task import Task
from tvrestore.imaging.tiles import Tile, joined, tiles_of
from tvrestore.threads import core_count

_TILES_AT_ONCE = 8  # More would add memory faster than speed.


def restore_once(
    task: Task, region: Region | None = None, callback: Callable[[float], object] | None = None
) -> tuple[Finished, float]:
    """Return the finished picture, or a region of it, and its kappa.

    Raises:
        Cancelled: if `callback`, which gets the part that is done, answers true.
    """
    scene, space, done = scene_for(task), task.capture.space, 0.0
    wanted = bounded(region or whole(space), space)

    def work(pulse: Pulse) -> tuple[Finished, float]:
        scene.survey(pulse)
        kappa = chosen_kappa(scene, pulse)
        sides = np.minimum(scene.tile_sides(), task.blur.cell_sides(space)).tolist()
        tiles = tiles_of(wanted, space, sides, scene.margins())

        def counted() -> Iterator[tuple[Tile, Finished]]:
            nonlocal done
            for count, part in enumerate(_finished_tiles(scene, tiles, kappa, pulse)):
                yield tiles[count], part
                done = (count + 1) / len(tiles)

        result = scene.describe(joined(counted(), shape_of(wanted)), wanted, task.options)
        picture = mixed_with_original(task, result.picture, wanted, task.options.amount)
        return replace(result, picture=picture, notices=(*task.notices, *result.notices)), kappa

    result = watch(work, lambda: callback and callback(done))
    if callback is not None:
        callback(1.0)
    return result


def restore_tile(
    scene: Scene[Any], tile: Tile, kappa: float, pulse: Pulse, threads: int = 1
) -> Finished:
    """Prepare, solve and finish the extent of one tile."""
    pulse()
    prepared = scene.prepare(tile.extent, scene.task.blur.at(tile.home), kappa, pulse)
    solution = scene.solver(prepared, kappa, pulse, threads).solve(kappa)
    return scene.finish(prepared, solution, kappa, scene.task.options, pulse)


def _finished_tiles(
    scene: Scene[Any], tiles: list[Tile], kappa: float, pulse: Pulse
) -> Iterator[Finished]:
    """Yield the tiles in order, with few of them waiting behind a slow one."""
    workers = min(core_count(), _TILES_AT_ONCE, len(tiles))
    threads = core_count() // workers
    jobs = (partial(restore_tile, scene, tile, kappa, threads=threads) for tile in tiles)
    return in_turn(jobs, workers, pulse, spare=workers)
