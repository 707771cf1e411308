"""A function in a user's file as the model."""

import ast
import importlib.machinery
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...base.errors import InputError, did_you_mean
from ...base.expressions import Width
from ...base.operations import Array
from ...inputs.case.section import FILE
from ..base import Solution
from ..external import ExternalModel, ExternalTable, existing
from ..fault import Fault
from ..inputs import Inputs

_ROWS = 256
_loading = threading.Lock()


class PythonTable(ExternalTable):
    file: Annotated[str, FILE]
    function: str
    outputs: Annotated[list[str], Field(min_length=1)]
    vectorised: bool = False
    rows: Annotated[int, Field(ge=1)] | None = None


class PythonModel(ExternalModel):
    Table = PythonTable

    def __init__(self, table: PythonTable) -> None:
        super().__init__(table, table.outputs)
        self._path = existing(table.file, "model.file")
        self._function: Callable[..., Any] | None = None
        if table.rows and not table.vectorised:
            raise InputError("model.rows: only a vectorised function takes rows. Remove this.")
        # The last digits of a vectorised function may depend on the shape of its arguments.
        rows = (table.rows or _ROWS) if table.vectorised else None
        self.pace = self.pace._replace(rows=rows, holds_lock=True)
        self._parameters = _parameters(_tree(self._path), table.function, self._path.name)
        self.modules = _modules_beside(self._path)

    def bind(self, widths: Mapping[str, Width]) -> None:
        found, offered = self._parameters, [*(self.table.inputs or widths)]
        if found is None:
            names = offered
        else:
            plain = [parameter.arg for parameter in found.args]
            required = plain[: len(plain) - len(found.defaults)]
            for parameter, default in zip(found.kwonlyargs, found.kw_defaults, strict=True):
                plain.append(parameter.arg)
                required += [parameter.arg] * (default is None)
            known = {*offered, *widths}
            names = [name for name in plain if name in required or name in known]
            names += offered if found.kwarg else []
        self.take(dict.fromkeys(names, f"model.function: {self.table.function}"), widths)

    def describe(self) -> list[tuple[str, str]]:
        how = f"up to {self.pace.rows} realisations" if self.pace.rows else "each realisation"
        runs = f"the Python function {self.table.function} in {self._path.name}, for {how}"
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
            else:
                parts = list(answer) if len(self.outputs) > 1 else [answer]
            arrays = [np.asarray(np.nan if part is None else part) for part in parts]
            if len(arrays) == len(self.outputs) and all(a.dtype.kind in "fiu" for a in arrays):
                return [array.astype(float).reshape(shape) for array in arrays]
        except (KeyError, TypeError, ValueError):
            pass
        each = f"an array of shape {shape}" if shape else "a number"
        got = " ".join(repr(answer).split())[:80]
        raise InputError(
            f"model.function: {self.table.function} returned {got}. "
            f"Let it return {each} for {', '.join(self.outputs)}: alone, in a tuple or in a dict."
        )

    def _explained(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == self._path]
        where = f", line {lines[-1]}" if lines else ""
        return f"{self._path.name}{where}: {type(error).__name__}: {str(error)[:300]}"

    def _loaded(self) -> Callable[..., Any]:
        with _loading:
            if self._function is None:
                self._function = self._load()
            return self._function

    def _load(self) -> Callable[..., Any]:
        """Only workers come here. One on a cluster may have run other versions of these files."""
        own = {name.split("/")[0].removesuffix(".py") for name in self.modules}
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


def _tree(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path.name)
    except (SyntaxError, ValueError, OSError, RecursionError) as error:
        raise InputError(f"model.file: {path.name} is not valid Python: {error}.") from None


def _parameters(tree: ast.Module, name: str, file: str) -> ast.arguments | None:
    """None if the file gets the function in another way than by def."""
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name in defined:
        if defined[name].args.posonlyargs:
            raise InputError(f"model.function: {name} gets its inputs by name. Remove the /.")
        return defined[name].args
    for node in ast.walk(tree):
        if isinstance(node, ast.alias) and (node.asname or node.name) in (name, "*"):
            return None
        stored = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id == name
        if stored or (isinstance(node, ast.FunctionDef) and node.name == name):
            return None
    hint = did_you_mean(name, defined) if defined else "Define it."
    raise InputError(f'model.function: {file} has no function "{name}". {hint}')


def _modules_beside(path: Path) -> dict[str, Path]:
    """The modules and packages in its folder that it imports, and those that they import."""
    found: dict[str, Path] = {}
    folder, queue = path.parent, [path]
    while queue:
        for node in ast.walk(_tree(queue.pop())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names = [node.module]
            for top in (folder / name.split(".")[0] for name in names):
                for file in (top.with_suffix(".py"), *sorted(top.glob("**/*.py"))):
                    name = file.relative_to(folder).as_posix()
                    if file.is_file() and file != path and name not in found:
                        found[name] = file
                        queue.append(file)
    return found
