"""The base of every table in a case file, and the kinds of value that they share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from ...base.errors import InputError, did_you_mean
from ...base.objects import Given


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)
    _folder: Path | None = None  # the case's, for a model whose files name others

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, table: Any) -> Any:
        # Before the other checks, since a misspelt key would also be reported as a missing one.
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                context = {"key": key, "hint": did_you_mean(str(key), cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", context)
        return table

    @classmethod
    def path_keys(cls) -> list[str]:
        return [name for name, field in cls.model_fields.items() if FILE in field.metadata]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _formula(value: Any) -> float | str:
    if isinstance(value, str) or (_is_number(value) and abs(value) < 1e308):
        return value if isinstance(value, str) else float(value)
    raise ValueError(f"must be a finite number or a formula in quotes, not {_shown(value)}.")


def _formulas(value: Any) -> Any:
    if isinstance(value, dict) and value:
        return {name: x if isinstance(x, Given) else _formula(x) for name, x in value.items()}
    return value if isinstance(value, Given) else _formula(value)


def _lengths(value: Any) -> Any:
    if isinstance(value, list):
        return [_lengths(item) for item in value]
    # JSON has no infinity, so the case in a result spells it as text.
    if value == "inf" or (_is_number(value) and value > 0):
        return math.inf if value == "inf" or value > 1e308 else float(value)
    raise ValueError(f"must be a length greater than 0, or one for each axis, not {_shown(value)}.")


Formula = Annotated[float | str, PlainValidator(_formula), PlainSerializer(lambda value: value)]
Formulas = Annotated[Any, PlainValidator(_formulas), PlainSerializer(lambda value: value)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Lengths = Annotated[Any, PlainValidator(_lengths), PlainSerializer(lambda value: value)]

FILE = "file"  # marks a key that names files, from the case file's folder
File = Annotated[str | None, FILE]
Files = Annotated[list[str] | None, FILE]

S = TypeVar("S", bound=Section)

_WANTED = {
    "float_type": "a number, without quotes or units",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "list_type": "a list in [brackets]",
    "greater_than": "greater than {gt:g}",
    "greater_than_equal": "{ge:g} or more",
    "less_than": "less than {lt:g}",
    "less_than_equal": "{le:g} or less",
    "literal_error": "{expected}",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
}


def validated(kind: type[S], table: Any, *place: str) -> S:
    """The table as a section, or an InputError for its first fault."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        fault = min(error.errors(), key=lambda e: e["type"] != "unknown_key")
    context = fault.get("ctx", {})
    path = [*place, *fault["loc"], *([context["key"]] if "key" in context else [])]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    raise InputError(f"{key}: {_message(fault, context)}" if key else _message(fault, context))


def _message(fault: Mapping[str, Any], context: Mapping[str, Any]) -> str:
    kind = fault["type"]
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "list_type" and isinstance(fault["input"], dict):
        return "must be a list of tables. Put its heading in [[double brackets]]."
    if kind in _WANTED:
        wanted = _WANTED[kind].format(**context).replace("'", '"')
        return f"must be {wanted}, not {_shown(fault['input'])}."
    return str(context["error"]) if kind == "value_error" else fault["msg"]


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    return (f'"{value}"' if isinstance(value, str) else repr(value))[:60]
