"""Worker threads for compiled loops and FFTs, which release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")
RangeJob = Callable[[int, int], object]  # Does the work from its first index up to its second.
Share = Callable[[RangeJob, int], None]  # Runs a job over all of a range of this length.

STACK_BYTES = 16 << 20  # macOS gives a thread 512 KB, too little for numba's compiler.


def core_count() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_pool(workers: int | None = None) -> ThreadPoolExecutor:
    """Return a pool for one job, to be used in a `with` block so that no thread outlives it."""
    threading.stack_size(STACK_BYTES)
    return ThreadPoolExecutor(workers or core_count(), thread_name_prefix="tvrestore")


def side_by_side(
    pool: Executor, task: Callable[[Part], Result], parts: Sequence[Part]
) -> list[Result]:
    """Return the results of `task`, run on the first part here and on the others in the pool."""
    futures = [pool.submit(task, part) for part in parts[1:]]
    return [task(parts[0]), *(future.result() for future in futures)]


def alone(job: RangeJob, count: int) -> None:
    """Run a job over a whole range on this thread."""
    job(0, count)


@contextmanager
def shared_among(threads: int) -> Iterator[Share]:
    """Give a way to run jobs in equal parts on this thread and some others."""
    with thread_pool(max(threads - 1, 1)) as pool:

        def share(job: RangeJob, count: int) -> None:
            ends = (count * n // threads for n in range(threads + 1))
            side_by_side(pool, lambda part: job(*part), list(pairwise(ends)))

        yield share
