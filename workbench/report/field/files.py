"""Realisations as VTU, CSV or NPZ."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...base.documents import FORMAT
from ...base.folder import replacing
from ...base.operations import Array
from ...fields import Grid, Points
from ...inputs.domain import AXES
from ...inputs.places import Places

Values = Mapping[str, Array]


def write_realisations(path: Path, places: Places, values: Values) -> None:
    """In the format of the path's ending, whole or not at all."""
    with replacing(path) as partial:
        _WRITERS[path.suffix[1:]](partial, places, values)


def _columns(values: Values) -> Iterator[tuple[str, Array]]:
    for name, rows in values.items():
        yield from ((f"{name}_{number}", row) for number, row in enumerate(rows, start=1))


def _vtu(path: Path, places: Places, values: Values) -> None:
    mesh = places.mesh()
    if isinstance(places.support, Points):
        mesh.point_data = dict(_columns(values))
    else:
        spans = list(pairwise(np.cumsum([0, *map(len, mesh.cells)])))
        mesh.cell_data = {name: [row[a:b] for a, b in spans] for name, row in _columns(values)}
    mesh.write(path, "vtu")


def _csv(path: Path, places: Places, values: Values) -> None:
    support = places.support
    names = [name for name, _ in _columns(values)]
    header = ["point" if isinstance(support, Points) else "cell", *AXES[: support.dim], *names]
    parts = [np.arange(1, support.size + 1)[None], support.centres.T, *values.values()]
    formats = ["%d", *["%.12g"] * support.dim, *["%.9g"] * len(names)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(header) + "\n")
        for start in range(0, support.size, step := max(1, 100_000 // len(header))):
            rows = np.vstack([part[:, start : start + step] for part in parts]).T
            np.savetxt(file, rows, formats, delimiter=",")


def _npz(path: Path, places: Places, values: Values) -> None:
    support = places.support
    shape = support.shape if isinstance(support, Grid) else (support.size,)
    arrays = {name: rows.reshape(-1, *shape) for name, rows in values.items()}
    centres = support.centres.reshape(*shape, -1)
    # Given a path, NumPy would add its own ending.
    with path.open("wb") as file:
        np.savez(file, format=FORMAT, centres=centres, **arrays)  # type: ignore[arg-type]


_WRITERS = {"vtu": _vtu, "csv": _csv, "npz": _npz}
