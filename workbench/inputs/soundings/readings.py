"""From a file's columns to a sounding: the depths, and the checks that all formats share."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from .sounding import Array, Sounding

# No cone bears more, in MPa; and no sounding goes deeper, in m.
_STRONGEST, _DEEPEST = 200.0, 500.0
_LARGEST = 1e100
_IN_FORMULAS = ("length", "fs", "u2", "su")
USUAL_VOIDS = (-999.0, -9999.0, -99999.0, -999999.0, -9999999.0, -999.25, -32768.0)


def assemble(
    name: str,
    file: str,
    columns: dict[str, Array],
    lines: list[int],
    warnings: list[str],
    **facts: Any,
) -> Sounding:
    """`columns` are in a sounding's units, and have `depth` or `length`."""
    columns = dict(columns)
    void = np.full(len(lines), np.nan)
    depth, qc = columns.pop("depth", void), columns.pop("qc", void)
    raw = Sounding(name, file, depth, qc, np.array(lines, dtype=np.int64), columns, **facts)
    _check_sizes(raw)
    depth = _downwards(depth)
    length = void
    if "length" in columns:
        length = columns["length"] = _downwards(columns["length"])
    if (missing := np.isnan(depth) & np.isnan(length)).any():
        place = raw.place(int(missing.argmax()))
        raise InputError(f"{place}: this reading has no depth. Give it one, or remove the line.")
    for values in (length, depth):
        _check_order(raw, values)
    depth = _vertical(depth, length, _inclination(columns))
    if depth[-1] > _DEEPEST:
        raise InputError(
            f"{raw.place(len(depth) - 1)}: a depth of {depth[-1]:g} m is beyond any sounding. "
            "Correct the value, or the column's unit."
        )
    _check_resistance(raw)
    repeats = _repeats(raw, depth if np.isnan(length).any() else length)
    return replace(raw, depths=depth, warnings=(*warnings, *repeats))


def register_order(key: Array, file: str, lines: list[int]) -> tuple[NDArray[np.intp], list[str]]:
    """The Dutch register does not keep its records in the order of their depths."""
    if not (back := np.diff(key) < 0).any():
        return np.arange(len(key)), []
    i = int(back.argmax()) + 1
    return np.argsort(key, kind="stable"), [
        f"{file}, line {lines[i]}, record {i + 1}: the depths are out of order, {key[i]:g} m "
        f"after {key[i - 1]:g} m, as happens in the register's files. The readings were sorted."
    ]


def _downwards(values: Array) -> Array:
    """Older files count depth as negative."""
    known = values[~np.isnan(values)]
    negative = len(known) and np.median(known) < 0 and known[-1] <= known[0]
    return 0.0 - values if negative else values


def _check_sizes(raw: Sounding) -> None:
    """Before any arithmetic, which would overflow."""
    used = {name: values for name, values in raw.columns.items() if name in _IN_FORMULAS}
    for name, values in {"depth": raw.depths, **used}.items():
        for i in np.flatnonzero(np.abs(values) > _LARGEST).tolist():
            raise InputError(
                f"{raw.place(i)}: {values[i]:g} is beyond any {name} of a sounding. If it stands "
                "for a void, declare it as one or leave it empty."
            )


def _check_order(raw: Sounding, values: Array) -> None:
    known = np.flatnonzero(~np.isnan(values))
    if (back := np.diff(values[known]) < 0).any():
        before, after = known[back.argmax() :][:2]
        raise InputError(
            f"{raw.place(after)}: the depths are out of order: {values[after]:g} m follows "
            f"{values[before]:g} m. Correct the depth, or sort the readings from the top down; "
            "if another sounding starts here, give it a name or a file of its own."
        )


def _inclination(columns: dict[str, Array]) -> Array | None:
    """From the vertical, in radians: as given, or from its two perpendicular parts."""
    if "inclination" in columns and not np.isnan(columns["inclination"]).all():
        return np.radians(columns["inclination"])
    if "inclination_1" in columns and "inclination_2" in columns:
        parts = (np.tan(np.radians(columns[f"inclination_{k}"])) for k in (1, 2))
        return np.arctan(np.hypot(*parts))
    return None


def _vertical(depth: Array, length: Array, inclination: Array | None) -> Array:
    """The file's depths, or else Σ cos α Δl. A void depth follows the penetration length."""
    known = ~np.isnan(depth)
    if known.all():
        return depth
    if (both := known & ~np.isnan(length)).any():
        shortfall = np.interp(length, length[both], (length - depth)[both])
        return np.maximum.accumulate(np.where(known, depth, length - shortfall))
    length = np.where(known, depth, length)
    if inclination is None or not (read := np.abs(inclination) < np.pi / 2).any():
        return length
    cosine = np.cos(np.interp(length, length[read], inclination[read]))
    return length[0] + np.append(0.0, np.cumsum(np.diff(length) * cosine[1:]))


def _check_resistance(raw: Sounding) -> None:
    given = [raw.qc, *(raw.columns[key] for key in ("qt", "su") if key in raw.columns)]
    if all(np.isnan(values).all() for values in given):
        raise InputError(
            f"{raw.label} has no cone resistance, here or below. "
            "Check the columns, or leave this sounding out."
        )
    for values in (raw.qc, raw.columns.get("qt", raw.qc)):
        if (beyond := np.abs(values) > _STRONGEST).any():
            i = int(beyond.argmax())
            raise InputError(
                f"{raw.place(i)}: a cone resistance of {values[i]:g} MPa is beyond any cone. If "
                'the column is in another unit, say so in its heading, as in "qc (kPa)". If the '
                "value stands for a void, declare it as one or leave it empty."
            )


def _repeats(raw: Sounding, along: Array) -> list[str]:
    """A rig that pauses records one depth twice. Both readings are kept."""
    if not len(again := np.flatnonzero(np.diff(along) == 0) + 1):
        return []
    more = f", as do {len(again) - 1} more readings" if len(again) > 1 else ""
    return [f"{raw.place(again[0])}: repeats the depth of the reading before it{more}."]
