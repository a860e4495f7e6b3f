"""One picture restored on a cluster. It travels as bytes, so the workers need no shared disk."""

import tempfile
from pathlib import Path

from tvrestore.errors import Cancelled, InputError
from tvrestore.io.atomic import replacing
from tvrestore.workspace.batch.frames import Done, restore_file
from tvrestore.workspace.cluster import Cluster
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.files.recipe import Recipe, recipe_from_text, recipe_text


def restore_there(
    cluster: Cluster, source: Path, output: Path, recipe: Recipe, callback: Progress
) -> Done:
    """Do what `restore_file` does, on a worker."""

    def pulse() -> None:
        if callback(0.0):
            raise Cancelled

    job = source.name, source.read_bytes(), output.name, recipe_text(recipe).encode()
    content, done = cluster.run(pulse, _restore_bytes, *job)
    with replacing(output) as stream:
        stream.write(content)
    return done


def _restore_bytes(name: str, content: bytes, result: str, recipe: bytes) -> tuple[bytes, Done]:
    """Restore one file on a worker. Messages name the files without this temporary folder."""
    with tempfile.TemporaryDirectory(prefix="tvrestore-") as scratch:
        source, output = Path(scratch, "in", name), Path(scratch, "out", result)
        source.parent.mkdir()
        output.parent.mkdir()
        source.write_bytes(content)

        def plain(message: object) -> str:
            return str(message).replace(str(source), name).replace(str(output), result)

        try:
            kappa, notices = restore_file(
                source, output, recipe_from_text(recipe, source.parent), lambda _: False
            )
        except InputError as error:
            raise InputError(plain(error)) from None
        return output.read_bytes(), (kappa, tuple(map(plain, notices)))
