"""Text with {{name}} in it, where values go. Nothing else in the text is touched."""

import codecs
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.operations import Array

_PLACE = re.compile(r"\{\{(.{0,500}?)\}\}")
_PARTS = re.compile(r"\s*(\w+)(?:\[(\d{1,9})\])?\s*(?::([^|]*))?(?:\|(.*))?")
_FORMAT = re.compile(r"[<>]?[+ ]?#?0?\d{0,3}(\.\d{1,2})?[eEfgG]")
_LARGEST = 500_000_000
_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class Template:
    def __init__(self, text: str, place: str, encoding: str = "utf-8") -> None:
        self._text, self._encoding = text, encoding
        self._line_end = "\r\n" if "\r\n" in text else "\n"
        self.names: dict[str, str] = {}  # each with the place of its first use
        self._indices: list[tuple[str, int, str]] = []
        line, counted = 1, 0
        for found in _PLACE.finditer(text):
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            where = f"{place}, line {line}" if "\n" in text else place
            parts = _PARTS.fullmatch(found[1])
            if parts is None or (parts[3] and not _FORMAT.fullmatch(parts[3].rstrip())):
                raise InputError(
                    f"{where}: {found[0][:40]} is not understood. Write {{{{E}}}}, {{{{E[3]}}}}, "
                    "{{E:10.4f}} or {{E|, }}."
                )
            self.names.setdefault(parts[1], where)
            if parts[2]:
                self._indices.append((parts[1], int(parts[2]), where))

    @classmethod
    def read(cls, path: Path) -> "Template":
        place = f"model.templates: {path.name}"
        try:
            if path.stat().st_size > _LARGEST:
                raise InputError(f"{place} is over {_LARGEST / 1e6:g} MB. List it in model.files.")
            data = path.read_bytes()
            # Bytes of any other code page pass through as they are.
            encoding = _MARKS.get(data[:2], "utf-8")
            return cls(data.decode(encoding, "surrogateescape"), place, encoding)
        except (OSError, UnicodeError) as error:
            raise InputError(f"{place} cannot be read ({error}). Save it again.") from None

    def check(self, sizes: Mapping[str, int | None]) -> None:
        for name, index, where in self._indices:
            if index >= (size := sizes[name] or 1):
                raise InputError(f"{where}: {name} has the positions 0 to {size - 1}, not {index}.")

    def filled(self, values: Mapping[str, Array]) -> str:
        def text_of(found: re.Match[str]) -> str:
            parts = _PARTS.fullmatch(found[1])
            assert parts is not None
            name, index, form, separator = parts.groups()
            numbers = np.atleast_1d(values[name])
            numbers = numbers[int(index) :][:1] if index else numbers
            texts = (format(x, (form or "").rstrip()) for x in numbers.tolist())
            return (self._line_end if separator is None else separator).join(texts)

        return _PLACE.sub(text_of, self._text)

    def write(self, path: Path, values: Mapping[str, Array]) -> None:
        path.write_bytes(self.filled(values).encode(self._encoding, "surrogateescape"))
