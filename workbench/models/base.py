"""What the workbench asks of a physical model, and what more a model may offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..base.operations import Array
from ..base.quantity import Quantity
from ..fields import Cells
from ..inputs.case.section import Section
from .fault import Fault
from .inputs import Inputs, Mask, inputs_of, stated

if TYPE_CHECKING:
    import meshio
    from matplotlib.figure import Figure


GOAL = "(goal)"


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays with a row for each realisation. An output is NaN where the model has no value."""

    outputs: dict[str, Array]
    # Which realisations met each of the model's `events`.
    events: dict[str, Mask] = field(default_factory=dict)
    # gradients[output][input], with a column for each cell.
    gradients: dict[str, dict[str, Array]] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)  # by row


class Event(NamedTuple):
    """Something that a realisation may meet, as a sentence with {count} and {total}."""

    text: str
    warns: bool = True  # or else it is a note


class Pace(NamedTuple):
    """A batch is solved, and saved, in pieces."""

    seconds: float = 2.0  # that a piece should take
    fewest_rows: int = 16  # fewer would leave vector lanes idle
    rows: int | None = None  # for pieces of one size, whatever the time and the workers
    holds_lock: bool = False  # the interpreter's, so that its workers must be processes
    interruptible: bool = False  # `solve` takes `stop`, an event on which it raises `Stopped`


class Model(ABC):
    """Making one is quick. Long work waits for `prepare`."""

    Table: ClassVar[type[Section]]
    outputs: Mapping[str, Quantity]
    events: Mapping[str, Event] = {}
    pace = Pace()
    cells: Cells | None = None  # where fields live
    included: Mapping[str, Path] = {}  # files that the table's need, by their paths in one folder
    means: Inputs  # the inputs with the variables at their means, from `check` on

    def __init__(self, table: Any) -> None:
        self.table, self.inputs = table, inputs_of(table)

    @abstractmethod
    def solve(self, inputs: Inputs) -> Solution:
        """Threads call this at once. A row's outputs must not depend on the other rows."""

    def check(self) -> list[str]:
        """Raise, or return warnings, for what the quantities' ranges cannot tell of `means`."""
        return []

    def prepare(self) -> None:  # noqa: B027
        """Do the work that all realisations share."""

    def describe(self) -> list[tuple[str, str]]:
        """The model as understood, as labelled lines."""
        return [("Model", "; ".join([self.table.type, *stated(self.inputs)]))]

    @cached_property
    def coordinates(self) -> Inputs:
        """Of the cells, by their names in formulas."""
        return dict(zip("xyz", self.cells.centres.T[:, None], strict=False)) if self.cells else {}

    def held(self, inputs: Inputs) -> Inputs:
        """Within their quantities' limits, as `solve` and the protocols get them."""
        own = {k: x for k, x in inputs.items() if k != GOAL}
        return {
            **inputs,
            **{k: self.inputs[k].quantity.held(x, self.means[k]) for k, x in own.items()},
        }


def solved(model: Any, inputs: Inputs, **options: Any) -> Solution:
    """The solution for the held inputs, with an event for each input that has limits."""
    held, n = model.held(inputs), max(map(len, inputs.values()))
    solution = model.solve(held, **{name: value for name, value in options.items() if value})
    met = {
        key: np.asarray(entry.own(abs(held[key] - inputs[key]) > 0).any(axis=1))
        for key, entry in model.inputs.items()
        if entry.quantity.floor is not None
    }

    def each(arrays: Mapping[str, Any]) -> dict[str, Any]:
        return {key: np.broadcast_to(x, (n, *np.shape(x)[1:])) for key, x in arrays.items()}

    outputs = each({name: np.reshape(solution.outputs[name], -1) for name in model.outputs})
    gradients = {name: each(slopes) for name, slopes in solution.gradients.items()}
    return Solution(outputs, each(met | solution.events), gradients, solution.faults)


@runtime_checkable
class Differentiable(Protocol):
    """A model that gives `Solution.gradients` when it is asked to."""

    has_gradient: bool

    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution: ...


@runtime_checkable
class Bounded(Protocol):
    """Its inputs may hold GOAL: the value of the output of which only the side is asked."""

    bounded_output: str | None

    def bound(self, inputs: Inputs, solution: Solution, known: Any) -> Callable[[Inputs], Array]:
        """A cheap upper bound on `bounded_output`, from a solution with gradients, and near it.

        It keeps what the earlier one, `known`, has learnt. That is None at first.
        """


class Refined(NamedTuple):
    model: Model
    advice: str  # what to do if it gives another answer
    name: str = "one of half the size"
    noise: float = 0.0  # a change of an output that does not matter, however small the output
    only_lower: bool = False  # it may not be finer everywhere, so a higher answer says nothing
    same: Model | None = None  # to compare it with, if the model itself has another solver


@runtime_checkable
class Refinable(Protocol):
    def refined(self, effort: float) -> Refined | None:
        """The model on a better mesh, unless that is not worth `effort` of its own solves.

        It is the same mesh for any effort, and may be asked for while `prepare` is at work.
        """


@runtime_checkable
class Coarsenable(Protocol):
    def coarser(self) -> list[tuple[Model, Callable[[Inputs], Inputs]]]:
        """Cheaper versions of the model, coarsest first, each with the map to its inputs."""


class View(ABC):
    """One realisation, as a report shows it."""

    caption: str

    @abstractmethod
    def figure(self) -> "Figure": ...

    def mesh(self) -> "meshio.Mesh | None":
        """What goes into its VTU file, if it has one."""
        return None


@dataclass(frozen=True)
class Findings:
    """What a model learns from a closer look at some realisations."""

    views: tuple[View, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@runtime_checkable
class Drawable(Protocol):
    def sketch(self, inputs: Inputs) -> View:
        """One realisation, drawn without solving it."""

    def inspect(self, inputs: Inputs) -> Findings:
        """Look at these realisations, and choose a few typical ones to show."""


@runtime_checkable
class Charting(Protocol):
    def chart(self, samples: Mapping[str, Array]) -> View | None:
        """A picture of a run's weighted samples, which have its outputs, "g" and "weight"."""


def typical(ordered: Any) -> list[Any]:
    """Up to three that stand for the lower, the middle and the upper third."""
    count = len(ordered)
    return [ordered[i] for i in sorted({count * k // 6 for k in (1, 3, 5)}) if count]
