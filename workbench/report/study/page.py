"""A study in words, as a table and as a report."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scipy.special import ndtri

from ...base.folder import REPORT, write_text
from ...engine.store import TABLE
from ...inputs.sweep import flattened, shown
from ...inputs.tables import write_table
from ...tasks.study.result import FAILED, PENDING, StudyResult
from ..run.wording import label, probability

_MOST_ROWS = 500  # in the report

Row = Mapping[str, Any]


def _keys(result: StudyResult) -> list[str]:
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
    if not _keys(result):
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
        for name, output in point["outputs"].items():
            if output.get("value") is not None:
                row[label(name)] = f"{output['value']:.4g}"
        return row

    rows = [cells(number, point) for number, point in enumerate(result.points, 1)]
    names = list(dict.fromkeys(["point", *_keys(result), *(name for row in rows for name in row)]))
    body = [
        [*(row.get(name, "") for name in names), label(point["status"])]
        for row, point in zip(rows, result.points, strict=True)
    ]
    return [[*names, "status"], *body]


def _cell(value: Any) -> Any:
    return shown(value) if isinstance(value, list | dict | bool) else value


def _columns(point: Row) -> Iterator[tuple[str, Any]]:
    low, high = point["pf_interval"] or (None, None)
    yield "status", point["status"]
    if design := point.get("design"):
        ends = design["value_interval"] or (None, None)
        names = ("design_value", "design_lower", "design_upper")
        yield from zip(names, (design["value"], *ends), strict=True)
    yield from (("pf", point["pf"]), ("pf_lower", low), ("pf_upper", high), ("cov", point["cov"]))
    yield "beta", point["beta"]
    for name, p in (("beta_lower", high), ("beta_upper", low)):
        yield name, -float(ndtri(p)) if p is not None and 0 < p < 1 else math.nan
    yield from ((name, point[name]) for name in ("evaluations", "no_value", "method"))
    yield from flattened(point["outputs"])


def write_study(folder: Path, title: str, result: StudyResult) -> None:
    keys, points = _keys(result), result.points
    fullest = sorted(points, key=lambda point: not point.get("design"))
    names = list(dict.fromkeys(name for point in fullest for name, _ in _columns(point)))

    def row(number: int, point: Row) -> list[Any]:
        values, own = point["values"], dict(_columns(point))
        said = (" ".join(point["warnings"]), point.get("error"))
        return [number, *(_cell(values.get(k)) for k in keys), *map(own.get, names), *said]

    header = ["point", *keys, *names, "warnings", "error"]
    write_table(folder / TABLE, header, (row(*item) for item in enumerate(points, 1)))
    write_text(folder / REPORT, _page(title, result))


def _page(title: str, result: StudyResult) -> str:
    from ..page import render
    from ..run.page import Section
    from .charts import design_charts, search_chart

    sections = [Section(f"Against {k}", pictures=p) for k, p in design_charts(result.points)]
    if result.design:
        bars = any(trial["pf_interval"] for trial in result.design["trials"])
        caption = f"Each trial of the search{', with its 95 % interval' * bars}."
        sections.append(Section("The search", pictures=[(search_chart(result.design), caption)]))
    table = summary(result)
    lead = f"The first {_MOST_ROWS}; {TABLE} has all." if len(table) > _MOST_ROWS + 1 else ""
    sections.append(Section("Points" if _keys(result) else "Result", lead, table[: _MOST_ROWS + 1]))
    hidden = {"format", "title", "description", "expected", "sweep", *_keys(result)}
    hidden.add(result.case.get("design", {}).get("key", ""))
    case = {key: value for key, value in result.case.items() if key not in hidden}
    return render(
        "study",
        title=title,
        description=result.case.get("description", ""),
        result=result,
        answer=answer(result),
        figures=[("Method", result.method), ("Evaluations", f"{result.evaluations:,}")],
        inputs=[(key, shown(x)[:400]) for key, x in flattened(case) if key not in hidden],
        sections=sections,
        versions=result.versions,
    )
