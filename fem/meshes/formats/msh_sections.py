"""The sections of a Gmsh file, and their numbers, whether those are text or binary."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..cells import Indices
from ..mesh import Array
from .raw import decoded, no_mesh

_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.MULTILINE)
_FORMAT = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d+)?)\s+([01])\s+([48])[ \t\r]*\n")
_AGAIN = "Save the mesh again from Gmsh."


class Section(NamedTuple):
    name: str
    body: bytes
    line: int  # on which the body starts


class Format(NamedTuple):
    version: float
    types: dict[str, np.dtype] | None  # of a binary file's "int", "size" and "real"


def sections_of(data: bytes) -> tuple[Format, list[Section]]:
    if not ((found := _FORMAT.search(data)) and found[2] == b"1"):
        data = decoded(data).encode("utf-8", "replace")
        found = _FORMAT.search(data)
    if not found:
        raise no_mesh("it has no $MeshFormat, with which Gmsh begins a file")
    if int(version := float(found[1])) not in (2, 4) or version > 4.1:
        raise ValueError(f"it is in the format MSH {version:g}. Save it as MSH 4.1 or 2.2.")
    types = None
    if found[2] == b"1":
        # The number 1 follows, to show the order of bytes.
        order = "<" if data[found.end() : found.end() + 1] == b"\1" else ">"
        codes = {"int": "i4", "size": f"i{found[3].decode()}", "real": "f8"}
        types = {kind: np.dtype(order + code) for kind, code in codes.items()}
    return Format(version, types), list(_split(data))


def _split(data: bytes) -> Iterator[Section]:
    end, line = 0, 1
    while start := _START.search(data, end):
        name = start[1].decode()
        line += data.count(b"\n", end, start.end())
        if (stop := data.find(b"$End" + start[1], start.end())) < 0:
            raise ValueError(
                f"line {line - 1}: ${name} has no $End{name}. The file seems to be cut off: get a "
                "whole copy."
            )
        yield Section(name, data[start.end() : stop], line)
        line, end = line + data.count(b"\n", start.end(), stop + 4), stop + 4


class Numbers:
    """Takes a section's numbers in turn. No count in the file is believed beyond what it holds."""

    def __init__(self, section: Section, form: Format) -> None:
        self._section, self._types, self._taken = section, form.types, 0
        if not self._types:
            words = section.body.split()
            try:
                self._values = np.array(words, float)
            except ValueError:
                self._taken = 1 + next(i for i, word in enumerate(words) if not _is_number(word))
                word = words[self._taken - 1][:40].decode(errors="replace")
                raise self.fault(f'"{word}" is not a number.') from None

    def table(self, rows: int, *columns: tuple[str, int]) -> list[np.ndarray]:
        """Rows that have so many numbers of each kind: an array of (rows, count) for each."""
        types = self._types
        widths = [count * (types[kind].itemsize if types else 1) for kind, count in columns]
        source = np.frombuffer(self._section.body, np.uint8) if types else self._values
        start, self._taken = self._taken, self._taken + rows * sum(widths)
        if rows < 0 or min(widths) < 0 or self._taken > len(source):
            self._taken = len(source)
            raise self.fault(f"${self._section.name} holds less than its counts say.")
        whole, found, left = source[start : self._taken].reshape(rows, sum(widths)), [], 0
        for (kind, _), width in zip(columns, widths, strict=True):
            part, left = whole[:, left : left + width], left + width
            if types:
                part = part.copy().view(types[kind])
            elif (
                kind != "real" and (wrong := ~(abs(part) < 2**53) | (part != np.trunc(part))).any()
            ):
                row, column = np.argwhere(wrong)[0]
                self._taken = start + row * sum(widths) + left - width + column + 1
                raise self.fault(f"{part[row, column]:g} stands where a whole number belongs.")
            found.append(part.astype(float if kind == "real" else np.intp))
        return found

    def ints(self, count: int, kind: str = "int") -> list[int]:
        return self.table(1, (kind, count))[0][0].tolist()

    def size(self) -> int:
        return self.ints(1, "size")[0]

    def rest(self) -> Indices:
        """All that is left, as whole numbers."""
        if self._types:
            return self.table((len(self._section.body) - self._taken) // 4, ("int", 1))[0].ravel()
        return self.table(len(self._values) - self._taken, ("int", 1))[0].ravel()

    def reals(self, count: int) -> Array:
        return self.table(1, ("real", count))[0][0]

    def count_line(self) -> int:
        """MSH 2 gives a section's count as text, even in a binary file."""
        if not self._types:
            return self.size()
        if not (found := re.match(rb"\s*(\d{1,15})[ \r]*\n", self._section.body)):
            raise self.fault(f"${self._section.name} does not begin with a count.")
        self._taken = found.end()
        return int(found[1])

    def finish(self) -> None:
        left = (
            self._section.body[self._taken :].strip()
            if self._types
            else self._values[self._taken :]
        )
        if len(left):
            self._taken += 1
            raise self.fault(f"${self._section.name} holds more than its counts say.")

    def fault(self, message: str, back: int = 0) -> ValueError:
        """At the number that was last taken, or so many before it."""
        name, body, line = self._section
        if self._types:
            return ValueError(f"in ${name}: {message} {_AGAIN}")
        words = islice(re.finditer(rb"\S+", body), max(self._taken - back - 1, 0), None)
        line += body.count(b"\n", 0, word.start() if (word := next(words, None)) else 0)
        return ValueError(f"line {line}: {message} {_AGAIN}")


def _is_number(word: bytes) -> bool:
    try:
        np.array([word], float)
    except ValueError:
        return False
    return True
