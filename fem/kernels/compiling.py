"""Compile with Numba, and keep the code only for as long as all its sources are unchanged.

Numba's own cache watches the file that defines a kernel, and none of those that it calls.
"""

import hashlib
import inspect
import logging
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.extending import overload_method

inlined = njit(inline="always")

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_STARTED = time.time()


class _Notice(event.Listener):
    """Logs what was not in the cache, so that the command line can say why it takes long."""

    def on_start(self, began: Any) -> None:
        logging.getLogger("betafield.compiling").info("%s", began.data["dispatcher"])

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = njit(nogil=True, **options)(function)
        # Where no folder takes a cache, each process compiles for itself.
        with suppress(RuntimeError, OSError):
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate


kernel = compiled(error_model="numpy")
# These make no arrays, and so count no references, which is much of the time to compile a call.
_LEAN = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
lean_kernel = compiled(**_LEAN)
inner = njit(no_cpython_wrapper=True, **_LEAN)  # only kernels call it
inner_inlined = njit(no_cpython_wrapper=True, forceinline=True, **_LEAN)


def allow_methods(*prototypes: Callable[..., Any]) -> None:
    """Let kernels call such methods of any named tuple. One that took a function is not cached."""

    def allow(name: str, signature: inspect.Signature) -> None:
        def method(self: Any, *arguments: Any) -> Any:
            own = getattr(self.instance_class, name)
            return getattr(own, "py_func", own)

        method.__signature__ = signature  # type: ignore[attr-defined]
        options = {"forceinline": True, **_LEAN}
        overload_method(types.BaseNamedTuple, name, jit_options=options, strict=False)(method)

    for prototype in prototypes:
        allow(prototype.__name__, inspect.signature(prototype))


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
    """Its files are named after the sources of the kernel and of its arguments' classes."""

    _impl_class = _Places

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            self._open(signature)
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):
            family, own = self._open(signature)
            for old in Path(self.cache_path).glob(f"{family}.*"):
                if not old.name.startswith(own):
                    old.unlink()
            super().save_overload(signature, code)

    def _open(self, signature: Any) -> tuple[str, str]:
        roots = {self._py_func.__module__, *_modules_of(getattr(signature, "args", signature))}
        family = f"{self._py_func.__qualname__}-{_digest(sorted(roots))}"
        own = f"{family}.{_digest(_source(name) for name in sorted(_with_imports(roots)))}"
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{own}.py{sys.hexversion:x}", own)
        return family, own


def _modules_of(kinds: Iterable[Any]) -> Iterator[str]:
    for kind in kinds:
        if isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class.__module__
        if isinstance(kind, types.BaseTuple):
            yield from _modules_of(kind.types)


def _with_imports(modules: set[str]) -> set[str]:
    """These, and all that they import from their own package, however indirectly."""
    found = set(modules)
    for name in modules:
        for home, names in _IMPORT.findall(_source(name)):
            home = resolve_name(home, sys.modules[name].__package__)
            if home.partition(".")[0] == name.partition(".")[0]:
                inner = [f"{home}.{word}" for word in re.findall(r"\w+", names)]
                found.update(sys.modules.keys() & {home, *inner})
    return modules if found == modules else _with_imports(found)


@cache
def _source(module: str) -> str:
    path = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    if _STARTED < path.stat().st_mtime <= time.time():
        raise OSError(f"{path} may no longer be what was imported")
    return path.read_text(encoding="utf-8")


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]
