"""Plain text for the terminal."""

import re
import shutil
import textwrap
from collections.abc import Sequence


def printable(text: str) -> str:
    """Without control characters, so that a title cannot steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def wrapped(text: str, label: str = "") -> str:
    width = min(shutil.get_terminal_size((100, 24)).columns, 110)
    lines = textwrap.wrap(
        printable(text),
        max(width, len(label) + 30),
        initial_indent=printable(label),
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines)


def labelled(rows: Sequence[Sequence[str]]) -> list[str]:
    width = max((len(name) for name, _ in rows), default=0)
    return [wrapped(text, f"  {name:<{width}}  ") for name, text in rows]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [printable("  " + "  ".join(map(str.ljust, row, widths)).rstrip()) for row in rows]
