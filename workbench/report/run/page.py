"""The files of a finished run."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...base.cores import Workers
from ...base.folder import REPORT, remove, replacing
from ...base.operations import Array
from ...inputs.sweep import flattened, shown
from ...models.base import Charting, View
from ...problem.analysis import Analysis
from ...problem.describe import describe
from ...problem.evaluator import Evaluator
from ...tasks.result import Result
from ..page import Section
from . import charts, eurocode, fragility, lifetime, wording
from .safety import report_table

_MESH_FILES = ("failure-1.vtu", "failure-2.vtu", "failure-3.vtu", "mean.vtu")


def write(result: Result, folder: Path) -> list[Section] | None:
    if opened := result._made and result._made.open(result.versions):
        # An overwritten run may have had more of them.
        remove(folder / name for name in _MESH_FILES)
        names = _MESH_FILES if len(result._made.failures) else _MESH_FILES[-1:]
        for name, view in zip(names, opened[1], strict=False):
            if (mesh := view.mesh()) is not None:
                with replacing(folder / name) as partial:
                    mesh.write(partial, "vtu")
    return _body(result, opened)


def body(result: Result) -> list[Section] | None:
    return _body(result, result._made and result._made.open(result.versions))


def _body(result: Result, opened: Any) -> list[Section] | None:
    if not opened and result._home is not None and (result._home / REPORT).exists():
        return None
    return list(_sections(result, *(opened or (None, ()))))


def _sections(
    result: Result, analysis: Analysis | None, views: Sequence[View]
) -> Iterator[Section]:
    if analysis is None:
        lead = "The model could not be built again as it was, so it is not drawn."
        yield Section(
            "The case", [lead], rows=[(k, shown(x)[:400]) for k, x in flattened(result.case)]
        )
    else:
        yield Section("Inputs, as understood", rows=describe(analysis.problem))
    if result.fragility:
        yield fragility.section(result.fragility, bool(result.case.get("observations")))
    if result.lifetime:
        yield lifetime.section(result.lifetime)
    if result.eurocode7:
        yield eurocode.section(result.eurocode7)
    if result.safety_formats:
        lead = "Each analysis has these strengths throughout, and other variables at their means."
        yield Section("Safety formats", [lead], report_table(result.safety_formats))
    if analysis and (measured := analysis.problem.measured):
        from ..measured import measured_figures  # it brings the readers of soundings

        pictures = [(figure, caption) for _, figure, caption in measured_figures(measured)]
        yield Section("What the measurements tell", pictures=pictures)
    if pictures := [(view.figure(), view.caption) for view in views]:
        if len(result._made.failures):
            lead = "Typical failures among the samples, from a small one to a large one."
            yield Section("How it fails", [lead] * (len(pictures) > 1), pictures=pictures)
        else:
            yield Section("With the variables at their means", pictures=pictures)
    model = analysis and analysis.problem.model
    if isinstance(model, Charting) and result.samples and (view := model.chart(result.samples)):
        yield Section("What the samples look like", pictures=[(view.figure(), view.caption)])
    if result.curve and len(result.curve["value"]) > 1:
        caption = "The band holds the probability at each value with 95 % confidence."
        heading = f"Probability against {wording.label(result.curve['of'])}"
        pictures = [(charts.probability_curve(result, result.curve), caption)]
        table = _curve_table(result.curve, wording.label_with_unit(result, result.curve["of"]))
        yield Section(heading, table=table, pictures=pictures)
    if analysis and analysis.method is not None and analysis.problem.variables.dimension == 2:
        yield _plane(analysis, result, result._made.failures)
    if len(cut_sets := result.details.get("cut_sets", ())) > 1:
        yield _modes(cut_sets, result.details.get("ditlevsen", ()))
    if result.design_points:
        yield _design_points(result.design_points)
    history = [step for step in result.details.get("history", ()) if step.get("pf")]
    if len(history) > 2:
        caption = "The estimate as the evaluations grew, with the band that its CoV implies."
        yield Section("Convergence", pictures=[(charts.convergence(history), caption)])


def _modes(cut_sets: Sequence[dict[str, Any]], bounds: Sequence[float]) -> Section:
    table = [["Failure of", "Probability", "95 % interval", "Share"]]
    for cut in cut_sets:
        interval = " to ".join(map(wording.probability, cut["interval"] or ()))
        share = "" if cut["share"] is None else f"{100 * cut['share']:.0f} %"
        table.append([" and ".join(cut["modes"]), wording.probability(cut["pf"]), interval, share])
    lead = f"Ditlevsen's bounds from these are {' and '.join(map(wording.probability, bounds))}."
    return Section("Failure modes", [lead] * bool(bounds), table)


def _curve_table(curve: dict[str, Any], name: str) -> list[list[str]]:
    """The curve at round values, from about its median into the tail. Empty if it has no tail."""
    value, *columns = np.array(
        [curve[k] for k in ("value", "probability", "lower", "upper")], float
    )
    tail = value[(columns[0] > 0) & (columns[0] < 0.6)]
    if len(tail) < 10:
        return []
    ticks = np.round(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(tail.min(), tail.max()), 12)
    ticks, order = ticks[(ticks >= tail.min()) & (ticks <= tail.max())], np.argsort(value)
    logs = [np.interp(ticks, value[order], np.log(c[order].clip(1e-300))) for c in columns]
    rows = [[name, f"Probability {curve['side']} it", "95 % interval"]]
    for tick, shares in zip(ticks, np.exp(logs).T, strict=True):
        p, lower, upper = (wording.probability(x * (x > 1e-200)) for x in shares)
        rows.append([f"{tick + 0:g}", p, f"{lower} to {upper}"])
    return rows


def _plane(analysis: Analysis, result: Result, failures: Array) -> Section:
    problem = analysis.problem
    names = [
        name if columns.stop - columns.start == 1 else f"{name}[{i}]"
        for name, columns in problem.variables.columns.items()
        for i in range(columns.stop - columns.start)
    ]
    evaluate = Evaluator(problem, Workers()).evaluate
    points = [point["u"] for point in result.details.get("design_points", ())]
    figure = charts.limit_state_plane(
        None if problem.model else lambda u: evaluate(u).g,
        names,
        failures.reshape(-1, 2),
        np.array(points, float).reshape(-1, 2),
    )
    caption = "In standard normal space, where the likeliest failures lie nearest the centre."
    return Section("The failure domain", pictures=[(figure, caption)])


def _design_points(points: Sequence[dict[str, Any]]) -> Section:
    def brief(value: Any) -> str:
        if isinstance(value, dict):
            return f"{value['least']:.4g} to {value['most']:.4g}"
        return ", ".join(f"{x:.4g}" for x in np.atleast_1d(value))

    points = points[:6]
    table = [
        ["", *(f"Point {i + 1}" for i in range(len(points)))],
        ["Reliability index", *(f"{point['beta']:.3f}" for point in points)],
        *([name, *(brief(p["values"][name]) for p in points)] for name in points[0]["values"]),
    ]
    caption = "Each variable's share of the variance of g, at the first design point."
    several = len(points[0]["importance"]) > 1
    pictures = [(charts.importance(points[0]["importance"]), caption)] if several else []
    lead = "The likeliest ways to fail."
    if points[0].get("fitted"):
        lead = "The likeliest way to fail, on a surface through the failures that were found."
    return Section("Design points", [lead], table, pictures)
