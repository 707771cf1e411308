"""The report, and the user's table with θ added."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.folder import REPORT, write_text
from ...inputs.tables import write_table
from ...tasks.calibration.analysis import Finished
from ...tasks.calibration.figures import Figures
from ...tasks.calibration.selection import Prediction, Tests
from ..page import render
from . import plots, wording
from .plots import Plot
from .steps import steps
from .wording import Rows, shown

TABLE = "theta.csv"
_MOST_TRENDS = 12


@dataclass(frozen=True)
class Section:
    heading: str
    leads: list[str] = field(default_factory=list)
    table: Rows = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    steps: list[tuple[str, list[str]]] = field(default_factory=list)


def write_calibration(folder: Path, finished: Finished) -> None:
    result, job = finished.result, finished.job
    if finished.tests:
        read = job.folder / str(job.case.calibration.table)
        if (folder / TABLE).resolve() == read.resolve():
            raise InputError(f"{read}: the output would replace this table. Choose another --out.")
        _write_rows(folder / TABLE, finished)
    several = len(result.models) > 1
    page = render(
        "calibration",
        title=finished.title,
        description=job.case.description,
        answers=[
            f"{wording.short(m['name'])}: " * several + wording.answer(m["groups"][0])
            for m in result.models
        ],
        inputs=_inputs(finished),
        result=result,
        sections=list(_sections(finished)),
        versions=result.versions,
    )
    write_text(folder / REPORT, page)


def _write_rows(path: Path, finished: Finished) -> None:
    tests, models = finished.tests, finished.result.models
    assert tests is not None
    table = tests.table
    flags = {skipped.row: [f"left out: {skipped.reason}"] for skipped in tests.skipped}
    added: dict[str, Any] = {"source_row": table.rows}
    for model, figures in zip(tests.predictions, models, strict=True):
        of = f" {model.name}" if len(models) > 1 else ""
        for name, values in (("prediction", model.values), ("theta", model.theta)):
            column = np.full(len(table), np.nan)
            column[tests.used] = values
            added[name + of] = column.tolist()
        for entry in figures["diagnostics"]["outliers"]:
            flags.setdefault(entry["row"], []).append(f"outlier{of}")
    for first, *others in models[0]["diagnostics"]["duplicates"]:
        for row in others:
            flags.setdefault(row, []).append(f"may repeat row {first}")
    added["remark"] = ["; ".join(flags.get(row, ())) or None for row in table.rows]
    names = [*table.names, *(name + " (added)" * (name in table.names) for name in added)]
    write_table(path, names, zip(*map(table.values, table.names), *added.values(), strict=True))


def _inputs(finished: Finished) -> list[tuple[str, str]]:
    options, tests = finished.job.case.calibration, finished.tests
    rows = [("Level", wording.level(options))]
    if tests is None:
        return rows
    table = tests.table
    name = Path(str(options.table)).name + (f', sheet "{table.sheet}"' if table.sheet else "")
    given = {"Rows chosen": options.where, "Groups": options.by, "Series": options.series}
    return [
        ("Table", f"{name}: {len(tests.rows)} tests used, {len(tests.skipped)} rows left out"),
        ("Test", str(options.test)),
        *(
            ("Model", m.formula if m.name == m.formula else f"{m.name} = {m.formula}")
            for m in tests.predictions
        ),
        ("Columns used", wording.columns_used(finished.result.models)),
        *((label, text) for label, text in given.items() if text),
        *rows,
    ]


def _sections(finished: Finished) -> Iterator[Section]:
    result, tests = finished.result, finished.tests
    if result.between_models:
        lead = ["All on the same tests.", wording.split(result.between_models, "models")]
        yield Section("The models compared", lead, wording.model_table(result))
    for i, model in enumerate(result.models):
        prefix = f"{wording.short(model['name'])}: " if result.between_models else ""
        for section in _of_model(finished, model, tests.predictions[i] if tests else None):
            yield Section(**{**vars(section), "heading": prefix + section.heading})
    if result.ranges:
        keys = ("least", "p05", "median", "p95", "most")
        table = [["Column", "Unit", "n", "Least", "5 %", "Median", "95 %", "Most"]]
        for entry in result.ranges:
            marks = (f"{entry[key]:.5g}" for key in keys)
            table.append([wording.short(entry["column"]), entry["unit"], str(entry["n"]), *marks])
        lead = [
            "The factor says nothing of members outside these ranges, and little near their ends."
        ]
        yield Section("What the tests cover", lead, table)
    if result.skipped:
        rows = map(list, wording.skipped_rows(result, len(result.skipped)))
        yield Section("Rows left out", table=[["Reason", "Rows"], *rows])


def _of_model(finished: Finished, model: Figures, made: Prediction | None) -> Iterator[Section]:
    options, tests, groups = finished.job.case.calibration, finished.tests, model["groups"]
    leads = [
        "Each γRd has its 95 % interval in brackets. The calculation below gives the formulas."
    ]
    leads += [wording.split(figures, among) for among, figures in model["variance"].items()]
    compared = [plots.of_groups(groups)] if len(groups) > 1 else []
    yield Section("Factors", leads, wording.factor_table(groups), compared)
    if tests and made:
        yield _fit(tests, made, model)
        if model["diagnostics"]["trends"]:
            yield _trends(finished.inputs, made, model["diagnostics"]["trends"])
    if fit := model["reliability_based"]:
        table = [["Qk / (Gk + Qk)", "β"]]
        for situation, beta in zip(fit["situations"], fit["betas"], strict=True):
            table.append([f"{situation['load_ratio']:g}", f"{beta:.2f}"])
        shared = {
            k: v for k, v in fit["situations"][0].items() if k not in ("load_ratio", "weight")
        }
        assumed = (
            "Each member is designed to R_model / γ = γG Gk + γQ Qk, and fails if θ X R_model < "
            "G + Q, with θ predictive, X lognormal, G normal and Q Gumbel: "
            f"{', '.join(f'{key} = {value:g}' for key, value in shared.items())}."
        )
        leads = [wording.reliability_based(fit, options), assumed]
        yield Section("Reliability-based calibration", leads, table)
    yield Section("The calculation, step by step", steps=list(steps(model, options, tests, made)))


def _fit(tests: Tests, made: Prediction, model: Figures) -> Section:
    found, whole = model["diagnostics"], model["groups"][0]
    odd = np.isin(tests.rows, [entry["row"] for entry in found["outliers"]])
    p = found["lognormality_p_value"]
    shape = "There are too few different values to test whether θ is lognormal."
    if p is not None:
        shape = f"The Anderson–Darling test of a lognormal θ gives p = {p:.2g}."
    pictures = [plots.probability(made.theta, whole, odd)]
    if np.ptp(made.values) > 0:
        pictures.insert(0, plots.against_model(tests.measured, made.values, whole, odd))
    return Section("The fit", [f"{shape} Outliers: {odd.sum() or 'none'}."], plots=pictures)


def _trends(inputs: dict[str, np.ndarray], made: Prediction, trends: list[Figures]) -> Section:
    table = [["Against", "Correlation", "Slope", "θ changes by", "p", "Flagged"]]
    for t in trends:
        name = "ln " * t["logarithmic"] + wording.short(t["column"])
        figures = [f"{t['correlation']:.2f}", f"{t['slope']:.3g}", f"× {shown(t['change'], 2)}"]
        table.append([name, *figures, f"{t['p_value']:.1g}", "yes" if t["flagged"] else ""])
    lead = (
        "ln θ against each numeric column. The change is that of the fitted line over the column's "
        "range. A trend is flagged if it is significant and its correlation is 0.2 or more in size."
    )
    pictures = [
        plots.of_trend(inputs.get(t["column"], made.values), made.theta, t)
        for t in trends[:_MOST_TRENDS]
    ]
    return Section("Trends", [lead], table, pictures)
