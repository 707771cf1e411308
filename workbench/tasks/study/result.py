"""What a study returns."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from ...base.documents import numeric
from ...base.errors import listed
from ...engine.store import Store
from ...inputs.sweep import described
from ..outcome import Outcome
from ..result import Result

FAILED, PENDING = "failed", "pending"
_BULKY = ("format", "curve", "details", "case")


@dataclass(frozen=True, kw_only=True)
class StudyResult(Result):
    """Without a sweep, the numbers are those at the value that the design search found."""

    points: tuple[dict[str, Any], ...] = field(repr=False)
    design: dict[str, Any] | None = field(default=None, repr=False)

    _kind, _main = "study", ""

    def _rows(self) -> Any:
        names, rows = Outcome._report().part(self, "page").table(self)
        return [dict(zip(names, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class Points:
    """What a study needs to be saved so that it can go on."""

    draft: dict[str, Any]
    opened: None = None

    def keep(self, store: Store, study: StudyResult) -> None:
        for point, found in zip(self.draft["points"], study.to_dict()["points"], strict=True):
            if found["status"] != PENDING:
                del found["values"]
                store.write(
                    store.name_of(point["fingerprint"]), {"versions": study.versions} | found
                )


def other_versions(
    each: Sequence[Mapping[str, str] | None], now: Mapping[str, str]
) -> list[tuple[int, str]]:
    """For each result that other versions gave: its place, and a sentence that says so."""
    said = []
    for place, known in enumerate(each):
        if known and numeric(known) != numeric(now):
            others = [
                f"{k} {x}"
                for k, x in numeric(known).items()
                if k != "betafield" and x != now.get(k)
            ]
            ran = " with ".join(
                filter(None, [f"Betafield {known['betafield']}", ", ".join(others)])
            )
            said.append((place, f"This was solved by {ran}. To solve it afresh, use --overwrite."))
    return said


def brief(result: Mapping[str, Any]) -> dict[str, Any]:
    """Without what would make a study's memory grow with its points."""
    return {key: value for key, value in result.items() if key not in _BULKY}


def without_result(status: str, error: str | None = None) -> dict[str, Any]:
    nothing = dict.fromkeys(("method", "seed", "pf", "pf_interval", "cov", "beta"))
    empty = {"evaluations": 0, "no_value": 0, "outputs": {}, "warnings": [], "notes": []}
    return {"status": status, **nothing, **empty, "error": error}


def gather(manifest: Mapping[str, Any], found: Sequence[Mapping[str, Any] | None]) -> StudyResult:
    points = [
        {"values": point["values"], **(result or without_result(PENDING))}
        for point, result in zip(manifest["points"], found, strict=True)
    ]
    ran: dict[str, list[int]] = {}
    others = dict(other_versions([point.get("versions") for point in points], manifest["versions"]))
    for place, point in enumerate(points):
        if place in others:
            ran.setdefault(others[place], []).append(place + 1)
        else:
            point.pop("versions", None)
    case, statuses = manifest["case"], Counter(point["status"] for point in points)
    alone = points[0] if len(points) == 1 and not points[0]["values"] else {}
    states = {FAILED: "failed", "not_converged": "did not converge", PENDING: "are not finished"}
    warnings = [
        f"{statuses[status]} of {len(points)} points {text}."
        for status, text in states.items()
        if statuses[status] and (status == PENDING or not alone)
    ]
    warnings += [
        f"At point{'s' * (len(at) > 1)} {_numbers(at)}: {text}" for text, at in ran.items()
    ]
    warnings += _counted(
        [[p["error"]] if p.get("error") else p["warnings"] for p in points], points
    )
    methods = dict.fromkeys(point["method"] for point in points if point["method"])
    return StudyResult(
        status="converged" if set(statuses) == {"converged"} else "not_converged",
        method=", ".join(methods),
        seed=case.get("seed", 1),
        pf=alone.get("pf"),
        pf_interval=alone.get("pf_interval"),
        cov=alone.get("cov"),
        beta=alone.get("beta"),
        design=alone.get("design"),
        evaluations=sum(point["evaluations"] for point in points),
        no_value=sum(point["no_value"] for point in points),
        outputs=alone.get("outputs", {}),
        warnings=(*manifest["warnings"], *warnings),
        notes=tuple(_counted([point["notes"] for point in points], points)),
        case=case,
        versions=manifest["versions"],
        points=tuple(points),
    )


def _numbers(numbers: Iterable[int]) -> str:
    """With runs of them as first–last."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    return listed([f"{r[0]}–{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs], 30)


def _counted(
    texts: Sequence[Sequence[str]], points: Sequence[Mapping[str, Any]], most: int = 8
) -> list[str]:
    """Each sentence once. Those that differ only in their figures are taken as one."""
    kinds: dict[str, dict[int, str]] = {}
    for number, sentences in enumerate(texts, 1):
        for text in sentences:
            kinds.setdefault("".join(filter(str.isalpha, text)), {})[number] = text
    lines = []
    for found in sorted(kinds.values(), key=len, reverse=True)[:most]:
        first, text = next(iter(found.items()))
        alike, one = (
            len(set(found.values())) == 1,
            f"point {first} ({described(points[first - 1]['values'])[:120]})",
        )
        if alike and len(found) == len(texts):
            lines.append(text)
        elif len(found) == 1:
            lines.append(f"At {one}: {text}")
        elif alike:
            lines.append(f"At points {_numbers(found)}: {text}")
        else:
            others = _numbers(list(found)[1:])
            lines.append(f"At {one}: {text} The like holds at {others}, with other figures.")
    return lines + ["The points have more, which result.json lists."] * (len(kinds) > most)
