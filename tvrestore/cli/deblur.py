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
from tvrestore.cli.outputs import check_outputs
from tvrestore.errors import InputError

if TYPE_CHECKING:
    from tvrestore.arrays import Array
    from tvrestore.io.images import Picture
    from tvrestore.workspace.deblur.jobs import Kernel, Restored
    from tvrestore.workspace.deblur.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    """Check everything, then restore one picture and write what was asked for."""
    from tvrestore.io.images import read_image
    from tvrestore.io.kernels import write_kernel
    from tvrestore.workspace.deblur import jobs
    from tvrestore.workspace.deblur.masks import read_mask, unobserved
    from tvrestore.workspace.files import exports
    from tvrestore.workspace.files.recipe import Recipe, save_recipe

    start = time.perf_counter()
    settings = settings_of(arguments)
    _check_outputs(arguments, settings)
    kernel = None if settings.blur.origin == "search" else jobs.resolve_kernel(settings.blur)
    picture = read_image(arguments.input, plane=settings.plane)
    mask = None if arguments.mask is None else read_mask(arguments.mask)
    unobserved(picture, mask)  # Refuses a mask of another size.
    if arguments.all is not None:
        exports.make_folder(arguments.all)
    notices = [*picture.notices, *(kernel.notices if kernel else ())]
    console.notify(notices)

    kernel = kernel or _search(arguments, picture, settings, mask)
    if arguments.save_kernel is not None:
        write_kernel(arguments.save_kernel, kernel.values)
    if arguments.all is None:
        with console.progress("Restoring") as report:
            result = jobs.restore_picture(picture, kernel, settings, mask, report)
    else:
        result = _restore_all(arguments, picture, kernel, settings, mask)

    if arguments.save_recipe is not None:
        used = replace(
            settings, blur=settings.blur if kernel.sharp else kernel.blur, kappa=result.kappa
        )
        centre = None if result.path is None else statistics.median(result.path.kappas)
        save_recipe(arguments.save_recipe, Recipe(used, mask, centre))
    lost = exports.export(arguments.output, result.pixels, picture, kernel, settings, result.kappa)
    console.notify(lost)
    if arguments.json:
        facts = _report(arguments, picture, kernel, settings, result)
        seconds = round(time.perf_counter() - start, 3)
        console.print_json(facts | {"seconds": seconds, "notices": [*notices, *lost]})
    else:
        console.say(f"Wrote {arguments.output} ({_weight(settings, result)}).")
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
        outputs, inputs=[arguments.input, kernel, arguments.mask], overwrite=arguments.overwrite
    )
    check_writable(arguments.output, settings.depth)
    saved = arguments.save_kernel
    if saved is not None and not saved.lower().endswith((*KERNEL_SUFFIXES, ".tiff")):
        raise InputError(f"{saved}: end a kernel's name in one of: {', '.join(KERNEL_SUFFIXES)}.")


def _search(
    arguments: argparse.Namespace, picture: "Picture", settings: "Settings", mask: "Array | None"
) -> "Kernel":
    from tvrestore.workspace.deblur.jobs import resolve_kernel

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
) -> "Restored":
    from tvrestore.workspace.deblur.jobs import Restored, explore
    from tvrestore.workspace.files.exports import export_all

    with console.progress("Restoring") as report:
        path = explore(picture, kernel, settings, None, mask, lambda now: report(now.progress))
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
    from tvrestore.workspace.deblur.jobs import uses_linear_light

    path = result.path
    figures = ["kappas", "objectives", "lower_bound", "suggested", "iterations", "status"]
    return {
        "input": arguments.input,
        "output": arguments.output,
        "shape": result.pixels.shape,
        "kernel": {
            "description": kernel.description,
            "spec": kernel.blur.source if kernel.blur.origin == "spec" else None,
            "shape": kernel.values.shape,
        },
        "kappa": result.kappa,
        "method": settings.method,
        "boundary": settings.boundary,
        "linear_light": uses_linear_light(picture, settings),
        "path": None if path is None else {name: getattr(path, name) for name in figures},
    }
