"""Find a case, by path or by packaged name, and read its tables."""

import os
import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from ...base.errors import InputError, did_you_mean, in_file
from ...base.text import read_text
from .python import plain

CaseLike = str | os.PathLike[str] | Mapping[str, Any]

_LARGEST = 10_000_000


@dataclass(frozen=True)
class Source:
    label: str  # how messages name it
    name: str  # what its output is named after
    text: str
    tables: dict[str, Any]
    warnings: tuple[str, ...] = ()
    folder: Path = Path()  # that its paths start from


def packaged() -> dict[str, Path]:
    folder = Path(str(resources.files("betafield.cases")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda p: p.stem)}


def read(case: CaseLike | Source) -> Source:
    if isinstance(case, Source):
        return case
    if isinstance(case, Mapping):
        return Source("case", "case", "", plain(case))
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"a case is a path, a packaged name or a dict, not {type(case).__name__}.")
    label = os.fspath(case)
    with in_file(label):
        path = _locate(label)
        text, assumed = read_text(path, _LARGEST)
        warnings = (
            ()
            if assumed is None
            else (
                f"The case file is not in UTF-8, and was read as {assumed}. If letters in its "
                "title or names look wrong, save it as UTF-8.",
            )
        )
        return Source(label, path.stem, text, _parse(text, assumed), warnings, path.parent)


def _locate(label: str) -> Path:
    cases = packaged()
    if os.path.isfile(label):
        return Path(label)
    if label in cases:
        return cases[label]
    if os.path.isdir(label):
        raise InputError("is a folder. Name the case file in it.")
    if os.path.exists(label):
        return Path(label)
    if os.path.isfile(f"{label}.toml"):
        raise InputError(f'no such file or packaged case. Did you mean "{label}.toml"?')
    beside = [str(path) for path in Path(label).parent.glob("*.toml")][:20]
    raise InputError(f"no such file or packaged case. {did_you_mean(label, [*beside, *cases])}")


def _parse(text: str, assumed: str | None) -> dict[str, Any]:
    try:
        return deepcopy(tomllib.loads(text))  # the copy fails here if tables nest too deeply
    except (ValueError, RecursionError) as error:
        found = re.search(r"\(at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        line = lines[min(int(found[1]) if found else len(lines), len(lines)) - 1].strip()
        advice = "Save the file as UTF-8." if assumed and not line.isascii() else _advice(line)
        raise InputError(f"not valid TOML: {error}, in: {line[:80]}  {advice}") from None


def _advice(line: str) -> str:
    if line.startswith("```"):
        return "Remove the lines of backticks."
    if re.search("[“”‘’„]", line):
        return 'Use plain quotes, " and ".'
    if re.search("[\u00a0\u200b\u2212\u2013]", line):
        return "It holds a special space or dash. Type the line again."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point."
    if re.search(r'=.*"[^"]*\\', line):
        return "Write a path with / in place of \\."
    if re.search(r"[=,\[]\s*-?[\d.]+\s*%", line):
        return "Write a percentage as a ratio: 0.1 for 10 %."
    if re.search(r"[=,\[]\s*-?(\.\d|\d+\.(?!\d))", line):
        return "A number needs a digit on each side of its point, as in 0.5 and 5.0."
    return "Text and formulas need quotes, numbers take no units, and a key may stand only once."
