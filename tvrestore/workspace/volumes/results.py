"""What restoring a stack gives, and its file with a record of how it was made."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tvrestore.imaging.result import DeblurPath
from tvrestore.io import File
from tvrestore.io.volumes import Stack, write_stack
from tvrestore.io.volumes.stack import Spacing
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.volumes.kernels import channel_title, stated_spacing


@dataclass(frozen=True, eq=False)
class RestoredChannel:
    """How one channel was restored. It has no scene and no kappa if it was left as it is.

    Attributes:
        blocks: into how many each time point was cut.
        path: the figures of its 25 results at the first time point, if those were computed.
    """

    kernel: Kernel
    kappa: float | None = None
    scene: str | None = None
    blocks: int = 0
    notices: tuple[str, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    path: DeblurPath | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class RestoredStack:
    """How each channel was restored, with the notices of their kernels, scenes and file."""

    channels: tuple[RestoredChannel, ...]
    notices: tuple[str, ...]

    @property
    def kappas(self) -> tuple[float | None, ...]:
        return tuple(channel.kappa for channel in self.channels)

    @property
    def kernels(self) -> tuple[Kernel, ...]:
        return tuple(channel.kernel for channel in self.channels)


def write_result(
    file: File, values: Stack, like: Stack, channels: Sequence[RestoredChannel], settings: Settings
) -> RestoredStack:
    """Write restored values with the metadata of `like`. A spec fills in an unknown voxel size."""
    for stated in filter(None, (stated_spacing(channel.kernel.blur) for channel in channels)):
        sides = (own or side for own, side in zip(like.spacing, stated, strict=True))
        like = replace(like, spacing=Spacing(*sides))
    record = []
    for index, channel in enumerate(channels):
        of = f" of channel {index}" if len(channels) > 1 else ""
        record.append(f"kernel{of}: {channel.kernel.blur.source}")
        if channel.kappa is not None:
            record.append(f"kappa{of}: {float(channel.kappa)!r} ({channel.scene})")
    written = write_stack(file, values, like=like, depth=settings.depth, record=record)
    noticed = [(*channel.kernel.notices, *channel.notices) for channel in channels]
    return RestoredStack(tuple(channels), (*by_channel(like, noticed), *written))


def by_channel(stack: Stack, notices: Sequence[Sequence[str]]) -> list[str]:
    """Return each notice once, with its channel unless it holds for all."""
    owners: dict[str, set[int]] = defaultdict(set)
    for channel, noticed in enumerate(notices):
        for notice in noticed:
            owners[notice].add(channel)
    return [
        notice
        if len(channels) == len(notices)
        else f"{', '.join(channel_title(stack, each) for each in sorted(channels))}: {notice}"
        for notice, channels in owners.items()
    ]
