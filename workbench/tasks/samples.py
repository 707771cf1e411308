"""A run's weighted samples, and their file."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.operations import Array
from ..inputs.tables import write_table
from ..problem.samples import NAMED
from .outcome import data_frame


class Samples(dict[str, Array]):
    """Columns by name. The weights of the rows with g ≤ 0 sum to pf."""

    def to_pandas(self) -> Any:
        return data_frame(self)

    def write(self, path: Path) -> None:
        write_table(path, list(self), zip(*(x.tolist() for x in self.values()), strict=True))

    @classmethod
    def read(cls, path: Path) -> "Samples | None":
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                names, *rows = csv.reader(file)
            cells = np.array(rows, object).reshape(len(rows), len(names)).T
            return cls(zip(names, map(_column, names, cells), strict=True))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, csv.Error):
            raise InputError(
                f"{path}: it is not as Betafield wrote it. Restore it, or run again."
            ) from None


def _column(name: str, cells: Array) -> Array:
    if name.endswith(NAMED):
        return cells.astype(str)
    return np.array([float(x.lstrip("'") or "nan") for x in cells])
