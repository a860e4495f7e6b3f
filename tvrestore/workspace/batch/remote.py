"""One picture restored on a cluster. It travels as bytes, so the workers need no shared disk."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

from tvrestore.errors import Cancelled, InputError
from tvrestore.io.atomic import replacing
from tvrestore.workspace.batch.frames import Done, restore_file
from tvrestore.workspace.cluster import Cluster
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.files.recipe import Recipe


def restore_there(
    cluster: Cluster, source: Path, output: Path, recipe: Recipe, callback: Progress
) -> Done:
    """Do what `restore_file` does, on a worker."""

    def pulse() -> None:
        if callback(0.0):
            raise Cancelled

    blur = recipe.settings.blur
    kernel = Path(blur.source).read_bytes() if blur.origin == "file" else None
    job = source.name, source.read_bytes(), output.name, recipe, kernel
    content, done = cluster.run(pulse, _restore_bytes, *job)
    with replacing(output) as stream:
        stream.write(content)
    return done


def _restore_bytes(
    name: str, content: bytes, result: str, recipe: Recipe, kernel: bytes | None
) -> tuple[bytes, Done]:
    """Restore one file on a worker. Messages name the files without this temporary folder."""
    with tempfile.TemporaryDirectory(prefix="tvrestore-") as scratch:
        folders = [Path(scratch, each) for each in ("in", "out", "kernel")]
        for folder in folders:
            folder.mkdir()
        source, output = folders[0] / name, folders[1] / result
        source.write_bytes(content)
        if kernel is not None:  # Its file is read for each picture, whose pixels it must match.
            blur = recipe.settings.blur
            blur = replace(blur, source=str(folders[2] / Path(blur.source).name))
            Path(blur.source).write_bytes(kernel)
            recipe = replace(recipe, settings=replace(recipe.settings, blur=blur))

        def plain(message: object) -> str:
            text = str(message)
            for folder in folders:
                text = text.replace(f"{folder}{os.sep}", "")
            return text

        try:
            kappa, notices = restore_file(source, output, recipe, lambda _: False)
        except InputError as error:
            raise InputError(plain(error)) from None
        return output.read_bytes(), (kappa, tuple(map(plain, notices)))
