"""`tvrestore deblur IN --kernel K -o OUT`."""

import argparse
import glob
import statistics
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvrestore.cli import console
from tvrestore.cli.deblur_flags import configure as configure
from tvrestore.cli.deblur_flags import settings_of
from tvrestore.cli.json_report import kernel_entry, path_entry
from tvrestore.cli.outputs import check_outputs
from tvrestore.cli.stack_flags import refuse_for_one_plane, with_channel_flags
from tvrestore.errors import InputError

if TYPE_CHECKING:
    from tvrestore.arrays import Array
    from tvrestore.io.images import Picture
    from tvrestore.workspace.deblur.jobs import Restored
    from tvrestore.workspace.deblur.kernels import Kernel
    from tvrestore.workspace.deblur.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    """Check everything, then restore one picture and write what was asked for."""
    from tvrestore.io.images import read_image
    from tvrestore.io.kernels import write_kernel
    from tvrestore.workspace.deblur import jobs
    from tvrestore.workspace.deblur.automatic import resolved
    from tvrestore.workspace.deblur.kernels import resolve_kernel
    from tvrestore.workspace.deblur.masks import check_size, either, read_mask
    from tvrestore.workspace.files import exports
    from tvrestore.workspace.files.recipe import Recipe, save_recipe
    from tvrestore.workspace.volumes.opening import is_restored_whole, with_flat_optics

    start = time.perf_counter()
    settings = with_channel_flags(arguments, settings_of(arguments))
    _check_outputs(arguments, settings)
    if is_restored_whole(arguments.input, settings):
        from tvrestore.cli import stack

        return stack.run(arguments, settings)
    refuse_for_one_plane(arguments)
    picture = read_image(arguments.input, plane=settings.plane)
    settings = with_flat_optics(arguments.input, picture, settings)
    kernel = None if settings.blur.origin == "search" else resolve_kernel(settings.blur, picture)
    mask = None if arguments.mask is None else read_mask(arguments.mask)
    spared = None if arguments.spare is None else read_mask(arguments.spare)
    for marked in (mask, spared):
        check_size(picture, marked)
    if settings.scene != "auto":
        settings.refuse_unused()
    if arguments.all is not None:
        exports.make_folder(arguments.all)
    notices = [*picture.notices, *(kernel.notices if kernel else ())]
    console.notify(notices)

    kernel = kernel or _search(arguments, picture, settings, either(mask, spared))
    scene = resolved(picture, replace(settings, blur=kernel.blur)).scene
    settings = replace(settings, scene=scene)
    settings.refuse_unused()
    if arguments.save_kernel is not None:
        write_kernel(arguments.save_kernel, kernel.values)
    if arguments.all is None and not settings.certify:
        with console.progress("Restoring") as report:
            result = jobs.restore_picture(
                picture, kernel, settings, mask, report, spared=spared, with_path=arguments.json
            )
    else:
        result = _restore_all(arguments, picture, kernel, settings, mask, spared)
    summary = result.facts.get("summary")
    console.notify(notice for notice in result.notices if notice != summary)

    if arguments.save_recipe is not None:
        used = replace(settings, blur=kernel.for_recipe(settings.blur), kappa=result.kappa)
        centre = None if result.path is None else statistics.median(result.path.kappas)
        save_recipe(arguments.save_recipe, Recipe(used, mask, centre, spared))
    lost = exports.export(arguments.output, result.pixels, picture, kernel, settings, result.kappa)
    console.notify(lost)
    if arguments.json:
        facts = _report(arguments, picture, kernel, settings, result)
        seconds = round(time.perf_counter() - start, 3)
        console.print_json(
            facts | {"seconds": seconds, "notices": [*notices, *result.notices, *lost]}
        )
    else:
        if summary:
            console.say(summary)
        console.say(f"Wrote {arguments.output} ({scene} scene, {_weight(settings, result)}).")
    return 0


def _check_outputs(arguments: argparse.Namespace, settings: "Settings") -> None:
    from tvrestore.io.images import check_writable
    from tvrestore.io.kernels import KERNEL_SUFFIXES
    from tvrestore.workspace.files.exports import split_name

    outputs = [arguments.output, arguments.save_kernel, arguments.save_recipe]
    if arguments.all is not None:
        stem, suffix = map(glob.escape, split_name(arguments.output))
        outputs += Path(arguments.all).glob(f"{stem}-??-kappa-*{suffix}")
    kernel = settings.blur.source if settings.blur.origin == "file" else None
    check_outputs(
        outputs,
        inputs=[arguments.input, kernel, arguments.mask, arguments.spare],
        overwrite=arguments.overwrite,
    )
    check_writable(arguments.output, settings.depth)
    saved = arguments.save_kernel
    if saved is not None and not saved.lower().endswith((*KERNEL_SUFFIXES, ".tiff")):
        raise InputError(f"{saved}: end a kernel's name in one of: {', '.join(KERNEL_SUFFIXES)}.")


def _search(
    arguments: argparse.Namespace, picture: "Picture", settings: "Settings", mask: "Array | None"
) -> "Kernel":
    from tvrestore.workspace.deblur.kernels import resolve_kernel

    region = arguments.kernel_region
    rows, columns = picture.pixels.shape[:2]
    if region is not None and (region[0].stop > rows or region[1].stop > columns):
        raise InputError(f"--kernel-region leaves the picture, which is {columns}x{rows}.")
    with console.progress("Finding the blur") as report:
        kernel = resolve_kernel(
            settings.blur, picture, region=region, mask=mask, callback=lambda done, _: report(done)
        )
    if not arguments.json:
        console.say(kernel.description)
    return kernel


def _restore_all(
    arguments: argparse.Namespace,
    picture: "Picture",
    kernel: "Kernel",
    settings: "Settings",
    mask: "Array | None",
    spared: "Array | None",
) -> "Restored":
    from tvrestore.workspace.deblur.jobs import Restored, explore
    from tvrestore.workspace.files.exports import export_all

    with console.progress("Restoring") as report:
        path = explore(
            picture, kernel, settings, None, mask, lambda now: report(now.progress), spared=spared
        )
    if arguments.all is not None:
        with console.progress("Writing") as report:
            name = Path(arguments.output).name
            export_all(arguments.all, path, picture, kernel, settings, name=name, callback=report)
    index = path.suggested if settings.kappa is None else len(path.kappas) // 2
    return Restored.at(path, index)


def _weight(settings: "Settings", result: "Restored") -> str:
    if result.kappa is None:
        return "unchanged" if settings.noise is None else f"fitted to noise {settings.noise:g}"
    return f"{'suggested ' * (settings.kappa is None)}kappa {result.kappa:.3g}"


def _report(
    arguments: argparse.Namespace,
    picture: "Picture",
    kernel: "Kernel",
    settings: "Settings",
    result: "Restored",
) -> dict[str, Any]:
    from tvrestore.workspace.deblur.automatic import resolved

    used = resolved(picture, settings)
    return {
        "input": arguments.input,
        "output": arguments.output,
        "shape": result.pixels.shape,
        "kernel": kernel_entry(kernel),
        "kappa": result.kappa,
        "method": settings.method,
        "boundary": settings.boundary,
        "linear_light": used.linear_light,
        "scene": used.scene,
        "facts": dict(result.facts),
        "path": path_entry(result.path),
    }
