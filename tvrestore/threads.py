"""Worker threads for compiled loops and FFTs, which release the GIL."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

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
