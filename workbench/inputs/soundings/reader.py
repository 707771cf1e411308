"""Open a file of soundings, whatever its format."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...base.errors import InputError
from ...base.text import read_text
from ..tables.grid import LARGEST_FILE
from .ags import read_ags
from .bro import read_bro
from .gef import read_gef
from .sounding import Sounding
from .tabular import read_tabular

_GEF = re.compile(r"^[ \t]*#[ \t]*(GEFID|COLUMNINFO)[ \t]*=", re.IGNORECASE | re.MULTILINE)
_AGS4 = re.compile(r'^ *"?GROUP"? *[,;\t].*\n\s*"?HEADING\b', re.MULTILINE)
_AGS3 = re.compile(r'\s*"\*\*\w+"')


def read_soundings(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Sounding]:
    """Read a GEF, BRO-XML or AGS4 file, or a table. Its content tells which, and its name does not.

    The options are for tables. `columns` names those whose headings are not the usual ones, as in
    {"qc": "Tip"}. Another format is read without them, with a warning.
    """
    file = os.fspath(path)
    try:
        # Rigs pad fields of a fixed width with NUL.
        text, _ = read_text(Path(file), LARGEST_FILE, padded=True)
    except InputError:
        text = ""  # the reader of tables will meet the fault, and name it
    start = text[:100_000]
    if start.lstrip().startswith("<"):
        kind, found = "BRO-XML", read_bro(file, text)
    elif _GEF.search(start):
        kind, found = "GEF", read_gef(file, text)
    elif _AGS4.search(start):
        kind, found = "AGS4", read_ags(file, text)
    elif _AGS3.match(start):
        raise InputError(f"{file}, line 1: this is AGS 3, which is not read. Export it as AGS4.")
    else:
        return read_tabular(
            file,
            columns or {},
            sheet=sheet,
            header_row=header_row,
            encoding=encoding,
            decimal=decimal,
        )
    options = {
        "columns": columns or None,
        "sheet": sheet,
        "header row": header_row,
        "encoding": encoding,
        "decimal mark": decimal,
    }
    # No error: one command may name tables and other formats together.
    if unused := ", ".join(name for name, value in options.items() if value is not None):
        warning = f"{file} is {kind}, so it was read without the options for tables ({unused})."
        found[0] = replace(found[0], warnings=(*found[0].warnings, warning))
    return found
