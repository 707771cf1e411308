"""Users' tables: the one reader of CSV, TSV, XLSX and XLS, and a writer that keeps text as text."""

from .layout import Skipped
from .reader import read_table
from .table import Table
from .writer import write_table

__all__ = ["Skipped", "Table", "read_table", "write_table"]
