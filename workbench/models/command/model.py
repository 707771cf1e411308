"""Fill the templates, run the program in a folder of its own, and read what it wrote."""

import marshal
import math
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...base.cores import THREAD_VARIABLES
from ...base.errors import Halt, InputError, Stopped, changed_files
from ...base.expressions import Width
from ...base.folder import writing
from ...base.operations import Array
from ...base.scratch import new_folder, remove_folder
from ...base.text import decode
from ...inputs.case.section import Files
from ..base import Event, Pace, Solution
from ..external import ExternalModel, ExternalTable, existing
from ..fault import Fault
from ..inputs import Inputs
from .outputs import STDERR, STDOUT, Output, Unreadable
from .template import Template
from .windows import command_line

PYTHON = "{{python}}"
_LAUNCHER = [sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py"))]
_WINDOWS = sys.platform == "win32"
# Out of the reach of Ctrl-C, or a program that it ended would be saved as a failed evaluation. The
# flags are CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW.
_APART: dict[str, Any] = {"creationflags": 0x08000200} if _WINDOWS else {"start_new_session": True}
_FULL = 1_000_000  # bytes left on a disk that counts as full


class CommandTable(ExternalTable):
    command: Annotated[list[str], Field(min_length=1)]
    templates: Files = None
    outputs: Annotated[dict[str, Output], Field(min_length=1)]
    timeout: Annotated[float, Field(gt=0, le=1e6)] | None = None
    retries: Annotated[int, Field(ge=0, le=100)] = 0
    environment: dict[str, str] | None = None


class CommandModel(ExternalModel):
    Table = CommandTable
    pace = Pace(rows=1, interruptible=True)
    events: Mapping[str, Event] = {
        "retried": Event("{count} of {total} evaluations needed another try.", False)
    }

    def __init__(self, table: CommandTable) -> None:
        super().__init__(table, table.outputs)
        self._program = table.command[0]
        paths = [existing(name, "model.templates") for name in table.templates or ()]
        self._templates = {p.name.removesuffix(".template"): Template.read(p) for p in paths}
        self._arguments = [Template(text, "model.command") for text in table.command[1:]]
        self._as_found = self._status()
        names = [*(p.name.removesuffix(".template") for p in paths), *(p.name for p in self.files)]
        alike = [*map(_as_file, (*names, STDOUT, STDERR))]
        for name in names:
            if alike.count(_as_file(name)) > 1:
                raise InputError(f'model: two files would be named "{name}". Rename one.')
        for name, output in table.outputs.items():
            if _as_file(output.file) in (_as_file(path.name) for path in self.files):
                raise InputError(
                    f"model.outputs.{name}.file: it is also in model.files, so an old value could "
                    "be taken for the answer. Remove it there."
                )
        environment = table.environment or {}
        texts = [*table.command, *environment, *environment.values()]
        if any("\0" in text for text in texts) or any("=" in k or not k for k in environment):
            raise InputError(
                "model: a program cannot be given a null, or a name with =. Remove it."
            )
        program = Path(self._program)
        self._is_copied = not program.is_absolute() and program.name in names
        if not (self._is_copied or program.is_absolute() or program.name == self._program):
            raise InputError(
                "model.command: the program runs in a folder of its own, where this path leads "
                "nowhere. List the program in model.files, or give its full path."
            )

    def bind(self, widths: Mapping[str, Width]) -> None:
        templates = [*self._templates.values(), *self._arguments]
        self.take({name: place for t in templates for name, place in t.names.items()}, widths)
        for template in templates:
            template.check(self.sizes)

    def describe(self) -> list[tuple[str, str]]:
        limit = f"{self.table.timeout:g} s" if self.table.timeout else "none"
        runs = f"the program {self.table.command}, for each realisation"
        tries = f"time limit {limit}, retries {self.table.retries}"
        return [("Runs code", runs), ("Each run", tries), *super().describe()]

    def check(self) -> list[str]:
        if self._program == PYTHON or self._is_copied or shutil.which(self._program):
            return []
        return [f'The program "{self._program}" was not found here. The workers must have it.']

    def solve(self, inputs: Inputs, stop: threading.Event | None = None) -> Solution:
        stop = stop or threading.Event()
        arguments = self.arguments(inputs)
        n = len(next(iter(arguments.values())))
        outputs, retried, faults = np.full((n, len(self.outputs)), math.nan), np.zeros(n, bool), {}
        for row in range(n):
            values = {name: value[row] for name, value in arguments.items()}
            if undefined := [name for name, x in values.items() if not np.isfinite(x).all()]:
                faults[row] = Fault(f"the input {undefined[0]} is not a finite number.")
                continue
            for left in reversed(range(self.table.retries + 1)):
                found = self._evaluate(values, stop, keep=not left)
                if not isinstance(found, Fault):
                    outputs[row], retried[row] = found, left < self.table.retries
                    break
                if not left:
                    faults[row] = found
        named = dict(zip(self.outputs, outputs.T, strict=True))
        return Solution(named, {"retried": retried}, faults=faults)

    def _status(self) -> list[tuple[int, int]]:
        try:
            return [(s.st_mtime_ns, s.st_size) for s in map(os.stat, self.files)]
        except OSError:
            raise changed_files() from None

    def _evaluate(
        self, values: Mapping[str, Array], stop: threading.Event, keep: bool
    ) -> list[float] | Fault:
        folder, kept = new_folder(), None
        try:
            with writing(folder):
                for name, template in self._templates.items():
                    template.write(folder / name, values)
                for path in self.files:
                    with suppress(FileNotFoundError):
                        shutil.copy(path, folder)
            if self._status() != self._as_found:
                raise changed_files()
            return self._read(folder, self._run(folder, values, stop))
        except Unreadable as error:
            if shutil.disk_usage(folder).free < _FULL:
                raise Halt(
                    f"{folder.parent}: the disk is full. Make room, and run again."
                ) from None
            kept = folder if keep else None
            return Fault(str(error).replace(str(folder), "."), kept)
        finally:
            if kept is None:
                remove_folder(folder)

    def _run(self, folder: Path, values: Mapping[str, Array], stop: threading.Event) -> str:
        """The launcher's word for how the program ended."""
        program = str(folder / Path(self._program).name) if self._is_copied else self._program
        words = [sys.executable if program == PYTHON else program]
        words += [template.filled(values) for template in self._arguments]
        # The evaluations fill the cores, so each gets one, unless the user says otherwise.
        limits = {name: os.environ.get(name, "1") for name in THREAD_VARIABLES}
        environment = limits | (self.table.environment or {})
        line = command_line(words, os.environ | environment) if _WINDOWS else words
        job = (line, str(folder), self.table.timeout, environment)
        pipe = subprocess.PIPE
        with subprocess.Popen(_LAUNCHER, stdin=pipe, stdout=pipe, **_APART) as child:
            assert child.stdin is not None
            said: Future[bytes] = Future()
            threading.Thread(target=_listen, args=(child, said), daemon=True).start()
            with suppress(OSError):
                child.stdin.write(marshal.dumps(job))
                child.stdin.flush()
            while not (said.done() or stop.is_set()):
                with suppress(TimeoutError):
                    said.result(0.2)
            with suppress(OSError):
                child.stdin.close()
            end = said.result().decode(errors="replace").strip()
        if not end and stop.is_set():
            raise Stopped
        if not end:
            raise Halt("the program was stopped from outside. Run the same command to continue.")
        return end

    def _read(self, folder: Path, end: str) -> list[float]:
        word, _, detail = end.partition(" ")
        if word == "unstarted":
            raise InputError(
                f'model.command: "{self._program}" cannot be started ({detail}). Check its name; '
                "each argument is an item of the list, as there is no shell."
            )
        if word == "timeout":
            raise Unreadable(f"the program took more than {self.table.timeout:g} s.")
        if detail != "0":
            raise Unreadable(
                f"the program ended with status {detail}. {_last_words(folder)}".strip()
            )
        return [output.read(folder) for output in self.table.outputs.values()]


def _as_file(name: str) -> str:
    """Windows and macOS do not tell capitals from small letters."""
    return name.casefold() if sys.platform in ("win32", "darwin") else name


def _listen(child: "subprocess.Popen[bytes]", said: "Future[bytes]") -> None:
    assert child.stdout is not None
    said.set_result(child.stdout.read())


def _last_words(folder: Path) -> str:
    with suppress(OSError, InputError, IndexError), (folder / STDERR).open("rb") as file:
        file.seek(max(os.fstat(file.fileno()).st_size - 2000, 0))
        return "It said: " + decode(file.read())[0].strip().splitlines()[-1][:300]
    return ""
