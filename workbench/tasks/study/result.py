"""What a study returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ...engine.answer import Result

FAILED, PENDING = "failed", "pending"
_BULKY = ("format", "curve", "details", "case", "versions")


@dataclass(frozen=True, kw_only=True)
class StudyResult(Result):
    """Without a sweep, the numbers are those at the value that the design search found."""

    points: tuple[dict[str, Any], ...] = field(repr=False)
    design: dict[str, Any] | None = field(default=None, repr=False)


def brief(result: Mapping[str, Any]) -> dict[str, Any]:
    """Without what would make a study's memory grow with its points."""
    return {key: value for key, value in result.items() if key not in _BULKY}


def without_result(status: str, error: str | None = None) -> dict[str, Any]:
    nothing = dict.fromkeys(("method", "seed", "pf", "pf_interval", "cov", "beta"))
    empty = {"evaluations": 0, "no_value": 0, "outputs": {}, "warnings": [], "notes": []}
    return {"status": status, **nothing, **empty, "error": error}


def from_dict(document: Mapping[str, Any]) -> Result:
    own = {f.name: document[f.name] for f in fields(Result)}
    for key in ("pf_interval", "warnings", "notes", "design_points"):
        own[key] = None if own[key] is None else tuple(own[key])
    return Result(**own)


def gather(manifest: Mapping[str, Any], found: Sequence[Mapping[str, Any] | None]) -> StudyResult:
    points = [
        {"values": point["values"], **(result or without_result(PENDING))}
        for point, result in zip(manifest["points"], found, strict=True)
    ]
    case, statuses = manifest["case"], Counter(point["status"] for point in points)
    alone = points[0] if len(points) == 1 and not points[0]["values"] else {}
    states = {FAILED: "failed", "not_converged": "did not converge", PENDING: "are not finished"}
    warnings = [
        f"{statuses[status]} of {len(points)} points {text}."
        for status, text in states.items()
        if statuses[status] and (status == PENDING or not alone)
    ]
    warnings += _counted([[p["error"]] if p.get("error") else p["warnings"] for p in points])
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
        notes=tuple(_counted([point["notes"] for point in points])),
        case=case,
        versions=manifest["versions"],
        points=tuple(points),
    )


def _counted(texts: Sequence[Sequence[str]], most: int = 8) -> list[str]:
    """Each sentence once. Those that differ only in their figures are taken as one."""
    kinds: dict[str, dict[int, str]] = {}
    for number, sentences in enumerate(texts, 1):
        for text in sentences:
            kinds.setdefault("".join(filter(str.isalpha, text)), {})[number] = text
    lines = []
    for found in sorted(kinds.values(), key=len, reverse=True)[:most]:
        first, text = next(iter(found.items()))
        if len(found) == len(texts) and len(set(found.values())) == 1:
            lines.append(text)
        elif len(found) == 1:
            lines.append(f"At point {first}: {text}")
        else:
            lines.append(f"At {len(found)} points, such as point {first}: {text}")
    return lines + ["The points have more, which result.json lists."] * (len(kinds) > most)
