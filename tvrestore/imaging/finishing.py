"""The last step of every scene: a result is finished on demand, and mixed with the original."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from tvrestore.arrays import Array, Region, frozen, shape_of, with_margins
from tvrestore.cancelling import Pulse
from tvrestore.imaging.kappa.scoreboard import Solution
from tvrestore.imaging.options import Options
from tvrestore.imaging.scenes.scene import Finished, Scene
from tvrestore.imaging.task import Task
from tvrestore.imaging.tiles import Tile, joined
from tvrestore.threads import core_count, thread_pool

_KEPT = 25
_LEAST_FEATHER = 4  # Pixels over which a result fades into what is spared.


def mixed_with_original(task: Task, picture: Array, region: Region, amount: float) -> Array:
    """Return `amount` of a region's result and the rest of its input; what is spared is input."""
    original, capture = task.capture.given[region], task.capture
    if (amount == 1 and task.spared is None) or picture.shape != original.shape:
        return picture
    shares = np.where(capture.observed[region], np.float32(amount), np.float32(1))
    if task.spared is not None:
        shares *= _away_from_spared(task, region)
    shares = shares[..., *[None] * (picture.ndim - shares.ndim)]
    known = np.where(np.isfinite(original), original, picture).astype(picture.dtype, copy=False)
    return known + shares * (picture - known)


def _away_from_spared(task: Task, region: Region) -> Array:
    """Return 0 on spared pixels, rising to 1 over the kernel's reach, where the fit lacked data."""
    from scipy.ndimage import distance_transform_cdt

    assert task.spared is not None
    feather = max(_LEAST_FEATHER, max(task.blur.kernel.shape) // 2)
    outer, inner = with_margins(region, [feather] * len(region), task.capture.space)
    distances = distance_transform_cdt(~task.spared[outer])[inner]  # -1 if none is spared.
    return np.where(distances < 0, 1, np.minimum(distances / np.float32(feather), 1))


class OnDemand(Sequence[Array]):
    """Pictures that are made when they are asked for."""

    def __init__(self, make: Callable[[int], Array], indices: range) -> None:
        self._make, self._indices = make, indices

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        picked = self._indices[index]
        return OnDemand(self._make, picked) if isinstance(picked, range) else self._make(picked)


class Shelf:
    """The latest finished results of a run. All its snapshots share one."""

    def __init__(self) -> None:
        self._kept: OrderedDict[object, Finished] = OrderedDict()
        self._lock = threading.Lock()

    def find(self, key: object) -> Finished | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def put(self, key: object, finished: Finished) -> None:
        with self._lock:
            self._kept[key] = finished
            while len(self._kept) > _KEPT:
                self._kept.popitem(last=False)


@dataclass(frozen=True, eq=False)
class Results:
    """The solutions of a region for 25 kappas, tile by tile. Any thread may ask for a picture.

    Attributes:
        prepared: what the scene prepared for each tile; None until it has.
        solutions: for each kappa, that of each tile; None until there is one.
        options: how they are finished.
    """

    scene: Scene[Any]
    region: Region
    tiles: Sequence[Tile]
    prepared: Sequence[Any]
    kappas: Array
    solutions: Sequence[tuple[Solution | None, ...]]
    options: Options
    shelf: Shelf = field(default_factory=Shelf)

    def draft(self, index: int) -> Array:
        """Return a result without the scene's finish, which takes next to no time."""
        parts = (self._unfinished(tile, s) for tile, s in self._tiles_with_solutions(index))
        return self._mixed(joined(zip(self.tiles, parts, strict=True), shape_of(self.region)))

    def is_finished(self, index: int) -> bool:
        """Tell whether `finished` would answer without the scene's slow step."""
        return not self.scene.finishes or self.shelf.find(self._key(index)) is not None

    def finished(self, index: int, pulse: Pulse = lambda: None) -> Finished:
        """Return a result as it would be exported."""

        def finish(tile: Tile, prepared: Any, solution: Solution | None) -> Finished:
            if solution is None:
                return self._unfinished(tile, None)
            kappa = float(self.kappas[index])
            with fft.set_workers(-(-core_count() // len(self.tiles))):
                return self.scene.finish(prepared, solution, kappa, self.options, pulse)

        if (whole := self.shelf.find(self._key(index))) is None:
            with thread_pool() as pool:
                parts = pool.map(finish, self.tiles, self.prepared, self.solutions[index])
                whole = joined(zip(self.tiles, parts, strict=True), shape_of(self.region))
            whole = self.scene.describe(whole, self.region, self.options)
            if self.scene.finishes:
                self.shelf.put(self._key(index), whole)
        notices = (*self.scene.task.notices, *whole.notices)
        return replace(whole, picture=self._mixed(whole), notices=notices)

    def images(self) -> Sequence[Array]:
        """Return the 25 finished pictures. Each is made when it is first asked for."""
        make = (lambda i: self.finished(i).picture) if self.scene.finishes else self.draft
        return OnDemand(make, range(len(self.kappas)))

    def _key(self, index: int) -> object:
        return index, self.solutions[index], self._look

    @cached_property
    def _look(self) -> tuple[object, ...]:
        """The options on which a finish depends. The window asks at each step of its slider."""
        return tuple(getattr(self.options, name) for name in Options.options() if name != "amount")

    def _tiles_with_solutions(self, index: int) -> "zip[tuple[Tile, Solution | None]]":
        return zip(self.tiles, self.solutions[index], strict=True)

    def _unfinished(self, tile: Tile, solution: Solution | None) -> Finished:
        """The picture as it came stands in until there is a first solution."""
        given = self.scene.task.capture.given
        return Finished(given[tile.extent] if solution is None else solution.picture)

    def _mixed(self, whole: Finished) -> Array:
        task, amount = self.scene.task, self.options.amount
        return frozen(mixed_with_original(task, whole.picture, self.region, amount))
