"""The one way in which loops are compiled: serial, without the GIL, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _OptionalCache(FunctionCache):
    """A cache whose failure, by a full disk or a damaged file, costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # The index is written first, and might now name an older loop's code.

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def compiled(function: Function) -> Function:
    """Compile `function` on its first call.

    numba's own parallel layer is unsafe to enter from two threads, so loops stay serial and
    `tvrestore.threads` spreads them over the cores.
    """
    loop = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    # numba falls back to the user's cache folder where the install folder is read-only.
    with suppress(RuntimeError, OSError):  # Neither folder can be written.
        loop._cache = _OptionalCache(function)
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Write `function` out wherever a compiled loop calls it, so that the loop can be vectorised.

    The cache watches only the caller's file, so keep both in one.
    """
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
