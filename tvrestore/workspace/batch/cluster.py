"""A batch on a Dask cluster. Files travel as bytes, so the workers need no shared disk."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from tvrestore import __version__
from tvrestore.errors import Cancelled, InputError
from tvrestore.io.atomic import replacing
from tvrestore.io.extras import require
from tvrestore.workspace.batch.frames import Done, Restorer, restore_file
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.files.recipe import Recipe, recipe_from_text, recipe_text

_PATIENCE_SECONDS = 10  # For the scheduler to answer, and then for its first worker.
_LEAST_IN_FLIGHT = 8  # Leaves something for workers that join later.


@contextmanager
def connect(address: str) -> Iterator[tuple[Restorer, int]]:
    """Yield a restorer that works on the cluster, and how many files to have under way at once."""
    distributed = require("distributed", "cluster", "Running on a cluster")
    if not address.strip():  # Dask would start a cluster of its own, and open ports.
        raise InputError("The scheduler's address is empty. Give one such as tcp://host:8786.")
    # Made in two steps, since a client that failed to start holds up the exit unless it is closed.
    client = distributed.Client.__new__(distributed.Client)
    try:
        client.__init__(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        client.close()
        cause = "no Dask scheduler answers" if isinstance(error, OSError) else "not usable"
        detail = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{address}: {cause} ({detail}). Give the address that `dask scheduler` prints."
        ) from error
    with client, warnings.catch_warnings():
        # Scattered data would be lost with its worker; inside the task, the scheduler keeps it.
        warnings.filterwarnings("ignore", "Sending large graph")
        _check_workers(client, address)
        threads = sum(client.nthreads().values())
        yield partial(_restore_there, client), max(_LEAST_IN_FLIGHT, 2 * threads)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(f"{address}: there are no workers. Run `dask worker {address}`.") from None
    for worker, version in client.run(metadata.version, "tvrestore", on_error="return").items():
        if version != __version__ and not isinstance(version, OSError):  # That one has just died.
            has = f"tvrestore {version}" if isinstance(version, str) else "no tvrestore"
            raise InputError(f"The worker at {worker} has {has}. Install {__version__} there.")


def _restore_there(
    client: Any, source: Path, output: Path, recipe: Recipe, callback: Progress
) -> Done:
    from distributed import KilledWorker

    finished = threading.Event()
    try:
        future = client.submit(
            _restore_bytes,
            source.name,
            source.read_bytes(),
            output.name,
            recipe_text(recipe).encode(),
            pure=False,
        )
        future.add_done_callback(lambda _: finished.set())
        while not finished.wait(0.1):
            if callback(0.0):
                future.cancel()
                raise Cancelled
        content, done = future.result()
    except KilledWorker:
        raise InputError("every worker that tried it died. Give them more memory.") from None
    except CancelledError:
        raise InputError("the scheduler was lost. Run the batch again to go on.") from None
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
