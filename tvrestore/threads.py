"""Worker threads for compiled loops and FFTs, which release the GIL."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")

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
