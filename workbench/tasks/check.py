"""Validate, describe and draw a case without running it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..base.cores import one_blas_thread
from ..base.documents import FORMAT, strict, versions
from ..base.errors import in_file
from ..base.sharing import sharing
from ..inputs.case.python import plain_changes
from ..inputs.case.source import CaseLike, Source, read
from ..inputs.sweep import described
from ..models.base import Drawable
from ..problem import analysis as analyses
from ..problem.describe import describe
from .outcome import Outcome
from .study.plan import is_study, make_plan, without_sweep


@dataclass(frozen=True, kw_only=True)
class Checked(Outcome):
    """A valid case. `inputs` are labelled lines that say how it was understood."""

    title: str
    inputs: list[tuple[str, str]]
    warnings: list[str]
    notes: list[str]
    versions: dict[str, str] = field(default_factory=versions, repr=False)

    _kind = "check"

    def _rows(self) -> Any:
        return dict(zip(("input", "as understood"), zip(*self.inputs, strict=True), strict=False))

    def _document(self) -> dict[str, Any]:
        return {"format": FORMAT, **strict(asdict(self))}


def check(case: CaseLike, *, changes: Mapping[str, Any] | None = None) -> Checked:
    """Find every fault that `run` would find before its work. It runs none of a user's code."""
    source, changes = read(case), plain_changes(changes)
    if "calibration" in source.tables:
        return _calibration(source, changes)
    study, warnings, is_users = list[tuple[str, str]](), tuple[str, ...](), False
    if is_study(source, changes):
        with sharing():
            plan = make_plan(source, None, changes)
            first = plan.points[0] | (
                {plan.design.key: plan.design.between[0]} if plan.design else {}
            )
            analysis, warnings, is_users = plan.analysis(first), plan.warnings, plan.is_users
        study = [*plan.describe(), ("Shown below", f"the first point, {described(first)}")]
    else:
        source, changes = without_sweep(source, changes)
        analysis = analyses.check(source, changes=changes)
    problem, sketch = analysis.problem, None
    with in_file(analysis.source.label), one_blas_thread():
        problem.variables.make_fields()
    if isinstance(model := problem.model, Drawable):
        u = np.random.default_rng(problem.case.seed).standard_normal(
            (1, problem.variables.dimension)
        )
        sketch = model.sketch(model.held(problem.inputs(problem.variables(u))))
    code = "To run this case is to run that code, with your rights. None of it was run now."
    return Checked(
        title=analysis.title,
        inputs=[*study, *describe(problem)],
        warnings=[*warnings, *analysis.warnings],
        notes=[code] * (is_users or problem.is_users),
    )._with(
        source.name, (sketch, problem.measured), [source.tables, source.folder.absolute() / "case"]
    )


def _calibration(source: Source, changes: Mapping[str, Any]) -> Checked:
    from .calibration.analysis import analyse, job_of_case
    from .calibration.models.functions import IN_FILE

    job, rows, notes = job_of_case(source, changes), [], []
    if code := [text for text in job.case.calibration.model or () if IN_FILE.search(text.strip())]:
        notes = [f"The case's keys are valid. It would run {', '.join(code)}, so it was not tried."]
    else:
        result = analyse(job)
        rows = [
            ("Tests", str(result.groups[0]["n"])),
            *(("Model", m["name"]) for m in result.models),
        ]
    title = job.case.title or f"Calibration of {job.name}"
    return Checked(title=title, inputs=rows, warnings=[], notes=notes)._with(job.name, (None, None))
