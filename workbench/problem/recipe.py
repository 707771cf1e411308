"""All that another process needs to build an analysis, and the fingerprint of its numbers."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from ..base.documents import numeric, versions
from ..base.errors import InputError, changed_files
from ..base.sharing import Stamp, digest
from ..inputs.case.measurements import MeasurementsSection
from .problem import Problem

WORDS = ("title", "description", "expected")  # keys of a case that change no number


@dataclass(frozen=True)
class Recipe:
    tables: dict[str, Any]
    folder: Path
    path_keys: tuple[str, ...]
    files: dict[str, Path]  # the model's, by the names that they have on a cluster
    files_key: str
    model_key: str  # equal for analyses that can use one prepared model
    stamp: Stamp
    versions: dict[str, str]
    travels: bool = False

    @classmethod
    def of(cls, problem: Problem, tables: dict[str, Any], folder: Path) -> "Recipe":
        model, case = problem.model, problem.case.model_dump(exclude_none=True, exclude=set(WORDS))
        files = {name: path.absolute() for name, path in problem.files.items()}
        files_key = digest({name: file_digest(path) for name, path in files.items()})
        # A model may tune what it prepares to the means of its inputs.
        means, described = (model.means, model.describe()) if model else ({}, None)
        numbers = problem.geometry.values.values() if problem.geometry else ()
        model_key = digest(case.get("model"), described, files_key, *means.values(), *numbers)
        stamp = partial(digest, json.dumps(case, default=str).encode(), files_key)
        keys = tuple(model.Table.path_keys()) if model else ()
        now = numeric(versions())
        return cls(tables, folder.absolute(), keys, files, files_key, model_key, stamp, now)

    @property
    def fingerprint(self) -> str:
        return self.stamp(self.versions)

    def portable(self) -> "Recipe":
        """For a machine that has the model's files in one folder."""
        tables, model = dict(self.tables), dict(self.tables.get("model", {}))
        names = {path.resolve(): name for name, path in self.files.items()}

        def name_of(path: str) -> str:
            return names.get((self.folder / path).resolve(), Path(path).name)

        for key in model.keys() & self.path_keys:
            paths = model[key]
            model[key] = name_of(paths) if isinstance(paths, str) else list(map(name_of, paths))
            tables["model"] = model
        if "measurements" in tables:
            listed = (MeasurementsSection.model_validate(t) for t in tables["measurements"])
            tables["measurements"] = [table.in_one_folder() for table in listed]
        return replace(self, tables=tables, travels=True)

    def contents(self) -> dict[str, tuple[bytes, int]]:
        try:
            return {n: (p.read_bytes(), p.stat().st_mode & 0o777) for n, p in self.files.items()}
        except OSError:
            raise changed_files() from None


def file_digest(path: Path) -> str:
    try:
        status = path.stat()
        return _digest_as_of(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


@lru_cache(1024)
def _digest_as_of(path: Path, *status: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
