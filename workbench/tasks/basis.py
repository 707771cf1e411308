"""What it takes to draw a result again, and to save it so that a run continues from it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.cores import Workers, one_blas_thread
from ..base.documents import numeric, strict, versions
from ..base.errors import InputError
from ..base.folder import copy, writing
from ..base.operations import Array
from ..engine.answer import Answer
from ..engine.execute import inspect, prepare
from ..engine.store import SAMPLES, Store
from ..inputs.case.source import Source
from ..models.base import View
from ..problem.analysis import Analysis, check
from ..problem.evaluator import Evaluator
from .samples import Samples


@dataclass
class Basis:
    """The case behind a result, and some of its failures. It is light, unless it is `opened`."""

    source: Source
    draft: dict[str, Any]  # of the manifest
    failures: Array
    files: dict[str, Path]  # to keep with the result
    samples: Samples | None = None
    opened: tuple[Analysis, tuple[View, ...]] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, analysis: Analysis) -> "Basis":
        recipe = analysis.recipe
        draft = {
            "is_study": False,
            "identity": recipe.stamp,
            "title": analysis.title,
            "case": strict(recipe.portable().tables, "inf"),
            "files": recipe.files_key,
            "warnings": [],
            "versions": versions(),
            "points": [{"values": {}, "fingerprint": recipe.stamp}],
        }
        source = Source("", analysis.source.name, "", analysis.tables, folder=recipe.folder)
        return cls(source, draft, np.empty(0), {} if analysis.problem.is_users else recipe.files)

    def open(self, ran_with: dict[str, str]) -> tuple[Analysis, tuple[View, ...]] | None:
        """None if its files are not as they were, or this version reads the failures otherwise."""
        if self.opened:
            return self.opened
        try:
            with one_blas_thread():
                analysis, u = check(self.source), self.failures
                problem = analysis.problem
                if analysis.recipe.files_key != self.draft["files"]:
                    return None
                prepare(analysis)
                if len(u) and numeric(ran_with) != numeric(versions()) and not problem.is_users:
                    if u.shape[1] != problem.variables.dimension:
                        return None
                    if not np.median(Evaluator(problem, Workers()).evaluate(u[:9]).g) <= 0:
                        return None
                return analysis, inspect(problem, u).views
        except InputError:
            return None

    def keep(self, store: Store, answer: Answer) -> None:
        with writing(store.files):
            for name, path in self.files.items():
                if not (target := store.files / name).exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    copy(path, target)
        if self.samples is not None:
            self.samples.write(store.folder / SAMPLES)
        name = store.name_of(self.draft["identity"])
        store.write(name, {**answer.document(), "failures": self.failures.tolist()})
