"""The lines of an Abaqus deck, without its comments and with its included files in their place."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .raw import decoded

_MOST_INCLUDES = 2000
_DEEPEST = 20
_FIELD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^*]|\*(?!\*))*')
# Programs also leave a comma at the end of a keyword's line when data follow.
_PARAMETER = re.compile(r"(?i)[a-z][a-z ]*=|(gen(e(r(a(te?)?)?)?)?|internal|unsorted)\s*(,|$)")


class Line(NamedTuple):
    file: str  # empty for the deck itself
    number: int
    text: str

    @property
    def fields(self) -> list[str]:
        """Without quotation marks, or the commas that end a line."""
        text = self.text.rstrip(", \t")
        parts = _FIELD.findall(text) if '"' in text else text.split(",")
        return [part.replace('"', "").strip() for part in parts]

    @property
    def keyword(self) -> str:
        return folded(self.text[1:].partition(",")[0])

    def parameters(self) -> dict[str, str]:
        pairs = (part.partition("=") for part in self.fields[1:] if part)
        return {folded(key): value.strip() for key, _, value in pairs}

    def fault(self, message: str) -> ValueError:
        return ValueError(f"{self.file}{', ' * bool(self.file)}line {self.number}: {message}")

    def whole(self, field: str) -> int:
        if not is_whole(field):
            raise self.fault(f'"{field[:40]}" is not the number of a node or element. Correct it.')
        return int(field)

    def real(self, field: str) -> float:
        """An empty field is 0, and Fortran writes exponents with D."""
        try:
            value = float(field.lower().replace("d", "e") or 0)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e100 or "_" in field:
            raise self.fault(f'"{field[:40]}" is not a number. Write its value.')
        return value


def is_whole(field: str) -> bool:
    return field.removeprefix("+").isdecimal() and len(field) < 18


def folded(name: str) -> str:
    """Abaqus minds neither capitals nor blanks."""
    return "".join(name.split()).casefold()


class Deck:
    """Included files must lie in `folder`, so that a case cannot read what is not its own."""

    def __init__(self, path: Path, folder: Path) -> None:
        self._path, self._folder = path, folder.resolve()
        self.included: list[Path] = []  # from the deck's folder, once `lines` has met them

    def lines(self) -> Iterator[Line]:
        return self._expanded((self._path,), "")

    def _expanded(self, within: tuple[Path, ...], label: str) -> Iterator[Line]:
        for line in _lines_of(within[-1], label):
            keyword = line.keyword if line.text[0] == "*" else ""
            includes = _abbreviates(keyword, "include")
            if not includes:
                yield line
            if includes or _abbreviates(keyword, "node") or _abbreviates(keyword, "element"):
                names = [v for k, v in line.parameters().items() if k and "input".startswith(k)]
                if includes and not names:
                    raise line.fault("*Include names no file. Write *Include, input=FILE.")
                for name in names:
                    yield from self._expanded((*within, self._find(line, name, within)), name)

    def _find(self, line: Line, name: str, within: tuple[Path, ...]) -> Path:
        # Abaqus looks from the deck's folder, and some of the programs that write decks from that
        # of the including file.
        written = Path(name.replace("\\", "/").replace("\0", " "))
        tried = [
            Path(os.path.normpath(start.parent / written)) for start in (within[0], within[-1])
        ]
        if not (inside := [path for path in tried if self._holds(path)]):
            raise line.fault(
                f'the included file "{name}" lies outside the case\'s folder. Move it there, and '
                "name it by a relative path."
            )
        found = (path for path in map(_in_any_case, inside) if path and self._holds(path))
        if (path := next(found, None)) is None:
            raise line.fault(f'the included file "{name}" is missing. Put it beside the deck.')
        if any(map(path.samefile, within)):
            raise line.fault(f'"{name}" includes itself. Remove this line.')
        if len(self.included) >= _MOST_INCLUDES or len(within) > _DEEPEST:
            raise line.fault("too many files are included. Join some of them.")
        self.included.append(Path(os.path.relpath(path, self._path.parent)))
        return path

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self._folder)


def _abbreviates(word: str, keyword: str) -> bool:
    return len(word) > 2 and keyword.startswith(word)


def _in_any_case(path: Path) -> Path | None:
    """A deck from Windows may spell a file's name with other capitals."""
    if os.path.isfile(path):
        return path
    beside = path.parent.iterdir() if os.path.isdir(path.parent) else ()
    alike = [p for p in beside if p.name.casefold() == path.name.casefold() and p.is_file()]
    return alike[0] if len(alike) == 1 else None


def _lines_of(path: Path, label: str) -> list[Line]:
    lines: list[Line] = []
    for number, text in enumerate(decoded(path.read_bytes()).split("\n"), 1):
        if "**" in text and (before := _BEFORE_COMMENT.match(text)):
            text = before[0]
        if not (text := text.strip()).strip(", \t"):
            continue
        last = lines[-1].text if lines else " "
        if last[0] == "*" and last[-1] == "," and _PARAMETER.match(text):
            lines[-1] = lines[-1]._replace(text=last + text)
        else:
            lines.append(Line(label, number, text))
    return lines
