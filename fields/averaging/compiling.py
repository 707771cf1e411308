"""Compile with Numba, and keep the code only where that can be done."""

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


def kernel(function: Callable[..., Any]) -> Any:
    """Its cache watches only the file that defines it."""
    dispatcher = njit(nogil=True, fastmath=True, error_model="numpy")(function)
    # Where no folder takes a cache, each process compiles for itself.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return dispatcher


def _try_folder(locator: Any) -> None:
    """Numba asks `tempfile`, which on Windows does not give up on a read-only folder."""
    os.makedirs(folder := locator.get_cache_path(), exist_ok=True)
    (probe := Path(folder, uuid.uuid4().hex)).touch()
    probe.unlink()


class _Places(CompileResultCacheImpl):
    _locator_classes = tuple(
        type(kind.__name__, (kind,), {"ensure_cache_path": _try_folder})
        for kind in CompileResultCacheImpl._locator_classes
    )


class _Cache(FunctionCache):
    _impl_class = _Places

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load all that it needs to compile, which takes a quarter of a second.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, code)
