"""The blocks of all channels and time points, handed out in turn and joined in that order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

from tvrestore.cancelling import Pulse, in_turn
from tvrestore.imaging.scenes.scene import Finished
from tvrestore.imaging.tiles import Tile
from tvrestore.threads import core_count
from tvrestore.workspace.cluster import Cluster
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.canvas import Canvas
from tvrestore.workspace.volumes.kernels import channel_choices, leaves_unchanged
from tvrestore.workspace.volumes.layout import Layout, lay_out, planes_of
from tvrestore.workspace.volumes.model import ChannelModel, Source, sampled
from tvrestore.workspace.volumes.results import RestoredChannel

_LEARNING = 0.1  # The share of the progress that goes to surveying and to choosing kappa.
_MOST_NOTICES = 3  # Of a channel. Blocks differ in their counts, and would fill pages.


class Run:
    """One stack on its way onto a canvas. `progress` may be read from any thread."""

    def __init__(
        self,
        source: Source,
        kernels: Sequence[Kernel],
        settings: Settings,
        canvas: Canvas,
        cluster: Cluster | None,
    ) -> None:
        self._source, self._kernels, self._settings = source, kernels, settings
        self._canvas, self._cluster = canvas, cluster
        self.progress = 0.0

    def all_channels(self, pulse: Pulse) -> list[RestoredChannel]:
        """Learn the model of each channel, then restore all their blocks."""
        sizes, limit = self._source.stack.sizes, self._settings.memory_limit
        learning = [partial(self._learn, channel) for channel in range(sizes.channel)]
        models = []
        for model in in_turn(learning, sizes.channel if self._cluster else 1, pulse):
            models.append(model)
            self.progress += _LEARNING / sizes.channel
        layouts = [
            lay_out(model, sizes[2:], limit) if model else Layout(planes_of(sizes[2:]), 1, 1)
            for model in models
        ]
        blocks = [
            (time, channel, tile)
            for channel, layout in enumerate(layouts)
            for time in range(sizes.time)
            for tile in layout.tiles
        ]
        solved = [layout for layout, model in zip(layouts, models, strict=True) if model]
        if self._cluster:
            at_once = min([2 * self._cluster.threads, *(each.in_transit for each in solved)])
        else:
            at_once = min([len(blocks), *(each.at_once for each in solved)])
        threads = max(1, core_count() // at_once)

        @lru_cache(1)
        def model_at(time: int, channel: int) -> ChannelModel | None:
            model, is_cut = models[channel], len(layouts[channel].tiles) > 1
            if model and is_cut and not model.is_flat:
                return model.for_volume(self._source, time, channel)
            return model

        jobs = (partial(self._restore, model_at(*block[:2]), *block, threads) for block in blocks)

        results = [
            RestoredChannel(kernel, model.options.kappa, model.options.scene, len(layout.tiles))
            if model
            else RestoredChannel(kernel)
            for kernel, model, layout in zip(self._kernels, models, layouts, strict=True)
        ]
        for (time, channel, tile), done in zip(blocks, in_turn(jobs, at_once, pulse), strict=True):
            self._canvas.add(time, channel, tile, done.picture)
            results[channel] = _with_findings(results[channel], done)
            self.progress += (1 - _LEARNING) / math.prod((*sizes[:2], len(layouts[channel].tiles)))
        return results

    def _learn(self, channel: int, pulse: Pulse) -> ChannelModel | None:
        kernel, settings = self._kernels[channel], self._settings
        if leaves_unchanged(kernel):
            return None
        kappa = channel_choices(self._source.stack, settings)[channel][1]
        settings = replace(settings, kappa=kappa, noise=None if kappa else settings.noise)
        model, sample = sampled(self._source, channel, kernel, settings)
        if self._cluster:
            return self._cluster.run(pulse, ChannelModel.with_kappa, model, sample)
        return model.with_kappa(sample, pulse)

    def _restore(
        self,
        model: ChannelModel | None,
        time: int,
        channel: int,
        tile: Tile,
        threads: int,
        pulse: Pulse,
    ) -> Finished:
        pulse()
        block = self._source.block(time, channel, tile.extent)
        if model is None:
            return Finished(block.values)
        if self._cluster:
            return self._cluster.run(pulse, ChannelModel.restore, model, block)
        return model.restore(block, pulse, threads)


def _with_findings(channel: RestoredChannel, done: Finished) -> RestoredChannel:
    notices = tuple(dict.fromkeys((*channel.notices, *done.notices)))[:_MOST_NOTICES]
    return replace(channel, notices=notices, facts=channel.facts or done.facts)
