"""Read a number from what a program wrote: JSON, a table or any text."""

import json
import re
from pathlib import Path, PurePath
from typing import Any, Self

from pydantic import model_validator

from ...base.errors import InputError
from ...base.text import decode
from ...inputs.case.section import Section

STDOUT, STDERR = "stdout.txt", "stderr.txt"


class Unreadable(Exception):
    pass


class Output(Section):
    file: str = STDOUT
    key: str | None = None  # dotted, in JSON
    column: str | None = None
    row: int | None = None
    pattern: str | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.key, self.column, self.pattern)) != 1:
            raise ValueError("give one of key (for JSON), column (for CSV) and pattern.")
        if self.row is not None and self.column is None:
            raise ValueError("row goes with column. Remove it.")
        if PurePath(self.file).anchor or ".." in PurePath(self.file).parts:
            raise ValueError("file must be inside the folder that the program runs in.")
        try:
            groups = 1 if self.pattern is None else re.compile(self.pattern).groups
        except re.error as error:
            raise ValueError(f"pattern is no regular expression: {error}.") from None
        if groups != 1:
            raise ValueError(r"pattern needs one group round the number, as in 'F = (\S+)'.")
        return self

    def read(self, folder: Path) -> float:
        path = folder / self.file
        try:
            if self.column is not None and path.is_file():
                return _number(self._cell(path, self.column))
            text = decode(path.read_bytes())[0]
        except FileNotFoundError:
            raise Unreadable(f"the program wrote no {self.file}.") from None
        except (OSError, InputError) as error:
            raise Unreadable(str(error).replace(str(path), self.file)) from None
        if self.pattern is not None:
            if not (found := re.findall(self.pattern, text.replace("\r\n", "\n"), re.MULTILINE)):
                raise Unreadable(f"nothing in {self.file} matches the pattern {self.pattern}")
            return _number(found[-1])
        try:
            value = json.loads(text)
            for part in re.findall(r"[^.\[\]]+", self.key or ""):
                value = value[int(part)] if isinstance(value, list) else value[part]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise Unreadable(f'{self.file} is not JSON with the key "{self.key}".') from None
        return _number(value)

    def _cell(self, path: Path, column: str) -> Any:
        from ...inputs.tables import read_table

        table = read_table(path, columns=[column])
        if table.skipped:
            # The last row that is left would pass for the answer of a program that broke off.
            raise Unreadable(f"row {table.skipped[0].row} of {self.file} is not a row of numbers.")
        try:
            return table.values(column)[-1 if self.row is None else self.row]
        except IndexError:
            raise Unreadable(f"{self.file} has only {len(table)} rows.") from None


def _number(value: Any) -> float:
    try:
        if isinstance(value, str):
            # Fortran writes 1.5D+03, and 1.5+103 where the exponent has three digits.
            value = re.sub(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))", "e", value.strip())
        if not isinstance(value, bool) and (number := float(value)) == number:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise Unreadable(f"{str(value)[:40]!r} is not a number.")
