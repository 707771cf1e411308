"""What the workbench asks of a physical model."""

import shutil
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..base.expressions import Width
from ..base.operations import Array
from ..fields import Cells
from ..inputs.case.section import Section

if TYPE_CHECKING:
    import meshio
    from matplotlib.figure import Figure

# By key under [model]. Each has a row for each realisation or one for all, and a column for each
# cell or one for all.
Inputs = Mapping[str, Array]


_LARGEST_SENT = 20_000_000  # bytes of one file of a failed evaluation, from a cluster


@dataclass(frozen=True)
class Fault:
    """Why an evaluation gave no value, and the folder that it ran in, or that folder's files."""

    message: str
    folder: Path | None = None
    files: dict[str, bytes] | None = None

    def packed(self) -> "Fault":
        """For another machine. Of a large file it takes the end, where a log has its error."""
        if self.folder is None:
            return self
        files = {}
        for path in self.folder.rglob("*"):
            if path.is_file() and not path.is_symlink():
                with path.open("rb") as file:
                    file.seek(max(path.stat().st_size - _LARGEST_SENT, 0))
                    files[path.relative_to(self.folder).as_posix()] = file.read()
        shutil.rmtree(self.folder, ignore_errors=True)
        return Fault(self.message, files=files)

    def save(self, target: Path) -> None:
        shutil.rmtree(target, ignore_errors=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        if self.folder is not None:
            shutil.move(self.folder, target)
        for name, data in (self.files or {}).items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(data)


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays with a row for each realisation. An output is NaN where the model has no value."""

    outputs: dict[str, Array]
    # Which realisations met each of the model's `events`.
    events: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    # gradients[output][input], with a column for each cell.
    gradients: dict[str, dict[str, Array]] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)  # by row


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


class Model(ABC):
    """Making one checks its table and is quick. Long work waits for `prepare`."""

    Table: ClassVar[type[Section]]
    path_keys: ClassVar[tuple[str, ...]] = ()  # keys that name a file, from the case file's folder
    outputs: tuple[str, ...]
    # For each event, a sentence with {count} and {total}: a warning, or else a note.
    event_warnings: ClassVar[Mapping[str, str]] = {}
    event_notes: ClassVar[Mapping[str, str]] = {}
    has_gradient: bool = False
    # The output that `bound` bounds from above.
    bounded_output: str | None = None

    # A batch is solved, and saved, in pieces that take about this long.
    piece_seconds: ClassVar[float] = 2.0
    fewest_rows: ClassVar[int] = 16  # fewer would leave vector lanes idle
    piece_rows: int | None = None  # for pieces of one size, whatever the pace and the workers
    is_users: ClassVar[bool] = False  # it runs a user's code, whose inputs may be vectors
    holds_lock: ClassVar[bool] = False  # the interpreter's, so that its workers must be processes

    formulas: dict[str, float | str]  # the material values and loads, by key
    single_valued: frozenset[str] = frozenset()  # the formulas that may not vary in space
    cells: Cells | None = None  # where fields live
    coordinates: Mapping[str, Array] = {}  # of the cells, by their names in formulas
    regions: Mapping[str, NDArray[np.bool_]] = {}  # the cells of formulas that apply only in some

    @abstractmethod
    def __init__(self, table: Any) -> None: ...

    @abstractmethod
    def describe(self) -> list[tuple[str, str]]:
        """The model as understood, as labelled lines."""

    @abstractmethod
    def check(self, means: Inputs) -> list[str]:
        """Take in the inputs with the variables at their means. Raise, or return warnings."""

    @abstractmethod
    def prepare(self) -> None:
        """Do the work that all realisations share."""

    @abstractmethod
    def solve(self, inputs: Inputs, *, gradient: bool = False) -> Solution:
        """Threads call this at once. A row's outputs must not depend on the other rows."""

    @abstractmethod
    def sketch(self, inputs: Inputs) -> View | None:
        """One realisation, drawn without solving it."""

    @abstractmethod
    def inspect(self, inputs: Inputs) -> Findings:
        """Look at these realisations, and choose a few typical ones to show."""

    def bind(self, widths: Mapping[str, Width]) -> None:  # noqa: B027
        """Learn the case's variables, before `formulas` is read."""

    def other_files(self) -> dict[str, Path]:
        """Files that it depends on besides those of `path_keys`, by their names beside those."""
        return {}

    def solve_until(
        self, stop: threading.Event, inputs: Inputs, *, gradient: bool = False
    ) -> Solution | None:
        """As `solve`, but a model that can be interrupted gives None once `stop` is set."""
        return self.solve(inputs, gradient=gradient)

    def check_mesh(self, means_at: Callable[[Mapping[str, Array]], Inputs]) -> Findings:
        """Judge the mesh. `means_at` gives the inputs at the means, for other coordinates."""
        return Findings()

    def bound(self, inputs: Inputs, solution: Solution) -> Callable[[Inputs], Array]:
        """A cheap upper bound on `bounded_output`, which is tight near these solved inputs."""
        raise NotImplementedError

    def coarser(self) -> list[tuple["Model", Callable[[Inputs], Inputs]]]:
        """Cheaper versions of the model, coarsest first, each with the map to its inputs."""
        return []
