"""The flags of `tvrestore deblur` that concern whole stacks."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tvrestore.errors import InputError

if TYPE_CHECKING:
    from tvrestore.workspace.deblur.settings import Settings

_MOST_CHANNELS = 1000


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags."""
    add = parser.add_argument_group("a whole stack").add_argument
    add(
        "--channel-kernel",
        type=_for_channel(str, "1=red.tif"),
        action="append",
        metavar="N=K",
        help="the kernel of channel N, counted from 0; none leaves the channel as it is",
    )
    add(
        "--channel-kappa",
        type=_for_channel(float, "1=0.02"),
        action="append",
        metavar="N=X",
        help="the kappa of channel N",
    )
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster, not on local cores")


def _for_channel(kind: Callable[[str], Any], example: str) -> Callable[[str], tuple[int, Any]]:
    def parse(text: str) -> tuple[int, Any]:
        channel, _, value = text.partition("=")
        try:
            if value and 0 <= int(channel) < _MOST_CHANNELS:
                return int(channel), kind(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"give a channel's number and a value, as in {example}")

    return parse


def with_channel_flags(arguments: argparse.Namespace, settings: "Settings") -> "Settings":
    """Return the settings with the kernels and kappas that were given for single channels."""
    from tvrestore.workspace.deblur.settings import ChannelChoice, KernelChoice
    from tvrestore.workspace.volumes.kernels import NO_KERNEL

    kappas = dict(arguments.channel_kappa or ())
    blurs = {
        channel: NO_KERNEL if text == NO_KERNEL.source else KernelChoice(text)
        for channel, text in arguments.channel_kernel or ()
    }
    count = max([-1, *blurs, *kappas]) + 1
    channels = (ChannelChoice(blurs.get(at), kappas.get(at)) for at in range(count))
    return replace(settings, channels=tuple(channels))


def refuse_for_one_plane(arguments: argparse.Namespace) -> None:
    """Refuse these flags where no whole stack is restored."""
    for name in ("channel_kernel", "channel_kappa", "scheduler"):
        if getattr(arguments, name) is not None:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} is for a whole stack. Add --plane all, or leave it out.")
