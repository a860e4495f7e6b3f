"""One recipe applied to many files, on this machine's cores or on a Dask cluster."""

import tempfile
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tvrestore.errors import Cancelled, InputError
from tvrestore.io import File
from tvrestore.io.atomic import draft_folder
from tvrestore.io.images import check_writable
from tvrestore.threads import core_count, thread_pool
from tvrestore.workspace.batch.frames import (
    Done,
    is_whole_stack,
    output_suffix,
    pictures_in,
    restore_file,
    restore_stack_file,
)
from tvrestore.workspace.batch.ledger import Ledger
from tvrestore.workspace.batch.receipts import recipe_digests
from tvrestore.workspace.batch.remote import restore_there
from tvrestore.workspace.cluster import Cluster, connect
from tvrestore.workspace.deblur.jobs import Progress
from tvrestore.workspace.files.exports import make_folder
from tvrestore.workspace.files.json_entries import file_digest
from tvrestore.workspace.files.recipe import Recipe

_REPORT_SECONDS = 0.1
_LEAST_IN_FLIGHT = 8  # Files on a cluster. This leaves something for workers that join later.


@dataclass(frozen=True)
class Outcome:
    """What became of one file. `message` is the cause of a failure, or else any notices."""

    source: Path
    output: Path | None
    status: Literal["restored", "skipped", "failed"]
    message: str = ""
    kappa: float | None = None


@dataclass(frozen=True)
class Summary:
    """The files that are done, in the order in which they finished, out of `total`.

    `waiting` is a sentence for people while the cluster can do no work.
    """

    outcomes: tuple[Outcome, ...]
    total: int
    progress: float
    cancelled: bool = False
    waiting: str = ""

    @property
    def failed(self) -> tuple[Outcome, ...]:
        """The outcomes of the files that could not be restored."""
        return tuple(outcome for outcome in self.outcomes if outcome.status == "failed")

    def count(self, status: str) -> int:
        """Return the number of files with this status."""
        return sum(outcome.status == status for outcome in self.outcomes)

    def __str__(self) -> str:
        counts = [f"{self.count(status)} {status}" for status in ("restored", "skipped", "failed")]
        left = self.total - len(self.outcomes)
        return ", ".join(counts + [f"{left} left to do"] * (left > 0)) + "."


def run_batch(
    recipe: Recipe,
    files: Iterable[File],
    folder: File,
    *,
    suffix: str | None = None,
    scheduler: str | None = None,
    callback: Callable[[Summary], object] | None = None,
) -> Summary:
    """Restore files, and the pictures in folders, into `folder`. A bad file stops no other.

    Args:
        suffix: the format of all results, such as ".tif"; by default that of each source.
        scheduler: the address of a Dask scheduler that is to do the work.
        callback: is given the summary so far, on this thread; a truthy return cancels.
    """
    digests = recipe_digests(recipe)  # So a bad kernel is one fault, not one for each file.
    sources = pictures_in(files)
    make_folder(folder)
    if suffix is not None:
        check_writable(Path(folder, f"result{suffix}"), recipe.settings.depth)
    ledger = Ledger(Path(folder), digests)
    outputs = {s: ledger.reserve(s, suffix or output_suffix(s, folder, recipe)) for s in sources}

    with ExitStack() as held:
        cluster = None if scheduler is None else held.enter_context(connect(scheduler))
        workers = max(_LEAST_IN_FLIGHT, 2 * cluster.threads) if cluster else core_count()
        drafts = held.enter_context(draft_folder(ledger.hidden))
        return _Run(recipe, cluster, ledger, drafts).all(outputs, workers, callback)


class _Run:
    """The state that the threads of one batch share."""

    def __init__(
        self, recipe: Recipe, cluster: Cluster | None, ledger: Ledger, drafts: Path
    ) -> None:
        self._ledger = ledger
        self._recipe = recipe
        self._cluster = cluster
        self._drafts = drafts
        self._stop = threading.Event()
        self._outcomes: list[Outcome] = []
        self._fractions: dict[Path, float] = {}

    def all(
        self, outputs: dict[Path, Path], workers: int, callback: Callable[[Summary], object] | None
    ) -> Summary:
        """Handle every source, reporting from this thread."""
        self._fractions = dict.fromkeys(outputs, 0.0)
        with thread_pool(min(workers, len(outputs))) as pool:
            pending = {pool.submit(self._handle, *pair) for pair in outputs.items()}
            try:
                while pending:
                    pending = wait(pending, _REPORT_SECONDS).not_done
                    if callback is not None and callback(self._summary()):
                        break
            finally:
                self._stop.set()
        return self._summary()

    def _summary(self) -> Summary:
        outcomes, total = tuple(self._outcomes), len(self._fractions)
        cancelled = self._stop.is_set() and len(outcomes) < total
        waiting = self._cluster.waiting if self._cluster else ""
        return Summary(outcomes, total, sum(self._fractions.values()) / total, cancelled, waiting)

    def _handle(self, source: Path, output: Path) -> None:
        if self._stop.is_set():
            return
        try:
            outcome = self._restore(source, output)
        except Cancelled:
            return
        except Exception as error:  # Whatever one file does, the others go on.
            cause = str(error) if isinstance(error, InputError) else repr(error)
            named = cause.removeprefix(f"{source}: ").removeprefix(f"{source.name}: ")
            outcome = Outcome(source, None, "failed", named)
        self._fractions[source] = 1.0
        self._outcomes.append(outcome)

    def _restore(self, source: Path, output: Path) -> Outcome:
        def report(fraction: float) -> bool:
            self._fractions[source] = fraction
            return self._stop.is_set()

        if self._ledger.is_result(source):
            return Outcome(source, None, "skipped", "It is a result of an earlier run.")
        digest = file_digest(source)
        if self._ledger.is_finished(output, digest):
            return Outcome(source, output, "skipped")
        with tempfile.TemporaryDirectory(dir=self._drafts) as folder:
            draft = Path(folder, output.name)
            try:
                kappa, notices = self._write(source, draft, report)
            except InputError as error:
                raise InputError(str(error).replace(str(draft), str(output))) from error
            output = self._ledger.publish(draft, output, source, digest)
        message = " ".join(notices).replace(str(draft), str(output))
        return Outcome(source, output, "restored", message, kappa)

    def _write(self, source: Path, draft: Path, report: Progress) -> Done:
        if is_whole_stack(source, self._recipe):
            return restore_stack_file(source, draft, self._recipe, report, self._cluster)
        if self._cluster is not None:
            return restore_there(self._cluster, source, draft, self._recipe, report)
        return restore_file(source, draft, self._recipe, report)
