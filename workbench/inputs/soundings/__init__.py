"""Cone penetration tests, from GEF, BRO-XML, AGS4 and plain tables."""

from .reader import read_soundings
from .sounding import Sounding

__all__ = ["Sounding", "read_soundings"]
