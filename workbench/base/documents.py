"""Values as strict JSON, fit to be stored and sent."""

import json
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from platform import python_version
from typing import Any

FORMAT = 1


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    from importlib.metadata import version

    packages = ("betafield", "numpy", "scipy", "numba", "scikit-fem")
    return {"python": python_version(), **{name: version(name) for name in packages}}


def numeric(known: Mapping[str, str]) -> dict[str, str]:
    """The versions that may change a number."""
    return {name: number for name, number in known.items() if name != "python"}


def strict(value: Any, infinity: str | None = None) -> Any:
    """A copy with only JSON's types, and None for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item, infinity) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item, infinity) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return infinity if value == math.inf else None
    return value if isinstance(value, str | int | float | None) else repr(value)


def as_json(document: Any) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def folders_in(value: Any) -> Iterator[str]:
    """The folders of this machine that the texts in it name as a file's place."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from folders_in(item)
    elif isinstance(value, str | os.PathLike) and os.path.isabs(value):
        folder = os.path.dirname(value)
        if os.path.isdir(folder) and folder != os.path.dirname(folder):
            yield from (folder, os.path.normpath(folder))


def portable(value: Any, folders: Collection[str]) -> Any:
    """A copy of a strict value, in whose texts a file in one of these folders has only its name."""
    if not folders:
        return value
    known = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w./\\])({known})[/\\]")

    def copy(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: copy(part) for key, part in item.items()}
        if isinstance(item, list):
            return list(map(copy, item))
        return pattern.sub("", item) if isinstance(item, str) else item

    return copy(value)
