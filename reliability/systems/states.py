"""A model that gives several named values from each run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, suggestion
from ..limit_state import Evaluation, LimitState


class LimitStates:
    """`function(u)` takes (n, dimension) standard normals and returns arrays (n,) by name.

    They are limit states, which fail where they are 0 or less, and any other outputs. One call
    is one evaluation for each row, however many values it gives. The options are those of
    `LimitState`; with `no_value="failure"`, a limit state that is NaN has failed.
    """

    def __init__(
        self,
        function: Callable[[Array], Mapping[str, ArrayLike]],
        dimension: int,
        *,
        progress: Callable[[int, int | None], object] | None = None,
        no_value: Literal["unknown", "failure"] = "unknown",
        batch: int | None = None,
        keep: int = 0,
        free: int = 0,
        labels: Sequence[str] = (),
    ) -> None:
        checked = LimitState(
            function,  # type: ignore[arg-type]
            dimension,
            no_value=no_value,
            batch=batch,
            keep=keep,
            free=free,
            labels=labels,
        )
        self.dimension, self.batch, self.keep = checked.dimension, checked.batch, checked.keep
        self.free, self.labels = checked.free, checked.labels
        self.progress, self.no_value = progress, no_value
        self._function = function

    def __getitem__(self, name: str) -> LimitState:
        """One of the limit states, on its own."""

        def function(u: Array) -> Evaluation:
            values = self.evaluate(u, [name])
            return Evaluation(values[name], values)

        return LimitState(
            function,
            self.dimension,
            progress=self.progress,
            no_value=self.no_value,
            batch=self.batch,
            keep=self.keep,
            free=self.free,
            labels=self.labels,
        )

    def evaluate(self, u: Array, needed: Iterable[str] = ()) -> dict[str, Array]:
        """All values at each row of u. The `needed` names must be among them."""
        answer = self._function(u)
        if not isinstance(answer, Mapping):
            raise ValueError(
                f'function must return arrays by name, as {{"sliding": g1, "bearing": g2}}, not '
                f"{type(answer).__name__}."
            )
        for name in needed:
            if name not in answer:
                raise ValueError(
                    f'function gives no "{name}", only {", ".join(map(str, answer))}.'
                    + suggestion(name, map(str, answer))
                )
            if np.asarray(answer[name]).dtype == bool:
                raise ValueError(
                    f'"{name}" must be numbers, failing at 0 or less, not True or False.'
                )
        for name, values in answer.items():
            if np.shape(values) != (len(u),) or np.iscomplexobj(values):
                raise ValueError(
                    f'"{name}" must be real with shape ({len(u)},) for a batch of {len(u)} points, '
                    f"not {np.asarray(values).dtype} with shape {np.shape(values)}."
                )
        return {name: np.array(values, dtype=float) for name, values in answer.items()}
