"""A study's table and report."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scipy.special import ndtri

from ...engine.store import TABLE
from ...inputs.sweep import flattened, shown
from ...inputs.tables import write_table
from ...tasks.study.result import StudyResult
from ..page import Section
from .charts import design_charts, search_chart
from .sizes import size_charts
from .wording import Row, summary, swept

_MOST_ROWS = 500  # in the report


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
    if effect := point.get("mesh_effect"):
        yield "mesh_factor", effect["factor"]
    yield from (item for item in flattened(point["outputs"]) if item[1] != {})
    yield from flattened({"at_failure": point["at_failure"]} if point.get("at_failure") else {})


def table(result: StudyResult) -> tuple[list[str], list[list[Any]]]:
    """The names of the columns, and a row for each point."""
    keys, points = swept(result), result.to_dict()["points"]
    fullest = sorted(points, key=lambda point: not point.get("design"))
    names = list(dict.fromkeys(name for point in fullest for name, _ in _columns(point)))

    def row(number: int, point: Row) -> list[Any]:
        values, own = point["values"], dict(_columns(point))
        # A category that only other points met has no share here.
        told = tuple(f"{k}.shares." for k, x in point["outputs"].items() if x.get("shares"))
        own = {name: 0.0 for name in names if name.startswith(told)} | own
        said = (" ".join(point["warnings"]), point.get("error"))
        return [number, *(_cell(values.get(k)) for k in keys), *map(own.get, names), *said]

    header = ["point", *keys, *names, "warnings", "error"]
    return header, [row(*item) for item in enumerate(points, 1)]


def write(result: StudyResult, folder: Path) -> list[Section]:
    write_table(folder / TABLE, *table(result))
    return body(result)


def body(result: StudyResult) -> list[Section]:
    sections = [Section(f"Against {k}", pictures=p) for k, p in design_charts(result.points)]
    if sizes := size_charts(result):
        sections.append(Section("What the failures are like", pictures=sizes))
    if result.design:
        bars = any(trial["pf_interval"] for trial in result.design["trials"])
        caption = f"Each trial of the search{', with its 95 % interval' * bars}."
        sections.append(Section("The search", pictures=[(search_chart(result.design), caption)]))
    rows = summary(result)
    leads = [f"The first {_MOST_ROWS}; {TABLE} has all."] * (len(rows) > _MOST_ROWS + 1)
    sections.append(Section("Points" if swept(result) else "Result", leads, rows[: _MOST_ROWS + 1]))
    hidden = {"format", "title", "description", "expected", "sweep", *swept(result)}
    hidden.add(result.case.get("design", {}).get("key", ""))
    case = {key: value for key, value in result.case.items() if key not in hidden}
    within = tuple(f"{key}." for key in hidden)
    common = [(k, shown(x)[:400]) for k, x in flattened(case) if not f"{k}.".startswith(within)]
    heading = "What the points have in common" if len(result.points) > 1 else "The case"
    return [*sections, Section(heading, table=[("Key", "Value"), *common])]
