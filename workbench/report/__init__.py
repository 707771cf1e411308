"""Outcomes as pages, figures and files. A report is one HTML page that needs no network.

Each kind of outcome has a folder here. Its `wording.head` needs only the outcome's attributes, and
no Matplotlib. Its `page.body` gives the report's sections, or None if what they need is not at
hand. Its `page.write` writes the other files, and gives the same.
"""

import logging
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import escape

from ..base.documents import portable
from ..base.folder import REPORT, RESULT, copy, write_text, writing
from ..tasks.outcome import Outcome
from .page import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Matplotlib works without a cache, so what it logs about one calls for nothing.
_OF_CACHES = re.compile(
    "mkdir -p failed|not a writable directory|(font|font_manager|temporary) cache"
)
for _log in map(logging.getLogger, ("matplotlib", "matplotlib.font_manager")):
    _log.addFilter(lambda record: not _OF_CACHES.search(str(record.msg)))


def summary(outcome: Outcome) -> str:
    return head(outcome, plain=True).text()


def head(outcome: Outcome, *, plain: bool = False) -> Page:
    """`plain` keeps probabilities to ASCII."""
    return part(outcome, "wording").head(outcome, plain)  # type: ignore[no-any-return]


def figures(outcome: Outcome) -> list["Figure"]:
    from .pictures import of_report, of_sections

    if (sections := part(outcome, "page").body(outcome)) is not None:
        return list(of_sections(sections))
    return list(of_report(outcome._home / REPORT)) if outcome._home else []


def as_figure(outcome: Outcome) -> "Figure":
    from .pictures import of_text

    return of_text(summary(outcome))


def write(outcome: Outcome, folder: Path) -> None:
    """A report that could no longer be drawn whole stays as it was stored."""
    own, home = part(outcome, "page"), outcome._home
    if home is not None and home.resolve() != folder.resolve():
        with writing(folder):
            for path in sorted(home.iterdir(), key=lambda path: path.name == REPORT):
                if path.is_file() and not path.is_symlink() and path.name != RESULT:
                    copy(path, folder / path.name)
    sections = own.write(outcome, folder)
    if sections is not None or home is None or not (folder / REPORT).exists():
        write_text(folder / REPORT, html(outcome, sections))


def html(outcome: Outcome, sections: Any) -> str:
    page = head(outcome)
    page = page if sections is None else replace(page, sections=sections)
    text = page.html(versions=outcome.versions)  # type: ignore[attr-defined]
    return portable(text, [str(escape(folder)) for folder in outcome._folders])  # type: ignore[no-any-return]


def part(outcome: Outcome, name: str) -> Any:
    return import_module(f"{__name__}.{outcome._kind}.{name}")
