"""What a calibration takes: the same for the command, a case file's [calibration] and Python."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ...base.errors import InputError, at
from ...inputs.case.section import Section
from ...reliability.calibration import MODEL_CODE_PRIOR, Prior, Situation
from ...reliability.calibration.factors import ALPHA, BETA

MODEL_CODE = "model_code"


class Summary(Section):
    name: str = "all"
    n: Annotated[int, Field(ge=3, le=10**9)]
    mean: Annotated[float, Field(gt=0)]
    cov: Annotated[float, Field(ge=0, le=3)]


class _OfTable(Section):
    """The keys that summary statistics stand for."""

    table: str | None = None
    test: str | None = None
    model: list[str] | None = None
    by: str | None = None
    series: str | None = None
    where: str | None = None
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None


class Options(_OfTable):
    summary: list[Summary] | None = None
    alpha: Annotated[float, Field(gt=0, le=1)] = ALPHA
    beta: Annotated[float, Field(gt=0, le=8)] = BETA
    prior: str | None = None
    basic_cov: Annotated[float, Field(ge=0, le=3)] = 0.0
    load_ratios: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    situation: dict[str, float] | None = None

    @field_validator("model", mode="before")
    @classmethod
    def _one_or_several(cls, model: Any) -> Any:
        return [model] if isinstance(model, str) else model

    def check(self) -> None:
        """Find the faults between keys. Each message begins with a key."""
        if self.summary:
            for key in _OfTable.model_fields:
                if getattr(self, key) is not None:
                    raise InputError(f"{key}: summary statistics stand for the table. Give one.")
        elif self.table is None:
            raise InputError("table: name a table of tests, or give the tests' n, mean and cov.")
        elif self.test is None:
            raise InputError("test: name the column of measured resistances.")
        elif not self.model:
            raise InputError(
                'model: name a column or a formula, or give "1" if the test column is θ itself.'
            )
        if self.situation and not self.load_ratios:
            raise InputError("situation: this would be ignored without load ratios. Add them.")
        self.prior_law()
        self.situations()

    def prior_law(self) -> Prior | None:
        if self.prior is None:
            return None
        if self.prior.lower().replace("-", "_") == MODEL_CODE:
            return MODEL_CODE_PRIOR
        try:
            return Prior(*map(float, self.prior.split(",")))
        except (TypeError, ValueError):
            raise InputError(
                f'prior: must be {MODEL_CODE}, or m′, s′, n′ and ν′ of ln θ as in "0,0.1,2,6", '
                f'with the last three not negative; not "{self.prior[:60]}".'
            ) from None

    def situations(self) -> list[Situation]:
        keys = set(Situation.__annotations__) - {"_", "load_ratio", "weight", "basic_cov"}
        for key in set(self.situation or ()) - keys:
            raise InputError(f'situation: unknown key "{key}". Use {", ".join(sorted(keys))}.')
        with at("situation"):
            shared = {"basic_cov": self.basic_cov, **(self.situation or {})}
            return [Situation(ratio, **shared) for ratio in self.load_ratios or ()]


class Expected(Section):
    """Known figures, by group and then by key. Only readers and tests see them."""

    source: str
    groups: dict[str, dict[str, float]]


class CalibrationCase(Section):
    format: Literal[1] = 1
    title: str = ""
    description: str = ""
    calibration: Options
    expected: Expected | None = None
