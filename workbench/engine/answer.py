"""The numbers and sentences of one analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from ..base.documents import FORMAT, strict, versions


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The attributes are the keys of result.json, which docs/results.md describes."""

    status: Literal["converged", "not_converged"]
    method: str
    seed: int
    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    cov: float | None = None
    beta: float | None = None
    evaluations: int
    no_value: int = 0
    outputs: dict[str, dict[str, Any]]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = field(default=(), repr=False)
    curve: dict[str, Any] | None = field(default=None, repr=False)
    design_points: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    safety_formats: dict[str, dict[str, Any]] | None = field(default=None, repr=False)
    mesh_effect: dict[str, Any] | None = field(default=None, repr=False)
    at_failure: dict[str, dict[str, float]] | None = field(default=None, repr=False)
    fragility: dict[str, Any] | None = field(default=None, repr=False)
    lifetime: dict[str, Any] | None = field(default=None, repr=False)
    eurocode7: dict[str, Any] | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    case: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(default_factory=versions, repr=False)

    def document(self) -> dict[str, Any]:
        """Strict JSON. An infinite scale in the case is the text "inf"."""
        own = {f.name: strict(getattr(self, f.name)) for f in fields(self)}
        for key in ("mesh_effect", "at_failure", "fragility", "lifetime", "eurocode7"):
            if own[key] is None:
                del own[key]
        return {"format": FORMAT, **own, "case": strict(self.case, infinity="inf")}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Self:
        own = {f.name: document[f.name] for f in fields(cls) if f.name in document}
        for key in own.keys() & {"pf_interval", "warnings", "notes", "design_points", "points"}:
            own[key] = None if own[key] is None else tuple(own[key])
        return cls(**own)
