"""A function in a user's file as the model."""

import importlib.machinery
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from ...base.errors import InputError
from ...base.expressions import Width
from ...base.objects import Given, parameters_of
from ...base.operations import Array
from ...inputs.case.section import File
from ..base import Solution
from ..external import ExternalModel, ExternalTable, existing
from ..fault import Fault
from ..inputs import Inputs
from .source import modules_beside, parameters_in

_ROWS = 256
_loading = threading.Lock()


def _function(value: Any) -> Any:
    if not isinstance(value, str | Given):
        raise ValueError("must be the function's name, in quotes.")
    return value


class PythonTable(ExternalTable):
    file: File = None
    function: Annotated[Any, PlainValidator(_function), PlainSerializer(lambda value: value)]
    outputs: Annotated[list[str], Field(min_length=1)]
    vectorised: bool = False
    rows: Annotated[int, Field(ge=1)] | None = None


class PythonModel(ExternalModel):
    Table = PythonTable

    def __init__(self, table: PythonTable) -> None:
        super().__init__(table, table.outputs)
        self._function: Callable[..., Any] | None = None
        if table.rows and not table.vectorised:
            raise InputError("model.rows: only a vectorised function takes rows. Remove this.")
        # The last digits of a vectorised function may depend on the shape of its arguments.
        rows = (table.rows or _ROWS) if table.vectorised else None
        self.pace = self.pace._replace(rows=rows, holds_lock=True)
        if isinstance(given := table.function, Given):
            if table.file is not None:
                raise InputError("model.file: the function itself is given. Remove this.")
            self._function, self._name, self._parameters = (
                given.value,
                given.name,
                parameters_of(given.value),
            )
            self._path = Path(getattr(getattr(given.value, "__code__", None), "co_filename", ""))
        elif table.function.startswith("<Python "):
            raise InputError(
                "model.function: a function is not stored with its result. Give it again."
            )
        elif table.file is None:
            raise InputError("model.file: this key is missing. Add it.")
        else:
            self._path, self._name = existing(table.file, "model.file"), table.function
            self._parameters = parameters_in(self._path, table.function)
            self.included = modules_beside(self._path)
        if any(p.kind is p.POSITIONAL_ONLY for p in self._parameters):
            raise InputError(f"model.function: {self._name} gets its inputs by name. Remove the /.")

    def bind(self, widths: Mapping[str, Width]) -> None:
        offered, names = [*(self.table.inputs or widths)], list[str]()
        for p in self._parameters:
            if p.kind is p.VAR_KEYWORD:
                names += offered
            elif p.kind is not p.VAR_POSITIONAL and (
                p.default is p.empty or p.name in (*offered, *widths)
            ):
                names.append(p.name)
        self.take(dict.fromkeys(names, f"model.function: {self._name}"), widths)

    def describe(self) -> list[tuple[str, str]]:
        how = f"up to {self.pace.rows} realisations" if self.pace.rows else "each realisation"
        where = f" in {self._path.name}" * bool(self.table.file)
        runs = f"the Python function {self._name}{where}, for {how}"
        return [("Runs code", runs), *super().describe()]

    def solve(self, inputs: Inputs) -> Solution:
        function, arguments = self._loaded(), self.arguments(inputs)
        n = len(next(iter(arguments.values())))
        outputs, faults = np.full((len(self.outputs), n), np.nan), {}

        def attempt(rows: Any) -> str | None:
            own = {name: value[rows].copy() for name, value in arguments.items()}
            try:
                answer = function(**{k: v if v.ndim else float(v) for k, v in own.items()})
            except (Exception, SystemExit) as error:
                return self._explained(error)
            outputs[:, rows] = self._numbers(answer, outputs[0, rows].shape)
            return None

        # After a vectorised call fails, each row is tried alone, so that only bad ones are lost.
        if not self.table.vectorised or attempt(slice(None)):
            for row in range(n):
                if message := attempt(slice(row, row + 1) if self.table.vectorised else row):
                    faults[row] = Fault(message)
        return Solution(dict(zip(self.outputs, outputs, strict=True)), faults=faults)

    def _numbers(self, answer: Any, shape: tuple[int, ...]) -> list[Array]:
        if answer is None:
            return [np.full(shape, np.nan)] * len(self.outputs)
        try:
            if isinstance(answer, Mapping):
                parts = [answer[name] for name in self.outputs]
            elif self.unordered and len(self.outputs) > 1:
                raise InputError(
                    f"model.function: g uses {', '.join(self.outputs)}, which are no variables. "
                    f"Let {self._name} return them in a dict, or list them as model.outputs."
                )
            else:
                parts = list(answer) if len(self.outputs) > 1 else [answer]
            arrays = [np.asarray(np.nan if part is None else part) for part in parts]
            if len(arrays) == len(self.outputs) and all(a.dtype.kind in "fiu" for a in arrays):
                return [array.astype(float).reshape(shape) for array in arrays]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            pass
        each = f"an array of shape {shape}" if shape else "a number"
        got = " ".join(repr(answer).split())[:80]
        raise InputError(
            f"model.function: {self._name} returned {got}. "
            f"Let it return {each} for {', '.join(self.outputs)}: alone, in a tuple or in a dict."
        )

    def _explained(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == self._path]
        where = f", line {lines[-1]}" if lines else ""
        source = self._path.name if self.table.file else self._name
        return f"{source}{where}: {type(error).__name__}: {str(error)[:300]}"

    def _loaded(self) -> Callable[..., Any]:
        with _loading:
            if self._function is None:
                self._function = self._load()
            return self._function

    def _load(self) -> Callable[..., Any]:
        """Only workers come here. One on a cluster may have run other versions of these files."""
        own = {name.split("/")[0].removesuffix(".py") for name in self.included}
        for name in [name for name in sys.modules if name.split(".")[0] in own]:
            del sys.modules[name]
        sys.dont_write_bytecode = True
        sys.path.insert(0, str(self._path.parent))
        name = f"betafield_model_{id(self)}"
        module = sys.modules[name] = type(sys)(name)
        module.__file__ = str(self._path)
        loader = importlib.machinery.SourceFileLoader(name, str(self._path))
        try:
            loader.exec_module(module)
            return getattr(module, self.table.function)  # type: ignore[no-any-return]
        except (Exception, SystemExit) as error:
            raise InputError(f"model.file: {self._explained(error)}. Correct it.") from None
