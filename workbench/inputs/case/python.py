"""Python's own values in a case, as those that a case file would have."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...base.errors import InputError, did_you_mean
from ...base.objects import Given


def plain(value: Any, key: str = "") -> Any:
    """A copy with only TOML's types, and `Given` for functions. `key` is its dotted place."""
    if isinstance(value, str | int | float | Given) and not hasattr(value, "item"):
        return value
    if key == "method" and callable(getattr(value, "run", None)):
        return _method(value)
    if key.startswith("variables.") and key.count(".") == 1 and hasattr(value, "cdf"):
        value = {"distribution": value}
    if key == "model" and callable(value):
        value = {"function": value}
    if isinstance(value, Mapping):
        table = {str(name): item for name, item in value.items() if item is not None}
        if key and hasattr(table.get("distribution"), "cdf"):
            table |= _law(table["distribution"], key)
        if key == "model" and callable(table.get("function")):
            table.setdefault("type", "python")
        return {name: plain(item, f"{key}.{name}".lstrip(".")) for name, item in table.items()}
    if isinstance(value, list | tuple | range):
        return [
            plain(item, key.removeprefix("sweep.") + "[]" * ("sweep." not in key)) for item in value
        ]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "columns"):
        return plain(value.to_dict("records") if key == "sweep.points" else value.to_numpy(), key)
    if hasattr(value, "tolist"):
        return plain(value.tolist(), key)
    return Given(value) if callable(value) else value


def plain_changes(changes: Mapping[str, Any] | None) -> dict[str, Any]:
    return {key: plain(value, key) for key, value in (changes or {}).items()}


def checked_options(kind: Any, given: dict[str, Any]) -> Any:
    """A command's options, from a function's arguments."""
    wanted: dict[str, Any] = {field.name: field.type for field in dataclasses.fields(kind)}
    for name, value in given.items():
        if name not in wanted:
            raise InputError(f"{name}: unknown argument. {did_you_mean(name, wanted)}")
        try:
            given[name] = TypeAdapter(wanted[name]).validate_python(value)
        except ValidationError as error:
            raise InputError(
                f"{name}: {error.errors()[0]['msg']}, not {repr(value)[:60]}."
            ) from None
    return kind(**given)


def _method(method: Any) -> dict[str, Any]:
    if isinstance(method, type):
        raise InputError(f"method: this is the class. Make one of it: {method.__name__}().")
    name = str(getattr(method, "name", type(method).__name__))
    if not type(method).__module__.startswith("betafield.reliability."):
        return {"name": name, "object": Given(method)}
    fields = ((f, getattr(method, f.name)) for f in dataclasses.fields(method) if f.init)
    return {"name": name, **{f.name: plain(x) for f, x in fields if not _same(x, f.default)}}


def _same(value: Any, default: Any) -> bool:
    return value is None or (type(value) is type(default) and bool(value == default))


def _law(frozen: Any, key: str) -> dict[str, Any]:
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    known = getattr(stats, str(getattr(family, "name", "")), None)
    if (
        family is frozen
        or not isinstance(family, stats.rv_continuous)
        or type(known) is not type(family)
    ):
        raise InputError(
            f"{key}: give one of SciPy's named continuous laws with its parameters, such as "
            "scipy.stats.lognorm(0.2, scale=30)."
        )
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    # A case holds finite numbers, and an end that far out is as good as none.
    given = {
        name: min(max(x, -1e30), 1e30) if isinstance(x, float) else x for name, x in given.items()
    }
    return {"distribution": family.name, "parameters": {"loc": 0.0, "scale": 1.0} | given}
