"""Several normal fields on one support, correlated with each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, batch, finite_array, require_memory
from .generator import NOTABLE_ERROR, Generator
from .generators.cmd import Dense, symmetric_root

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class CorrelatedFields:
    """Fields whose values at one place have the given correlation matrix.

    The normals are mixed before the generators, so each field keeps its own covariance exactly.
    Fields with equal generators have the cross-covariance ρᵢⱼ C, where C is their covariance.
    Otherwise it is a multiple of √Cᵢ √Cⱼ, for which the correlation at one place is ρᵢⱼ on average
    over the places, and `warnings` says if it strays from that anywhere.
    """

    generators: tuple[Generator, ...]
    correlation: Array
    warnings: tuple[str, ...]
    _groups: tuple[tuple[list[int], Array], ...]

    def __init__(self, generators: Sequence[Generator], correlation: ArrayLike) -> None:
        from scipy.sparse.csgraph import connected_components

        generators = list(generators)
        if not generators or not all(isinstance(g, Generator) for g in generators):
            raise ValueError("generators must be a list of one or more Generator objects.")
        if len({g.size for g in generators}) > 1:
            sizes = [g.size for g in generators]
            raise ValueError(f"generators must share one support, but have sizes {sizes}.")
        matrix = _correlation_matrix(correlation, len(generators))
        groups, warnings = [], []
        # Fields that are independent of each other keep their own generators.
        count, labels = connected_components(matrix != 0, directed=False)
        for label in range(count):
            members = np.flatnonzero(labels == label).tolist()
            mixing = matrix[np.ix_(members, members)]
            if not all(_equal(generators[members[0]], generators[i]) for i in members[1:]):
                for i in members:
                    generators[i] = _by_symmetric_root(generators[i])
                warnings += _allow_for_coherence(mixing, generators, members)
            groups.append((members, symmetric_root(mixing)))
        object.__setattr__(self, "generators", tuple(generators))
        object.__setattr__(self, "correlation", matrix)
        object.__setattr__(self, "warnings", tuple(warnings))
        object.__setattr__(self, "_groups", tuple(groups))

    @property
    def dimension(self) -> int:
        return sum(g.dimension for g in self.generators)

    @property
    def size(self) -> int:
        """The number of values of each field."""
        return self.generators[0].size

    def __call__(self, u: ArrayLike) -> Array:
        """Standard normals (n, dimension) to values (n, fields, size)."""
        ends = np.cumsum([g.dimension for g in self.generators])
        mixed = self._mix(np.split(batch(u, self.dimension, "u"), ends[:-1], axis=1))
        return np.stack([g(part) for g, part in zip(self.generators, mixed, strict=True)], axis=1)

    def adjoint(self, v: ArrayLike) -> Array:
        """Gradients with respect to the values (n, fields, size) to (n, dimension)."""
        v = np.asarray(v, dtype=float)
        if v.shape[1:] != (len(self.generators), self.size):
            raise ValueError(
                f"v must have shape (n, {len(self.generators)}, {self.size}), not {v.shape}."
            )
        return np.hstack(self._mix([g.adjoint(v[:, i]) for i, g in enumerate(self.generators)]))

    def _mix(self, parts: list[Array]) -> list[Array]:
        """Multiply by the roots, which are symmetric, so that this is its own adjoint."""
        for members, root in self._groups:
            if len(members) > 1:
                mixed = np.tensordot(root, [parts[i] for i in members], axes=1)
                for i, part in zip(members, mixed, strict=True):
                    parts[i] = part
        return parts


def _correlation_matrix(correlation: ArrayLike, count: int) -> Array:
    matrix = finite_array(correlation, "correlation")
    if (
        matrix.shape != (count, count)
        or np.abs(matrix - matrix.T).max() > _ROUNDING
        or np.abs(matrix.diagonal() - 1).max() > _ROUNDING
    ):
        raise ValueError(
            f"correlation must be a symmetric {count} × {count} matrix with ones on its diagonal."
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise ValueError(
            f"correlation has the negative eigenvalue {least:.3g}, so no joint law has these "
            "correlations. Make them weaker, or check their signs."
        )
    return matrix


def _equal(first: Generator, second: Generator) -> bool:
    """Two linear maps that agree on a random vector are the same."""
    if first.dimension != second.dimension:
        return False
    probe = np.random.default_rng(0).standard_normal((1, first.dimension))
    return np.allclose(first(probe), second(probe), rtol=0, atol=_ROUNDING)


def _by_symmetric_root(generator: Generator) -> Generator:
    """The same covariance, from normals that belong to places and so mean the same to any field."""
    size = generator.size
    require_memory(
        5 * size**2,
        f"Correlating fields of {size} values that have different generators",
        "Give them the same correlation model and method, or use fewer cells.",
    )
    covariance = np.empty((size, size))
    rows = max(1, (1 << 22) // max(size, generator.dimension))
    for start in range(0, size, rows):
        units = np.eye(min(rows, size - start), size, start)
        covariance[start : start + rows] = generator(generator.adjoint(units))
    root = Dense(symmetric_root(covariance))
    return replace(generator, _map=root, _variance=root.variance())


def _allow_for_coherence(
    mixing: Array, generators: list[Generator], members: list[int]
) -> list[str]:
    """Strengthen the mixing in place, by as much as the unlike roots will weaken it."""
    roots = {i: generators[i].adjoint(np.eye(generators[i].size)) for i in members}
    warnings = []
    for (a, i), (b, j) in combinations(enumerate(members), 2):
        target = mixing[a, b]
        spread = np.sqrt(generators[i].variance * generators[j].variance)
        overlap = np.einsum("pq,pq->p", roots[i], roots[j])[spread > 0]
        coherence = overlap / spread[spread > 0]
        if abs(target) > coherence.mean() + _ROUNDING:
            raise ValueError(
                f"correlation: fields {i} and {j} vary over such different distances that they can "
                f"be correlated by at most ±{coherence.mean():.3f}, not {target:g}. Give them more "
                "similar correlation models, or a weaker correlation."
            )
        mixing[a, b] = mixing[b, a] = target / coherence.mean() if target else 0.0
        local = mixing[a, b] * coherence
        if np.abs(local - target).max() > NOTABLE_ERROR:
            warnings.append(
                f"Fields {i} and {j} have different correlation models, so their correlation is "
                f"{target:g} only on average, and from {local.min():.2f} to {local.max():.2f} "
                "from place to place."
            )
    if np.linalg.eigvalsh(mixing)[0] < -_ROUNDING:
        raise ValueError(
            f"correlation: fields {members} cannot have these correlations together with their "
            "different correlation models. Make the models more alike, or the correlations weaker."
        )
    return warnings
