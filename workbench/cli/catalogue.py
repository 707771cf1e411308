"""The `cases` and `new` commands."""

import os
import re
import shutil
from pathlib import Path

from ..base.errors import InputError
from ..base.folder import copy, replacing, write_text, writing
from ..base.terminal import labelled
from ..inputs.case.measurements import MeasurementsSection
from ..inputs.case.section import validated
from ..inputs.case.source import Source, packaged, read
from .console import show


def list_cases() -> None:
    rows = []
    for name, path in packaged().items():
        tables = read(path).tables
        pf = tables.get("expected", {}).get("pf")
        rows.append((name, tables["title"] + ("" if pf is None else f" (pf about {pf:.2g})")))
    show("\n".join(labelled(rows)))


def new_case(name: str, origin: str) -> None:
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    source = read(origin)
    # The known answer stops being true with the first edit.
    text = re.sub(r"(?ms)^\[expected\].*?(?=^\[|\Z)", "", source.text)
    if os.path.lexists(path):
        raise InputError(f"{path}: this file exists. Choose another name.")
    with writing(path):
        _copy_table(source, path.parent)
        _copy_model_files(source, path.parent)
    write_text(path, text.rstrip() + "\n")
    show(f"Wrote {path}. Edit it, then use `betafield check` and `betafield run` on it.")


def _copy_model_files(source: Source, folder: Path) -> None:
    """A user's model, soundings and tables of points go with their case, but replace no file."""
    model, sweep = source.tables.get("model"), source.tables.get("sweep")
    named = [sweep.get("points")] if isinstance(sweep, dict) else []
    for key in ("file", "files", "templates", "points") if isinstance(model, dict) else ():
        value = source.tables["model"].get(key)
        named += value if isinstance(value, list) else [value]
    for table in source.tables.get("measurements", ()):
        named += validated(MeasurementsSection, table, "measurements").files
    for name in map(str, filter(None, named)):
        beside = name == Path(name).name
        if beside and (source.folder / name).is_file() and not (folder / name).exists():
            with replacing(folder / name) as partial:
                shutil.copy(source.folder / name, partial)


def _copy_table(source: Source, folder: Path) -> None:
    """A calibration's table of tests goes with its case, unless the folder has one of that name."""
    options = source.tables.get("calibration")
    table = options.get("table") if isinstance(options, dict) else None
    if isinstance(table, str) and table == Path(table).name and not (folder / table).exists():
        copy(source.folder / table, folder / table)
