"""`tvrestore deblur` on a whole stack: every channel and time point."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.cli import console
from tvrestore.cli.json_report import kernel_entry, path_entry
from tvrestore.cli.outputs import check_outputs
from tvrestore.errors import InputError
from tvrestore.io.kernels import write_kernel
from tvrestore.io.volumes import AXES, Stack, check_stack_writable, whole_series, write_stack
from tvrestore.workspace.deblur.kernels import Kernel
from tvrestore.workspace.deblur.masks import read_mask
from tvrestore.workspace.deblur.settings import Settings
from tvrestore.workspace.files.recipe import Recipe, save_recipe
from tvrestore.workspace.volumes.all_kappas import restore_at_all_kappas
from tvrestore.workspace.volumes.automatic import resolved_for_stack
from tvrestore.workspace.volumes.kernels import (
    channel_choices,
    channel_kernels,
    channel_title,
    with_channels,
)
from tvrestore.workspace.volumes.model import Source
from tvrestore.workspace.volumes.opening import open_stack
from tvrestore.workspace.volumes.restoring import restore_stack
from tvrestore.workspace.volumes.results import RestoredChannel, RestoredStack, by_channel


def run(arguments: argparse.Namespace, settings: Settings) -> int:
    """Restore the stack and write what was asked for. The outputs' places have been checked."""
    start = time.perf_counter()
    _check(arguments, settings)
    stack = open_stack(arguments.input, settings)
    marks = (
        None if file is None else read_mask(file) for file in (arguments.mask, arguments.spare)
    )
    source = Source(stack, *marks)
    console.notify(stack.notices)
    with console.progress("Making the kernels") as report:
        kernels = channel_kernels(stack, settings, lambda done, _: report(done))
    for kernel in kernels:
        replace(settings, scene=resolved_for_stack(stack, kernel, settings).scene).refuse_unused()
    early = by_channel(stack, [kernel.notices for kernel in kernels])
    console.notify(early)
    if arguments.save_kernel is not None:
        _save_kernels(arguments.save_kernel, stack, kernels)

    with console.progress("Restoring") as report:
        if arguments.all is not None:
            names = arguments.output, arguments.all
            result = restore_at_all_kappas(source, *names, settings, kernels, report)
        else:
            result = restore_stack(
                stack,
                arguments.output,
                settings,
                kernels=kernels,
                mask=source.mask,
                spared=source.spared,
                scheduler=arguments.scheduler,
                callback=report,
                announce=console.announcer(),
            )
    console.notify(notice for notice in result.notices if notice not in early)
    if arguments.save_recipe is not None:
        used = _as_used(stack, settings, result)
        save_recipe(arguments.save_recipe, Recipe(used, source.mask, spared=source.spared))
    if arguments.json:
        seconds = round(time.perf_counter() - start, 3)
        ending = {"seconds": seconds, "notices": [*stack.notices, *result.notices]}
        console.print_json(_report(arguments, stack, settings, result) | ending)
    else:
        _say(arguments.output, stack, settings, result)
    return 0


def _check(arguments: argparse.Namespace, settings: Settings) -> None:
    check_stack_writable(arguments.output)
    blurs = [each.blur for each in settings.channels if each.blur]
    files = [blur.source for blur in blurs if blur.origin == "file"]
    outputs = [arguments.output, arguments.save_kernel, arguments.save_recipe]
    check_outputs(outputs, inputs=files, overwrite=arguments.overwrite)
    if arguments.kernel_region is not None or settings.certify:
        flag = "--certify" if settings.certify else "--kernel-region"
        raise InputError(f"{flag} is for one plane. Choose one with --plane, or leave it out.")
    if arguments.all is not None and (arguments.scheduler is not None or settings.memory_limit):
        raise InputError(
            "--all keeps 25 results of a whole volume in this machine's memory. Leave out "
            "--scheduler and --memory-limit, or leave out --all."
        )


def _save_kernels(file: str, stack: Stack, kernels: Sequence[Kernel]) -> None:
    """Write one kernel, or one for each channel, with their centres aligned."""
    volumes = [np.array(kernel.values, np.float32, ndmin=3) for kernel in kernels]
    if all(np.array_equal(volume, volumes[0]) for volume in volumes):
        if kernels[0].values.ndim == 2:
            return write_kernel(file, kernels[0].values)
        volumes = volumes[:1]
    sides = np.max([volume.shape for volume in volumes], axis=0)
    before = [sides // 2 - np.array(volume.shape) // 2 for volume in volumes]
    padded = [
        np.pad(volume, np.stack([first, sides - volume.shape - first], axis=1))
        for volume, first in zip(volumes, before, strict=True)
    ]
    channels = stack.channels if len(volumes) > 1 else ()
    write_stack(file, Stack.of(padded, AXES[1:], spacing=stack.spacing, channels=channels))
    return None


def _as_used(stack: Stack, settings: Settings, result: RestoredStack) -> Settings:
    """Return settings that need no file. Optics stay as given, to suit each stack anew."""
    blurs = [
        blur if blur.origin in ("optics", "spec") else kernel.for_recipe(blur)
        for (blur, _), kernel in zip(channel_choices(stack, settings), result.kernels, strict=True)
    ]
    scenes = {channel.scene for channel in result.channels if channel.scene}
    changes: dict[str, Any] = {"scene": scenes.pop()} if len(scenes) == 1 else {}
    changes["plane"] = "all" if whole_series(settings.plane) is None else settings.plane
    return with_channels(replace(settings, **changes), blurs, result.kappas)


def _say(output: str, stack: Stack, settings: Settings, result: RestoredStack) -> None:
    def how(channel: RestoredChannel, given: float | None) -> str:
        if channel.scene is None:
            return "unchanged"
        if channel.kappa is None:
            return f"{channel.scene} scene, fitted to noise {settings.noise:g}"
        suggested = "suggested " * (given is None and settings.noise is None)
        return f"{channel.scene} scene, {suggested}kappa {channel.kappa:.3g}"

    given = [kappa for _, kappa in channel_choices(stack, settings)]
    ways = list(map(how, result.channels, given))
    counts = zip(stack.sizes, ("time points", "channels", "planes"), strict=False)
    size = ", ".join(f"{count} {name}" for count, name in counts if count > 1) or "1 plane"
    console.say(f"Wrote {output} ({size}{f', {ways[0]}' * (len(ways) == 1)}).")
    for at, way in enumerate(ways if len(ways) > 1 else ()):
        console.say(f"{channel_title(stack, at)}: {way}.")


def _report(
    arguments: argparse.Namespace, stack: Stack, settings: Settings, result: RestoredStack
) -> dict[str, Any]:
    """Return the entries of a picture's report for the first channel, then those of each."""
    channels = [
        {
            "kernel": kernel_entry(each.kernel),
            "kappa": each.kappa,
            "scene": each.scene,
            "facts": dict(each.facts),
            "path": path_entry(each.path),
        }
        for each in result.channels
    ]
    first = next((at for at, each in enumerate(result.channels) if each.scene), 0)
    used = resolved_for_stack(stack, result.kernels[first], settings)
    return {
        "input": arguments.input,
        "output": arguments.output,
        "shape": stack.shape,
        **channels[first],
        "method": settings.method,
        "boundary": settings.boundary,
        "linear_light": used.linear_light,
        "axes": stack.axes,
        "spacing": stack.spacing._asdict(),
        "channels": [
            {"name": channel.name, **entries, "blocks": each.blocks}
            for channel, entries, each in zip(
                stack.channels, channels, result.channels, strict=True
            )
        ],
    }
