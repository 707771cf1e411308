"""A checked case in words."""

from ...tasks.check import Checked
from ..page import Page


def head(case: Checked, plain: bool) -> Page:
    return Page(title=case.title, rows=case.inputs, warnings=case.warnings, notes=case.notes)
