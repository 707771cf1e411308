"""The report, and the user's table with θ added."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.folder import remove
from ...inputs.tables import write_table
from ...tasks.calibration.analysis import Calibration
from ...tasks.calibration.figures import Figures
from ...tasks.calibration.selection import Prediction, Tests
from ..page import Section
from . import plots, wording
from .steps import steps
from .wording import shown

TABLE = "theta.csv"
_MOST_TRENDS = 12


def write(result: Calibration, folder: Path) -> list[Section] | None:
    if result._made is None:
        return None
    if result._made.tests is None:
        remove([folder / TABLE])  # of a run that is replaced
    elif (folder / TABLE).resolve() == (read := result._made.table).resolve():
        raise InputError(f"{read}: the output would replace this table. Choose another --out.")
    else:
        _write_rows(folder / TABLE, result)
    return body(result)


def write_calibration(folder: Path, finished: Calibration) -> None:
    finished.save(folder, overwrite=True)


def body(result: Calibration) -> list[Section]:
    if result._made is None:
        return [Section("Factors", plots=[plots.of_groups(m["groups"]) for m in result.models])]
    return [Section("", rows=_inputs(result)), *_sections(result)]


def _write_rows(path: Path, result: Calibration) -> None:
    tests, models = result._made.tests, result.models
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


def _inputs(result: Calibration) -> list[tuple[str, str]]:
    options, tests = wording.options_of(result), result._made.tests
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
        ("Columns used", wording.columns_used(result.models)),
        *((label, text) for label, text in given.items() if text),
        *rows,
    ]


def _sections(result: Calibration) -> Iterator[Section]:
    tests = result._made.tests
    if result.between_models:
        lead = ["All on the same tests.", wording.split(result.between_models, "models")]
        yield Section("The models compared", lead, wording.model_table(result))
    for i, model in enumerate(result.models):
        prefix = f"{wording.short(model['name'])}: " if result.between_models else ""
        for section in _of_model(result, model, tests.predictions[i] if tests else None):
            yield replace(section, heading=prefix + section.heading)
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


def _of_model(result: Calibration, model: Figures, made: Prediction | None) -> Iterator[Section]:
    options, tests, groups = wording.options_of(result), result._made.tests, model["groups"]
    leads = [
        "Each γRd has its 95 % interval in brackets. The calculation below gives the formulas."
    ]
    leads += [wording.split(figures, among) for among, figures in model["variance"].items()]
    compared = [plots.of_groups(groups)] if len(groups) > 1 else []
    yield Section("Factors", leads, wording.factor_table(groups), plots=compared)
    if tests and made:
        yield _fit(tests, made, model)
        if model["diagnostics"]["trends"]:
            yield _trends(result._made.inputs, made, model["diagnostics"]["trends"])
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
    return Section("Trends", [lead], table, plots=pictures)
