"""One recipe applied to many files, on this machine's cores or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import wait
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tvrestore.errors import Cancelled, InputError
from tvrestore.io import File
from tvrestore.io.images import check_writable
from tvrestore.threads import core_count, thread_pool
from tvrestore.workspace.batch.frames import Restorer, output_suffix, pictures_in, restore_file
from tvrestore.workspace.batch.ledger import Ledger
from tvrestore.workspace.deblur.jobs import resolve_kernel
from tvrestore.workspace.files.exports import make_folder
from tvrestore.workspace.files.json_entries import file_digest
from tvrestore.workspace.files.recipe import Recipe, recipe_from_text, recipe_text

_REPORT_SECONDS = 0.1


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
    """The files that are done, in the order in which they finished, out of `total`."""

    outcomes: tuple[Outcome, ...]
    total: int
    progress: float
    cancelled: bool = False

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
    text = recipe_text(recipe)  # Reads a kernel file, once and for all.
    recipe = recipe_from_text(text.encode(), Path())
    if recipe.settings.blur.origin != "search":
        resolve_kernel(recipe.settings.blur)  # A bad spec is one fault, not one for each file.
    sources = pictures_in(files)
    make_folder(folder)
    if suffix is not None:
        check_writable(Path(folder, f"result{suffix}"), recipe.settings.depth)
    ledger = Ledger(Path(folder), text)
    outputs = {s: ledger.reserve(s, suffix or output_suffix(s, folder, recipe)) for s in sources}

    with ExitStack() as stack:
        restorer: Restorer = restore_file
        workers = core_count()
        if scheduler is not None:
            from tvrestore.workspace.batch.cluster import connect

            restorer, workers = stack.enter_context(connect(scheduler))
        return _Run(recipe, restorer, ledger).all(outputs, workers, callback)


class _Run:
    """The state that the threads of one batch share."""

    def __init__(self, recipe: Recipe, restorer: Restorer, ledger: Ledger) -> None:
        self._ledger = ledger
        self._recipe = recipe
        self._restorer = restorer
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
        return Summary(outcomes, total, sum(self._fractions.values()) / total, cancelled)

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
        kappa, notices = self._restorer(source, output, self._recipe, report)
        self._ledger.record(output, source, digest)
        return Outcome(source, output, "restored", " ".join(notices), kappa)
