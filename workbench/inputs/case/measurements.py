"""The keys of [[measurements]], which condition a field."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from .section import Pair, Section


class SoundingSection(Section):
    file: str
    name: str | None = None
    x: float | None = None
    offset: float | None = None
    surface: float | None = None
    columns: dict[str, str] | None = None
    decimal: Literal["point", "comma"] | None = None


class MeasurementsSection(Section):
    of: str
    use: bool = True
    noise_cov: Annotated[float, Field(ge=0, le=2)] | None = None
    noise_std: Annotated[float, Field(ge=0)] | None = None
    points: list[list[float]] | None = None
    table: str | None = None
    soundings: list[SoundingSection] | None = None
    line: Annotated[list[Pair], Field(min_length=2, max_length=2)] | None = None
    depths: Pair | None = None
    levels: Pair | None = None
    nkt: Annotated[float, Field(gt=0)] | None = None
    unit_weight: Annotated[float, Field(ge=0)] | None = None

    @field_validator("soundings", mode="before")
    @classmethod
    def _files_alone(cls, given: Any) -> Any:
        listed = [given] if isinstance(given, str) else given
        if not isinstance(listed, list):
            return given
        return [{"file": item} if isinstance(item, str) else item for item in listed]

    @property
    def files(self) -> list[str]:
        return [*([self.table] if self.table else []), *(s.file for s in self.soundings or ())]

    def in_one_folder(self) -> dict[str, Any]:
        """The table, for a machine that has all its files beside each other."""
        table = self.model_dump(exclude_none=True)
        if self.table:
            table["table"] = Path(self.table).name
        for sounding in table.get("soundings", ()):
            sounding["file"] = Path(sounding["file"]).name
        return table
