"""Changes to a case by dotted key, as --set makes them."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from ...base.errors import InputError, did_you_mean

# Two ways to say one thing. A change cannot delete a key, so setting one replaces the other.
_ALTERNATIVES = {"cov": "std", "std": "cov", "scale": "length", "length": "scale"}
_OF_NAMES = (["formulas"], ["given"], ["characteristic"])  # whose keys are a user's own


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, or else a bare word."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {setting}: write KEY=VALUE, such as --set method.samples=2000.")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text
    return key, value


def changed(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the tables with the changes. List items are `soil[0]` or `soil.0`."""
    result = copy.deepcopy(dict(tables))
    for key, value in changes.items():
        *path, last = re.sub(r"\[(\d+)\]", r".\1", key).split(".")
        holder: Any = result
        for part in path:
            holder, place = _step(holder, part, key)
            holder = holder.setdefault(place, {}) if isinstance(holder, dict) else holder[place]
        holder, place = _step(holder, last, key)
        holder[place] = value
        other = _ALTERNATIVES.get(last) if path[-1:] not in _OF_NAMES else None
        if other and key.removesuffix(last) + other not in changes:
            holder.pop(other, None)
    _require_known_variables(tables.get("variables"), result.get("variables"))
    if any(key.split(".")[0] not in ("method", "seed", "title") for key in changes):
        result.pop("expected", None)
    return result


def _require_known_variables(before: Any, after: Any) -> None:
    """A change may add a variable, but one that gets no law is a misspelt name."""
    if before and isinstance(before, dict) and isinstance(after, dict):
        for name, table in after.items():
            is_new = name not in before and isinstance(table, dict)
            if is_new and not table.keys() & {"distribution", "calibration"}:
                raise InputError(
                    f"variables.{name}: the case has no such variable, and a new one needs a "
                    f"distribution. {did_you_mean(name, before)}"
                )


def _step(holder: Any, part: str, key: str) -> tuple[Any, str | int]:
    if isinstance(holder, list):
        if part.isdecimal() and len(part) < 10 and int(part) < len(holder):
            return holder, int(part)
        if part.isdecimal() or len(holder) != 1:
            last = len(holder) - 1
            raise InputError(f'{key[:200]}: "{part[:40]}" must be a position from 0 to {last}.')
        holder = holder[0]
    if not isinstance(holder, dict) or not part:
        raise InputError(f'{key}: there is no table to hold "{part}". Check the dotted key.')
    return holder, part
