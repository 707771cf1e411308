"""A run's weighted samples, and their file."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.operations import Array
from ..inputs.tables import write_table
from .outcome import data_frame


class Samples(dict[str, Array]):
    """Columns by name. The weights of the rows with g ≤ 0 sum to pf."""

    def to_pandas(self) -> Any:
        return data_frame(self)

    def write(self, path: Path) -> None:
        write_table(path, list(self), np.column_stack(list(self.values())).tolist())

    @classmethod
    def read(cls, path: Path) -> "Samples | None":
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                names, *rows = csv.reader(file)
            numbers = np.array([[float(x.lstrip("'") or "nan") for x in row] for row in rows])
            return cls(zip(names, numbers.reshape(len(rows), len(names)).T, strict=True))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, csv.Error):
            raise InputError(
                f"{path}: it is not as Betafield wrote it. Restore it, or run again."
            ) from None
