"""What the models that run a user's code share: named inputs, and places for fields."""

import keyword
import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
from pydantic import Field

from ..base.errors import InputError, at, did_you_mean, in_file
from ..base.expressions import RESERVED, Expression, Width
from ..base.operations import Array
from ..base.quantity import Quantity
from ..fields import Cells, Grid, Points
from ..inputs.case.section import File, Files, Formula, Section
from .base import Model, Pace
from .inputs import Input, Inputs

_PREFIX = "inputs."
_MOST_CELLS = 4_000_000


class GridTable(Section):
    lengths: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1, max_length=2)]
    cells: Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=1, max_length=2)]


class ExternalTable(Section):
    type: str
    inputs: dict[str, Formula] | None = None
    grid: GridTable | None = None
    points: File = None
    files: Files = None


class ExternalModel(Model):
    """Making and checking one runs none of the user's code."""

    pace = Pace(seconds=0.1, fewest_rows=1)
    unordered = False  # the case gives its outputs no order
    named: Mapping[str, str | float] = {}  # the case's named formulas

    def __init__(self, table: ExternalTable, outputs: Collection[str]) -> None:
        super().__init__(table)
        self._given = table.inputs or {}
        self.outputs = {name: Quantity(name.replace("_", " ")) for name in outputs}
        for name in self.outputs:
            if not name.isidentifier() or keyword.iskeyword(name) or name in RESERVED:
                raise InputError(
                    f'model.outputs: a formula cannot use the name "{name}". Rename it.'
                )
        self.files = [existing(name, "model.files") for name in table.files or ()]
        self.sizes: dict[str, int | None] = {}  # of each input; None for a number
        if (places := _places(table)) is not None:
            # Generators take any of the three, and nothing else is asked of a model's cells.
            self.cells = cast(Cells, places)
        for name in self.outputs:
            if name in self.coordinates or [*outputs].count(name) > 1:
                raise InputError(f'model.outputs: "{name}" already has a meaning. Rename it.')

    @abstractmethod
    def bind(self, widths: Mapping[str, Width]) -> None:
        """Learn the case's variables, and `take` those that the code asks for."""

    def take(self, wanted: Mapping[str, str], widths: Mapping[str, Width]) -> None:
        """Set the inputs. `wanted` gives their names, each with the place that asks for it."""
        known = {**widths, **dict.fromkeys(self.coordinates, cast(Width, "field"))}
        for name in self._given.keys() - wanted.keys():
            hint = did_you_mean(name, wanted)
            raise InputError(f"model.inputs.{name}: the model does not take this. {hint}")
        if not wanted:
            raise InputError("model: it takes no input. Let it use at least one variable.")
        for name, place in wanted.items():
            if name not in (*self._given, *known, *self.named):
                hint = did_you_mean(name, [*self._given, *known]) if known else ""
                raise InputError(
                    f'{place}: "{name}" is no variable, and is not in [model.inputs]. {hint}'
                )
            text = self._given.get(name, name)
            self.inputs[_PREFIX + name] = Input(Quantity(name), text)
            with at(f"model.inputs.{name}"):
                width = Expression(text, known, self.named).width
            if width == "field" and self.cells is None:
                raise InputError("model: a field needs places to vary over. Add grid or points.")
            size = self.cells.size if width == "field" and self.cells else width
            self.sizes[name] = None if width == 1 else int(size)

    def arguments(self, inputs: Inputs) -> dict[str, Array]:
        """Each input with a row for each realisation: (n,) for a number, or else (n, size)."""
        n, found = max(map(len, inputs.values())), {}
        for name, size in self.sizes.items():
            full = np.array(np.broadcast_to(inputs[_PREFIX + name], (n, size or 1)), float)
            found[name] = full if size else full[:, 0]
        return found

    def describe(self) -> list[tuple[str, str]]:
        def shown(name: str, size: int | None) -> str:
            formula = f" = {self._given[name]}" if name in self._given else ""
            return name + formula + (f" ({size} values)" if size else "")

        inputs = ", ".join(shown(name, size) for name, size in self.sizes.items())
        return [("Model's inputs", inputs), ("Model's outputs", ", ".join(self.outputs))]


def existing(name: str, place: str) -> Path:
    if not (path := Path(name)).is_file():
        raise InputError(f"{place}: there is no file {name}. Check the path.")
    return path.absolute()


def _places(table: ExternalTable) -> Any:
    if table.grid is not None and table.points is not None:
        raise InputError("model: give either grid or points, but not both.")
    if (grid := table.grid) is not None:
        if len(grid.lengths) != len(grid.cells) or math.prod(grid.cells) > _MOST_CELLS:
            raise InputError(
                f"model.grid.cells: give one for each length, and {_MOST_CELLS:,} cells at most."
            )
        return Grid(grid.cells, np.divide(grid.lengths, grid.cells))
    if table.points is None:
        return None
    from ..inputs.tables import read_table

    with in_file("model.points"):
        found = read_table(table.points, columns=["x"])
        if found.matches("z"):
            raise InputError(f"{found.label}: fields have one or two axes. Remove the column z.")
        names = ["x", "y"] if found.matches("y") else ["x"]
        places = np.column_stack([found.numbers(name) for name in names])
        for row, column in np.argwhere(np.isnan(places)):
            raise InputError(f"{found.place(names[column], row)}: a coordinate is missing. Add it.")
        for skipped in found.skipped:
            # The order of the rows is that of the user's elements, so none may be left out.
            raise InputError(f"{found.label}: row {skipped.row} is not a point. Remove it.")
    with at("model.points"):
        return Points(places)
