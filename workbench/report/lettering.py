"""Users' names in figures, in whatever script they are written."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_MISSING = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"


def lettered(figure: Figure) -> Figure:
    """With any installed font for the letters that its own lacks, and a box where none has them."""
    if type(figure) is Figure:
        # Whoever gets the figure may draw it, long after it has left our hands.
        figure.__class__ = _Quiet
        for text in figure.findobj(Text):
            if letters := re.findall(r"[^\x00-\xff]", text.get_text()):
                spare = dict.fromkeys(filter(None, map(_family_with, letters)))
                text.set_fontfamily([*text.get_fontfamily(), *spare])
    return figure


class _Quiet(Figure):
    def draw(self, renderer: Any) -> None:
        with _quietly():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with _quietly():
            return super().get_tightbbox(*arguments, **options)


@contextmanager
def _quietly() -> Iterator[None]:
    def is_news(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()  # a spare font may have no bold

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(is_news)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _MISSING)
            yield
    finally:
        log.removeFilter(is_news)


@cache
def _family_with(letter: str) -> str | None:
    """None if the default font has it, or no font does."""
    if _has(font_manager.findfont(font_manager.FontProperties()), letter):
        return None
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: (font.weight != 400, font.name)):
        # The last resort has a box for every letter.
        if not font.name.lower().replace(" ", "").lstrip(".").startswith("lastresort"):  # noqa: SIM102
            if _has(font.fname, letter):
                return font.name
    return None


def _has(path: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError):
        return bool(FT2Font(path).get_char_index(ord(letter)))
    return False
