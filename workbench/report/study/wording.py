"""A study in words and as a table."""

from collections.abc import Mapping
from typing import Any

from ...inputs.sweep import shown
from ...tasks.study.result import FAILED, PENDING, StudyResult
from ..page import Page, Section
from ..run.wording import label, named_shares, probability

_SHOWN_POINTS = 60

Row = Mapping[str, Any]


def head(result: StudyResult, plain: bool) -> Page:
    figures = [("Method", result.method), ("Evaluations", f"{result.evaluations:,}")]
    table = summary(result, plain=plain) if 1 < len(result.points) <= _SHOWN_POINTS else []
    return Page(
        title=result.case.get("title") or result._name,
        description=result.case.get("description", ""),
        answers=[answer(result)],
        sure=result.status == "converged",
        rows=figures if result.evaluations and not plain else [],
        sections=[Section("", table=table)],
        warnings=result.warnings,
        notes=result.notes,
    )


def swept(result: StudyResult) -> list[str]:
    return list(dict.fromkeys(key for point in result.points for key in point["values"]))


def answer(result: StudyResult) -> str:
    total = len(result.points)
    statuses = [point["status"] for point in result.points]
    if design := result.design:
        if design["value"] is None:
            return f"No value of {design['key']} was found for a target of {design['beta']:g}."
        unsure = "" if result.status == "converged" else "Not converged. "
        needed = f"{design['key']} = {_found(design)}"
        return f"{unsure}A reliability index of {design['beta']:g} needs {needed}."
    if not swept(result):
        return "The run is not finished." if PENDING in statuses else "The run failed."
    done, sure = (
        total - statuses.count(PENDING) - statuses.count(FAILED),
        statuses.count("converged"),
    )
    return (
        f"{done} of {total} points {'is' if done == 1 else 'are'} done, and {sure} "
        f"{'has' if sure == 1 else 'have'} converged."
    )


def _found(design: Row) -> str:
    if design["value"] is None:
        return "not found"
    ends = design["value_interval"]
    interval = f" (95 % interval about {ends[0]:.4g} to {ends[1]:.4g})" if ends else ""
    return f"{design['value']:.4g}{interval}"


def summary(result: StudyResult, *, plain: bool = False) -> list[list[str]]:
    """A header, and a row for each point, to be read."""
    has_intervals = any(point["pf_interval"] for point in result.points)

    def cells(number: int, point: Row) -> dict[str, str]:
        row = {"point": str(number), **{key: shown(x) for key, x in point["values"].items()}}
        if design := point.get("design"):
            row[design["key"]] = _found(design)
        if point["pf"] is not None:
            row["pf"] = probability(point["pf"], plain=plain)
            if has_intervals:
                ends = (probability(p, plain=plain) for p in point["pf_interval"] or ())
                row["95 % interval"] = " to ".join(ends)
            row["beta" if plain else "β"] = "" if point["beta"] is None else f"{point['beta']:.2f}"
        if effect := point.get("mesh_effect"):
            row["mesh factor"] = f"{effect['factor']:.2f}"
        for name, output in point["outputs"].items():
            if output.get("value") is not None:
                row[label(name)] = output.get("name") or f"{output['value']:.4g}"
            elif output.get("shares"):
                row[label(name)] = named_shares(output["shares"])
        return row

    rows = [cells(number, point) for number, point in enumerate(result.points, 1)]
    names = list(dict.fromkeys(["point", *swept(result), *(name for row in rows for name in row)]))
    body = [
        [*(row.get(name, "") for name in names), label(point["status"])]
        for row, point in zip(rows, result.points, strict=True)
    ]
    return [[*names, "status"], *body]
