"""A Python object in a case that was given as a dict: a function, or a method of the user's own."""

import hashlib
import inspect
import io
import pickle
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from .errors import Halt

_SCRIPT = ("__main__", "__mp_main__")  # the second in a process that multiprocessing spawned
_lock = threading.Lock()  # cloudpickle's list of modules is the whole process's


class Given:
    """It travels to workers with all that it refers to, and is never stored."""

    def __init__(self, value: Any) -> None:
        self.value = value
        named = getattr(value, "func", value)  # of a partial
        self.name = str(getattr(named, "__name__", type(value).__name__)).strip("<>")
        try:
            self._packed: bytes | None = self._pickled(_Whole)
            self._digest = hashlib.sha256(self._pickled(_Placeless)).hexdigest()
        except Exception:
            # Nothing tells whether it is the same as before, so no saved work is taken for its.
            self._packed, self._digest = None, uuid.uuid4().hex

    @property
    def travels(self) -> bool:
        return self._packed is not None

    def _pickled(self, pickler: Any) -> bytes:
        """A worker may be unable to import a script or a test, so their code goes along."""
        module, buffer = inspect.getmodule(getattr(self.value, "func", self.value)), io.BytesIO()
        with _lock:
            listed = cloudpickle.list_registry_pickle_by_value()
            whole = module is not None and _is_own(module) and module.__name__ not in listed
            if whole:
                cloudpickle.register_pickle_by_value(module)
            try:
                pickler(buffer).dump(self.value)
            finally:
                if whole:
                    cloudpickle.unregister_pickle_by_value(module)
        return buffer.getvalue()

    def __repr__(self) -> str:
        nameless = self.name == "lambda" or not inspect.isfunction(self.value)
        return f"<Python {self.name}{f' {self._digest[:6]}' * (nameless and self.travels)}>"

    def __str__(self) -> str:
        """For fingerprints: it changes with the code, and with the values that the code uses."""
        return f"{self!r} {self._digest}"

    def __deepcopy__(self, _: Any) -> "Given":
        return self

    def __reduce__(self) -> Any:
        if self._packed is None:
            raise Halt(f"{self.name} uses something that cannot be sent to a worker. Use jobs=1.")
        return _unpacked, (
            {k: v for k, v in vars(self).items() if k in ("name", "_packed", "_digest")},
        )


def _unpacked(state: dict[str, Any]) -> Given:
    given = Given.__new__(Given)
    vars(given).update(state, value=pickle.loads(state["_packed"]))
    return given


def parameters_of(function: Any) -> list[inspect.Parameter]:
    """Without those to which a partial has given values."""
    try:
        found = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return [inspect.Parameter("values", inspect.Parameter.VAR_KEYWORD)]
    bound = function.keywords if isinstance(function, partial) else {}
    return [parameter for name, parameter in found.items() if name not in bound]


class _Whole(cloudpickle.Pickler):
    """It refuses what would be sent by its name alone, from a script that no worker has."""

    def reducer_override(self, item: Any) -> Any:
        ordinary = isinstance(item, type | FunctionType | MethodType) or not callable(item)
        of_script = not ordinary and getattr(item, "__module__", None) in _SCRIPT
        if of_script and isinstance(item.__reduce_ex__(5), str):
            raise pickle.PicklingError(f"{item!r} is known only here")
        return super().reducer_override(item)


class _Placeless(_Whole):
    """Without the file and the line of any code, which differ each time that a cell is run."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            constants = [
                sorted(map(repr, x)) if isinstance(x, frozenset) else x for x in item.co_consts
            ]
            return tuple, ((item.co_code, constants, item.co_names, item.co_varnames),)
        return super().reducer_override(item)


def _is_own(module: ModuleType) -> bool:
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    file = getattr(module, "__file__", None)
    return bool(file and not file.startswith(installed) and module.__name__ in sys.modules)


def given_in(value: Any) -> Iterator[Given]:
    if isinstance(value, Given):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from given_in(item)
