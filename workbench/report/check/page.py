"""The drawings of a checked case."""

from pathlib import Path
from typing import Any

from ...tasks.check import Checked
from ..page import Section


def drawings(case: Checked) -> list[tuple[str, Any, str]]:
    """Each with a name for a file, and a caption."""
    sketch, measured = case._made or (None, None)
    found = [("model", sketch.figure(), sketch.caption)] if sketch else []
    if measured:
        from ..measured import measured_figures

        found += measured_figures(measured)
    return found


def body(case: Checked) -> list[Section] | None:
    return case._made and [Section("", pictures=[found[1:] for found in drawings(case)])]


def write(case: Checked, folder: Path) -> list[Section] | None:
    return body(case)
