"""The rows of a table that count as tests, with each model's prediction for them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.operations import Array
from ...inputs.tables import Skipped, Table, read_table
from ...inputs.tables.frame import table_of
from ...inputs.tables.table import Mask
from ...reliability.calibration.sample import FEWEST
from .models import Evaluated, call_rowwise, evaluate, function_of, labels_of, names_in
from .models.formulas import fold
from .options import Options

Functions = Mapping[str, Callable[..., Any]]

MOST_GROUPS = 200
NO_LABEL = "(empty)"
_NAMED = re.compile(r"\s*(\w[\w .:-]*?)\s*=(?!=)(.+)", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Prediction:
    name: str
    formula: str
    columns: tuple[str, ...]
    values: Array
    theta: Array


@dataclass(frozen=True, eq=False)
class Tests:
    """Arrays have an entry for each row that is used."""

    table: Table
    used: Mask  # of the table's rows
    rows: NDArray[np.int_]
    test_columns: tuple[str, ...]
    measured: Array
    predictions: list[Prediction]
    groups: NDArray[np.str_] | None
    series: NDArray[np.str_] | None
    skipped: list[Skipped]
    warnings: list[str]


def select(
    options: Options,
    folder: Path,
    functions: Functions,
    key: Callable[[str], str],
    frame: Any = None,
) -> Tests:
    """`key` gives an option's name as the user wrote it."""
    assert options.table is not None and options.test is not None and options.model
    reading = options.model_dump(include={"sheet", "header_row", "encoding"}, exclude_none=True)
    if frame is None:
        path, wanted = folder / options.table, names_in(options.test)
        table = read_table(path, columns=wanted, decimal=options.decimal, **reading)
    elif reading:
        raise InputError(f"{min(reading)}: this is for a file. Leave it out.")
    else:
        table = table_of(frame, options.decimal)
    rows = _Rows(table)
    if options.where is not None:
        condition = evaluate(table, options.where, rows.used, key("where"))
        rows.drop(condition.values == 0, f"does not meet {options.where}")
        rows.drop_unknown(condition, key("where"))
    test = evaluate(table, options.test, rows.used, key("test"))
    rows.drop_unknown(test, key("test"))
    models: dict[str, tuple[str, Evaluated]] = {}
    for text in options.model:
        named = None if table.matches(text) or text in functions else _NAMED.fullmatch(text)
        name, formula = (named[1], named[2].strip()) if named else (text, text)
        if name in models:
            raise InputError(f'{key("model")}: "{name}" is given twice. Name them: NAME=FORMULA.')
        if function := functions.get(text) or function_of(formula, folder, key("model")):
            model = call_rowwise(function, table, rows.used, key("model"))
        else:
            model = evaluate(table, formula, rows.used, key("model"))
        # For all models, so that they are compared on the same tests.
        rows.drop_unknown(model, f'the model "{name}"' if len(options.model) > 1 else "the model")
        models[name] = formula, model
    rows.require_positive(test, options.test, key("where"))
    for name, (_, model) in models.items():
        rows.require_positive(model, name, key("where"))
    rows.require_enough()

    used = rows.used
    labels = {
        option: np.array([label[:200] for label in labels_of(table, text, used, key(option))])
        for option, text in (("by", options.by), ("series", options.series))
        if text is not None
    }
    if "series" in labels and (blank := int((labels["series"][used] == "").sum())):
        rows.warnings.append(f"{blank} test(s) name no series, and count to the series above them.")
    for option, names in labels.items():
        rows.warnings += _spelt_twice(names[used].tolist(), key(option))[:3]
    predictions = [
        Prediction(name, formula, m.columns, m.values[used], test.values[used] / m.values[used])
        for name, (formula, m) in models.items()
    ]
    return Tests(
        table=table,
        used=used,
        rows=np.array(table.rows)[used],
        test_columns=test.columns,
        measured=test.values[used],
        predictions=predictions,
        groups=_groups(labels["by"][used], key("by")) if "by" in labels else None,
        series=_series(labels["series"], used, key("series")) if "series" in labels else None,
        skipped=sorted([*table.skipped, *rows.skipped], key=lambda skipped: skipped.row),
        warnings=[*table.warnings, *rows.warnings],
    )


class _Rows:
    """A row leaves only with a reason."""

    def __init__(self, table: Table) -> None:
        self.table, self.used = table, np.ones(len(table), bool)
        self.skipped: list[Skipped] = []
        self.warnings: list[str] = []

    def drop(self, rows: Mask, reason: str) -> int:
        leaving = np.flatnonzero(rows & self.used)
        self.skipped += [Skipped(self.table.rows[i], reason) for i in leaving]
        self.used = self.used & ~rows
        return len(leaving)

    def drop_unknown(self, found: Evaluated, what: str) -> None:
        self.warnings += found.warnings
        unknown = np.isnan(found.values)
        for name in found.columns:
            empty = np.isnan(self.table.numbers(name, needed=self.used))
            self.drop(unknown & empty, f'no value in "{name}"')
        if count := self.drop(unknown, f"{what} has no value"):
            self.warnings.append(
                f"{count} row(s) are left out because {what} has no value there, although their "
                "cells are filled. The factor does not cover such members."
            )

    def require_positive(self, found: Evaluated, text: str, where: str) -> None:
        wrong = np.flatnonzero(self.used & ~((found.values > 1e-50) & (found.values < 1e50)))
        if not len(wrong):
            return
        i, table = wrong[0], self.table
        place = f'{table.label}, row {table.rows[i]}: "{text[:80]}" gives'
        if found.is_column:
            place = f"{table.place(found.columns[0], i)}: it holds"
        more = f" So do {len(wrong) - 1} more rows." if len(wrong) > 1 else ""
        raise InputError(
            f"{place} {found.values[i]:g}, but a resistance must be greater than 0 and finite."
            f"{more} Correct it, leave it empty to skip the row, or choose rows with {where}."
        )

    def require_enough(self) -> None:
        if (count := int(self.used.sum())) < FEWEST:
            reasons = list(dict.fromkeys(skipped.reason for skipped in self.skipped))[:3]
            why = f" {len(self.skipped)} row(s) were left out: {'; '.join(reasons)}." * bool(
                reasons
            )
            raise InputError(
                f"{self.table.label}: only {count} test(s) can be used, and a calibration needs "
                f"at least three.{' '.join([why, *self.warnings])}".rstrip()
            )


def _spelt_twice(labels: list[str], place: str) -> list[str]:
    first: dict[str, str] = {}
    return [
        f'{place}: "{twin}" and "{label}" are kept apart. If they are one, spell them alike.'
        for label in dict.fromkeys(labels)
        if (twin := first.setdefault(fold(label), label)) != label
    ]


def _groups(labels: NDArray[np.str_], place: str) -> NDArray[np.str_]:
    if (count := len(np.unique(labels))) > MOST_GROUPS:
        raise InputError(
            f"{place}: this makes {count} groups, and the limit is {MOST_GROUPS}. Group by a "
            'condition, such as "d > 300", or name a column of test series as the series.'
        )
    return np.where(labels == "", NO_LABEL, labels)


def _series(labels: NDArray[np.str_], used: Mask, place: str) -> NDArray[np.str_]:
    """Databases often name a series in its first row only."""
    named = np.where(labels != "", np.arange(len(labels)), 0)
    labels = labels[np.maximum.accumulate(named)][used]
    if len(np.unique(labels)) < 2:
        raise InputError(
            f"{place}: all tests are of one series, so they cannot show how series differ. Leave "
            "this option out, and take the factor as one for that series."
        )
    return labels
