"""The [method] table, as one of the reliability library's methods."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from .. import reliability
from ..base.errors import InputError, at, did_you_mean
from ..base.objects import Given
from ..reliability import Method

DETERMINISTIC = "deterministic"
DEFAULT = "auto"


def _known(wanted: Any = None) -> dict[str, Any]:
    """The methods by name. To import only one, a class with the `wanted` name is tried first."""
    own = str(wanted).title().replace("_", "")
    if own in reliability.__all__ and wanted in (found := _methods([own])):
        return found
    return _methods(reliability.__all__)


def _methods(classes: Iterable[str]) -> dict[str, Any]:
    exported = [getattr(reliability, name) for name in classes]
    return {
        kind.name: kind
        for kind in exported
        if dataclasses.is_dataclass(kind) and hasattr(kind, "run") and hasattr(kind, "name")
    }


def settings_of(name: Any) -> list[str]:
    kind = _known(name).get(name) if isinstance(name, str) and name != DETERMINISTIC else None
    return [field.name for field in dataclasses.fields(kind) if field.init] if kind else []


def make_method(table: Mapping[str, Any]) -> Method | None:
    """The method, or None for a deterministic run."""
    settings = dict(table)
    name = settings.pop("name", DEFAULT)
    if isinstance(own := settings.get("object"), Given):
        for key in settings.keys() - {"object"}:
            raise InputError(f"method.{key}: a method of your own has its settings. Remove this.")
        return own.value  # type: ignore[no-any-return]
    if not isinstance(name, str) or (name != DETERMINISTIC and name not in _known(name)):
        hint = did_you_mean(str(name), [DETERMINISTIC, *_known()])
        raise InputError(f'method.name: unknown method "{name}". {hint}')
    keys = settings_of(name)
    for key in settings:
        if key not in keys and any(key in settings_of(other) for other in _known()):
            raise InputError(f'method.{key}: the method "{name}" would ignore this. Remove it.')
        if key not in keys:
            raise InputError(f"method.{key}: unknown key. {did_you_mean(key, ['name', *keys])}")
    if name == DETERMINISTIC:
        return None
    with at("method", keys):
        try:
            return _known(name)[name](**settings)  # type: ignore[no-any-return]
        except TypeError:
            raise ValueError("a setting has the wrong kind of value, such as a list.") from None
