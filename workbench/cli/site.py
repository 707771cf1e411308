"""The `site` command."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..base import folder
from ..report.site import wording
from ..tasks.site.analysis import Analysis, analyse
from ..tasks.site.options import Options
from .terminal import aligned, printable, show, show_rows, show_warnings

VARIABLES = "variables.toml"


def site_command(
    files: Sequence[str], given: Mapping[str, Any], out: Path | None, as_json: bool, overwrite: bool
) -> bool:
    """Whether it converged. `given` has None for the options that were not."""
    analysis = analyse(files, Options(**{k: v for k, v in given.items() if v is not None}))
    out = folder.choose_folder("site", out, overwrite)
    document = folder.as_json(analysis.to_dict())
    if as_json:
        print(document, end="", flush=True)
    else:
        _summarise(analysis)
    folder.write_text(out / folder.RESULT, document)
    folder.write_text(out / VARIABLES, analysis.block.text)
    from ..report.site import site_page

    folder.write_text(out / folder.REPORT, site_page(analysis))
    said = f"Open {out / folder.REPORT}. For a case, copy {out / VARIABLES}."
    print(printable(said), file=sys.stderr if as_json else sys.stdout)
    return analysis.fit.converged


def _summarise(analysis: Analysis) -> None:
    show(wording.title(analysis))
    _show_table(wording.sounding_table(analysis))
    show(wording.answer(analysis))
    show_rows(wording.figures(analysis))
    print("95 % intervals are in brackets.")
    if analysis.fit.models:
        _show_table(wording.model_table(analysis))
    print(f'In a case: cohesion = "{analysis.block.strength}"')
    show_warnings(analysis.warnings)


def _show_table(rows: wording.Rows) -> None:
    print("", *aligned(rows), "", sep="\n")
