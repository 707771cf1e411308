"""A sounding as it was read, in one set of units whatever its file had."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Sounding:
    """Every reading of one test, from the top down. A void value is NaN.

    `columns` has what else the file gave: `qt`, `fs`, `u1`, `u2` and `u3` in MPa, `su` in kPa,
    the penetration `length` in m, `inclination` in degrees, and any other under the file's name
    for it and in the file's unit.
    """

    name: str
    file: str
    depths: Array  # m below the surface, along the vertical; never void and never decreasing
    qc: Array  # MPa; all void if the file has only qt or su
    lines: NDArray[np.int64]  # of each reading in the file, or its row in a table
    columns: Mapping[str, Array] = field(default_factory=dict)
    position: tuple[float, float] | None = None  # in plan: m, or longitude and latitude
    surface: float | None = None  # the level of depth 0, in m above the datum
    predrilled: float = 0.0  # m; readings above it are not of undisturbed soil
    area_ratio: float | None = None  # the cone's net area ratio a
    coordinates: str = ""  # the system of `position`, such as EPSG:28992, or "degrees"
    datum: str = ""
    records: NDArray[np.int64] | None = None  # the readings' numbers, if they share lines
    warnings: tuple[str, ...] = ()
    water_depth: float | None = None  # m below the surface; negative if water stands above it

    def __len__(self) -> int:
        return len(self.depths)

    @property
    def levels(self) -> Array | None:
        """The readings' heights above the datum, in m."""
        return None if self.surface is None else self.surface - self.depths

    @property
    def label(self) -> str:
        """How a message names the whole sounding."""
        return f'{self.place(0)}: sounding "{self.name}"'

    def place(self, index: int) -> str:
        """How a message names a reading."""
        record = "" if self.records is None else f", record {self.records[index]}"
        return f"{self.file}, line {self.lines[index]}{record}"
