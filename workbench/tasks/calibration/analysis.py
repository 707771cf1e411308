"""A whole calibration, from its options to its result."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, in_file, listed
from ...base.operations import Array
from ...engine.answer import Answer
from ...inputs.case.overrides import changed
from ...inputs.case.python import plain
from ...inputs.case.section import validated
from ...inputs.case.source import Source
from ...inputs.tables import frame
from ...reliability.calibration import MODEL_CODE_PRIOR, Sample, situation_factor, split_by_model
from ..outcome import Delivery, Outcome, as_arguments
from ..result import Result
from . import figures, findings
from .figures import Figures
from .options import CalibrationCase, Options
from .selection import Functions, Tests, select

_OF_A_RUN = {field.name for field in fields(Answer)}
_SHARED = {"status", "method", "warnings", "notes", "case", "versions"}


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """The attributes are the keys of result.json, which docs/calibration.md describes."""

    groups: list[Figures]  # of the first model
    models: list[Figures] = field(repr=False)
    between_models: Figures | None = field(repr=False)
    ranges: list[Figures] = field(repr=False)
    skipped: list[Figures] = field(repr=False)

    seed: int = 0
    evaluations: int = 0
    outputs: dict[str, Any] = field(default_factory=dict)

    _kind, _main = "calibration", "The fit"
    _claimed = Outcome._claimed

    def _rows(self) -> Any:
        return [
            {"model": model["name"], "group": group["name"]}
            | {key: group[key] for key in ("n", "mean", "cov")}
            | {f"gamma_rd_{key}": value for key, value in group["gamma_rd"].items()}
            for model in self.models
            for group in model["groups"]
        ]

    def _document(self) -> dict[str, Any]:
        return {k: v for k, v in self.document().items() if k in _SHARED or k not in _OF_A_RUN}


@dataclass(frozen=True)
class Job:
    """A calibration to be made."""

    name: str
    case: CalibrationCase
    folder: Path = Path()  # that its paths start from
    key: Callable[[str], str] = str  # an option's name as the user wrote it
    functions: Functions = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    frame: Any = None  # the table, if it is no file


@dataclass(frozen=True)
class Made:
    tests: Tests | None
    inputs: dict[str, Array]
    table: Path | None  # that was read


def calibrate(
    table: Any = None,
    *,
    model: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Calibration:
    """Calibrate as the command does. It prints nothing, and writes only to `out`.

    The options are the keys of [calibration]. The table may also be a DataFrame, and a model a
    function of columns. Several models are a list, or a dict by name.
    """
    models = [model] if isinstance(model, str) or callable(model) else list(model or ())
    names, functions = [], {}
    if isinstance(model, Mapping):
        functions = {name: entry for name, entry in model.items() if callable(entry)}
        models = [name if name in functions else f"{name} = {x}" for name, x in model.items()]
    for number, entry in enumerate(models, 1):
        name = entry
        if callable(entry):
            name = getattr(entry, "__name__", "")
            name = name if name.isidentifier() and name not in names else f"model {number}"
            functions[name] = entry
        names.append(name)
    held = table if frame.is_frame(table) else None
    given = plain(
        {"table": table if held is None else frame.NAME, "model": names or None, **options}
    )
    with as_arguments():
        job = replace(job_of_options(given, functions=functions), frame=held)
        return run_job(job, Delivery.to(out, overwrite))


def job_of_options(
    given: Mapping[str, Any], key: Callable[[str], str] = str, functions: Functions | None = None
) -> Job:
    try:
        options = validated(Options, dict(given))
        options.check()
    except InputError as error:
        name, _, message = str(error).partition(":")
        raise InputError(f"{key(name)}:{message}") from None
    name = Path(options.table).stem if options.table else "summary"
    return Job(name, CalibrationCase(calibration=options), key=key, functions=functions or {})


def job_of_case(source: Source, changes: Mapping[str, Any]) -> Job:
    with in_file(source.label):
        case = validated(CalibrationCase, changed(source.tables, changes))
        try:
            case.calibration.check()
        except InputError as error:
            raise InputError(f"calibration.{error}") from None
    return Job(source.name, case, source.folder, "calibration.{}".format, {}, source.warnings)


def run_job(job: Job, delivery: Delivery) -> Calibration:
    """The work is short, so bad input is found before a folder is made."""
    result = analyse(job)
    delivery.finish(result, delivery.folder(job.name, result))
    return result


def analyse(job: Job) -> Calibration:
    options = job.case.calibration
    tests = (
        None if options.summary else select(options, job.folder, job.functions, job.key, job.frame)
    )
    inputs = findings.inputs_of(tests) if tests else {}
    models = _of_tests(tests, inputs, options) if tests else [_of_summaries(options)]
    warnings, converged = [*job.warnings, *(tests.warnings if tests else ())], True
    for i, model in enumerate(models):
        found = list(findings.sample_warnings(model["groups"]))
        if tests:
            found += findings.table_warnings(model, tests.predictions[i].theta, options)
        model["reliability_based"] = fit = _reliability_based(model["groups"][0], options)
        if fit and not fit["converged"]:
            converged = False
            found.append("No factor in the range searched brings the situations to the target β.")
        warnings += [f"{model['name']}: {text}" if len(models) > 1 else text for text in found]
    between = None
    if tests and len(models) > 1:
        between = asdict(split_by_model(np.array([model.theta for model in tests.predictions])))
    result = Calibration(
        status="converged" if converged else "not_converged",
        method="calibration",
        warnings=tuple(warnings),
        notes=_notes(options, tests),
        case=job.case.model_dump(exclude_none=True),
        groups=models[0]["groups"],
        models=models,
        between_models=between,
        ranges=findings.ranges_of(tests, inputs) if tests else [],
        skipped=[dict(vars(skipped)) for skipped in tests.skipped] if tests else [],
    )
    made = Made(tests, inputs, (job.folder / options.table).absolute() if options.table else None)
    return result._with(job.name, made, [result.case, made.table])


def _of_tests(tests: Tests, inputs: dict[str, Array], options: Options) -> list[Figures]:
    return [
        {
            "name": model.name,
            "formula": model.formula,
            "columns": model.columns,
            "groups": figures.of_groups(tests, model, options),
            "variance": figures.variance_of(tests, model.theta),
            "diagnostics": findings.diagnose(tests, model, inputs),
        }
        for model in tests.predictions
    ]


def _of_summaries(options: Options) -> Figures:
    groups = [
        figures.of_sample(entry.name, Sample.from_summary(entry.n, entry.mean, entry.cov), options)
        for entry in options.summary or ()
    ]
    unknown: Figures = {"formula": None, "columns": (), "variance": {}, "diagnostics": None}
    return {"name": "summary", "groups": groups, **unknown}


def _reliability_based(whole: Figures, options: Options) -> Figures | None:
    if not (situations := options.situations()):
        return None
    sample = Sample(**{field.name: whole[field.name] for field in fields(Sample)})
    fit = situation_factor(sample, situations, target=options.beta)
    return {**asdict(fit), "situations": [asdict(situation) for situation in situations]}


def _notes(options: Options, tests: Tests | None) -> tuple[str, ...]:
    notes = []
    if tests is None:
        notes.append("From summary statistics, θ is taken as lognormal and nothing can be checked.")
    elif others := tests.table.other_sheets:
        notes.append(f'Read the sheet "{tests.table.sheet}", and not: {listed(others)}.')
    if options.prior_law() is MODEL_CODE_PRIOR:
        notes.append(
            "The Model Code prior (m′ = 0.02, s′ = 0.10, n′ = 1.4, ν′ = 6.2) is meant for "
            "nonlinear finite-element analysis. Its numbers are unconfirmed: check them against "
            "the code."
        )
    return tuple(notes)
