"""A Dask cluster that runs the files of a batch or the blocks of a stack, and may go away."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from typing import Any, TypeVar

from tvrestore import __version__
from tvrestore.cancelling import Pulse
from tvrestore.errors import InputError
from tvrestore.io.extras import require

Result = TypeVar("Result")

_PATIENCE_SECONDS = 10  # For the scheduler to answer, and then for its first worker.
_RETURN_SECONDS = 60  # For a cluster that has fallen silent. Dask restarts a worker well within it.
_LOOK_SECONDS = 1.0
_LOG = logging.getLogger("distributed.client")  # It tells of a lost scheduler by tracebacks.
_LOST = "the scheduler was lost. Start it, and run this again to go on."


class Cluster:
    """A connection to a scheduler.

    Attributes:
        threads: how many tasks its workers can run at once.
        waiting: a sentence for people while it can do no work, and else empty.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._failure = ""
        self.threads: int = sum(client.nthreads().values())
        self.waiting = ""

    def run(self, pulse: Pulse, function: Callable[..., Result], *arguments: Any) -> Result:
        """Return `function(*arguments)` from a worker. If that one dies, another takes over."""
        from distributed import KilledWorker

        self._check()
        finished = threading.Event()
        try:
            future = self._client.submit(function, *arguments, pure=False)
            future.add_done_callback(lambda _: finished.set())
            try:
                while not finished.wait(0.1):
                    pulse()
                    self._check()
                result: Result = future.result()
            finally:
                future.release()
        except KilledWorker:
            raise InputError("every worker that tried it died. Give them more memory.") from None
        except CancelledError:
            raise InputError(_LOST) from None
        except Exception:
            self._check()  # A client without its scheduler fails in many ways.
            raise
        return result

    def _check(self) -> None:
        if self._failure or self._client.status != "running":
            raise InputError(self._failure or _LOST)

    def _watch(self, closing: threading.Event) -> None:
        """Notice when there are no workers or no answers, and in the end give up."""
        well = time.monotonic()
        while not closing.wait(_LOOK_SECONDS) and not self._failure:
            try:
                ask = self._client.scheduler.ncores
                threads = sum(self._client.sync(ask, callback_timeout=_PATIENCE_SECONDS).values())
                trouble = "" if threads else "has no workers left"
            except Exception:
                trouble = "does not answer"
            if not trouble:
                well, self.waiting = time.monotonic(), ""
            elif time.monotonic() - well > _RETURN_SECONDS:
                self._failure = f"the cluster {trouble}. Start it, and run this again to go on."
            else:
                self.waiting = (
                    f"The cluster at {self._address} {trouble}. "
                    f"Waiting up to {_RETURN_SECONDS:g} seconds for it to come back."
                )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Yield the cluster of the scheduler at `address`, once it has a worker of our version."""
    distributed = require("distributed", "cluster", "Running on a cluster")
    if not address.strip():  # Dask would start a cluster of its own, and open ports.
        raise InputError("The scheduler's address is empty. Give one such as tcp://host:8786.")
    with ExitStack() as held:
        held.enter_context(warnings.catch_warnings())
        # Scattered data would be lost with its worker; inside the task, the scheduler keeps it.
        warnings.filterwarnings("ignore", "Sending large graph")
        # Made in two steps, since a client that failed to start holds up the exit unless closed.
        client = distributed.Client.__new__(distributed.Client)
        held.callback(_close, client, _LOG.level)
        _LOG.setLevel(logging.CRITICAL + 1)
        try:
            client.__init__(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
            _check_workers(client, address)
            cluster = Cluster(client, address)
        except InputError:
            raise
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = "no Dask scheduler answers" if isinstance(error, OSError) else "not usable"
            detail = str(error).partition("\n")[0].rstrip(".")
            raise InputError(
                f"{address}: {cause} ({detail}). Give the address that `dask scheduler` prints."
            ) from error
        closing = threading.Event()
        held.callback(closing.set)
        threading.Thread(target=cluster._watch, args=[closing], daemon=True).start()
        yield cluster


def _close(client: Any, log_level: int) -> None:
    is_lost = getattr(client, "status", "") == "connecting"
    with suppress(OSError, CancelledError):  # A scheduler that is lost cannot be told goodbye.
        client.close()
    if not is_lost:  # Otherwise its last attempt to connect has yet to fail.
        _LOG.setLevel(log_level)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(f"{address}: there are no workers. Run `dask worker {address}`.") from None
    for worker, version in client.run(metadata.version, "tvrestore", on_error="return").items():
        if version != __version__ and not isinstance(version, OSError):  # That one has just died.
            has = f"tvrestore {version}" if isinstance(version, str) else "no tvrestore"
            raise InputError(f"The worker at {worker} has {has}. Install {__version__} there.")
