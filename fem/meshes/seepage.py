"""Steady, unconfined seepage through a section, on the corners of its elements.

Above the phreatic line the permeability falls as exp(ψ/ε) with the pressure head ψ (Gardner).
In Kirchhoff's variable p, which is ψ in wet soil and ε (exp(ψ/ε) − 1) in dry, the flux is

    q = −k (∇p + min(1 + p/ε, 1) ∇y)

That is linear once it is known which nodes are dry and where water seeps out, so Newton's method
ends in a few steps. The fringe ε is half an element, the least that keeps p from oscillating.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from skfem import Basis, ElementQuad1, MeshQuad

from ..kernels.unsymmetric import Unsymmetric
from .ground import Ground
from .mesh import Array

_LANES = 8
_MOST_STEPS = 80
_FULL_STEPS = 15  # after which steps are halved, since the dry set may be going round in a circle


@dataclass(frozen=True, eq=False)
class Flow:
    """`head` is the pressure head in m at the mesh's corner nodes, and below 0 in dry soil."""

    head: Array
    discharge: float  # through the section, in the unit of the permeability times m
    _flows: "Flows"

    def pullback(self, by_head: Array) -> tuple[Array, Array]:
        """From derivatives by `head` to those by each permeability, and by the two levels."""
        by_k, by_level = self._flows.pullback(by_head[None])
        return by_k[0], by_level[0]


class Flows(NamedTuple):
    """The same with a row for each realisation, of NaN where no flow was found."""

    head: Array
    discharge: Array
    pullback: Callable[[Array], tuple[Array, Array]]


class _State(NamedTuple):
    """With a column for each realisation."""

    p: Array
    held: NDArray[np.bool_]
    inflow: Array


class Seepage:
    """Water stands at one level to the left of the crest, and at another to the right.

    Below its level the head is fixed, on the ground and on the side boundary. Above it, water may
    seep out. The base is impervious. `anisotropy` is each element's kx/ky.
    """

    def __init__(self, ground: Ground, *, anisotropy: ArrayLike = 1.0) -> None:
        mesh = ground.mesh
        self._nodes = len(mesh.nodes)
        self._corners, quads = np.unique(mesh.elements[:, :4], return_inverse=True)
        self._quads, (x, self._y) = quads.reshape(-1, 4), mesh.nodes[self._corners].T
        basis = Basis(MeshQuad(np.array([x, self._y]), self._quads.T.copy()), ElementQuad1())
        shapes = np.array([np.asarray(node[0]) for node in basis.basis])
        d_dx, d_dy = np.array([node[0].grad for node in basis.basis]).swapaxes(0, 1)
        vertical = basis.dx / np.reshape(anisotropy, (-1, 1))
        product = "iep,jep,ep->eij"
        self._conduction = np.einsum(product, d_dx, d_dx, basis.dx)
        self._conduction += np.einsum(product, d_dy, d_dy, vertical)
        self._gravity = np.einsum(product, d_dy, shapes, vertical)
        self._fringe = float(np.median(np.sqrt(ground.areas))) / 2

        sides = ground.boundary[1]
        outer = np.isin(self._corners, sides[~mesh.fixed[sides[:, 2], 1]])
        outer |= np.isin(self._corners, sides) & np.isin(x, [x.min(), x.max()])
        crest = x[self._y == self._y.max()].mean().clip(*np.nextafter([x.min(), x.max()], x.mean()))
        self._outer, self._banks = outer, outer & np.array([x < crest, x >= crest])
        rows, columns = self._quads.repeat(4, axis=1).ravel(), np.tile(self._quads, 4).ravel()
        places, entry = np.unique(rows * len(x) + columns, return_inverse=True)
        self._rows, self._columns = np.divmod(places, len(x))
        # From the elements' permeabilities to the matrices' entries, and from those to their rows.
        owners = entry, np.arange(len(entry)) // 16
        parts = self._conduction, self._gravity
        self._assembly = [sparse.csr_matrix((part.ravel(), owners)) for part in parts]
        self._sums = sparse.csr_matrix((np.ones(len(places)), (self._rows, np.arange(len(places)))))
        self._diagonal = np.flatnonzero(self._rows == self._columns)
        pattern = sparse.csr_matrix((np.ones(len(places)), (self._rows, self._columns)))
        self._solver = Unsymmetric(pattern)

    def solve(self, permeability: ArrayLike, left: float, right: float) -> Flow | None:
        """The flow for each element's horizontal permeability. None if it is not found."""
        flows = self.solve_many(np.reshape(permeability, (1, -1)), np.array([[left, right]], float))
        found = np.isfinite(flows.discharge[0])
        return Flow(flows.head[0], float(flows.discharge[0]), flows) if found else None

    def solve_many(self, permeability: Array, levels: Array, guess: Array | None = None) -> Flows:
        """For permeabilities (n or 1, elements or 1), and the two levels (n or 1, 2).

        A `guess` of the heads saves steps.
        """
        n = max(len(permeability), len(levels))
        k, levels = np.broadcast_to(permeability, (n, len(self._quads))), np.resize(levels, (n, 2))
        with np.errstate(invalid="ignore"):
            valid = (k > 0).all(axis=1) & np.isfinite(np.c_[k.max(axis=1), levels]).all(axis=1)
        k, levels = np.where(valid[:, None], k, 1.0), np.where(valid[:, None], levels, 0)
        groups = [np.resize(np.arange(n)[at : at + _LANES], _LANES) for at in range(0, n, _LANES)]
        start = 0 if guess is None else np.nan_to_num(guess[:, self._corners])
        first = np.broadcast_to(start, (n, len(self._corners)))
        states = [self._newton(k[rows].T, levels[rows], first[rows].T) for rows in groups]
        p, held, inflow = (np.hstack(parts).T[:n] for parts in zip(*states, strict=True))
        p[~valid] = np.nan
        head = np.zeros((n, self._nodes))
        head[:, self._corners] = p
        discharge = abs(np.where(self._banks[0], inflow, 0 * p).sum(axis=1))

        def pullback(by_head: Array) -> tuple[Array, Array]:
            own = np.arange(len(by_head)) % n
            adjoint = np.empty((len(own), len(self._corners)))
            for at in range(0, len(own), _LANES):
                rows = np.resize(np.arange(len(own))[at : at + _LANES], _LANES)
                parts = [part @ k[own[rows]].T for part in self._assembly]
                matrix = self._system(self._matrix(parts, p[own[rows]].T < 0), held[own[rows]].T)
                loads = by_head[rows][:, self._corners].T
                adjoint[rows] = self._solver.solve(matrix[self._solver.transposed], loads).T
            at_nodes, wetness = p[own][:, self._quads], np.minimum(1 + p[own] / self._fringe, 1)
            fluxes = np.einsum("eij,nej->nei", self._conduction, at_nodes)
            fluxes += np.einsum("eij,nej->nei", self._gravity, wetness[:, self._quads])
            by_k = -(fluxes * (adjoint * ~held[own])[:, self._quads]).sum(axis=2)
            flooded = self._banks & (levels[own, :, None] >= self._y)
            return by_k, (flooded * adjoint[:, None]).sum(axis=2)

        return Flows(head, discharge, pullback)

    def _newton(self, k: Array, levels: Array, p: Array) -> _State:
        """For one realisation in each lane. A lane that has ended stays as it is."""
        under = levels.T[:, None] - self._y[:, None]
        flooded = self._banks[..., None] & (under >= 0)
        wet, outer = flooded.any(axis=(0, 1)), self._outer[:, None]
        given = (flooded * under).sum(axis=0) - self._fringe * ~wet
        face = outer & ~flooded.any(axis=0) & wet
        parts = [part @ k for part in self._assembly]
        sinking, margin = self._sums @ parts[1], 1e-9 * self._fringe
        seeping = face & (p > -0.02 * self._fringe)
        for step in range(_MOST_STEPS):
            held, dry = (outer & ~face) | seeping, p < 0
            matrix = self._matrix(parts, dry)
            new = self._solver.solve(self._system(matrix, held), np.where(held, given, -sinking))
            inflow = self._sums @ (matrix * new[self._columns]) + sinking
            leaves = inflow <= margin * parts[0][self._diagonal]
            still = face & np.where(seeping, leaves, new > margin)
            ended = ((still == seeping) & (np.where(dry, new, -new) <= margin)).all(axis=0)
            if ended.all():
                break
            moved = new if step < _FULL_STEPS else (p + new) / 2
            p, seeping = np.where(ended, p, moved), still
        return _State(np.where(ended, new, np.nan), held, inflow)

    def _matrix(self, parts: list[Array], dry: NDArray[np.bool_]) -> Array:
        return parts[0] + parts[1] * (dry / self._fringe)[self._columns]  # type: ignore[no-any-return]

    def _system(self, matrix: Array, held: NDArray[np.bool_]) -> Array:
        system = matrix * ~held[self._rows]
        system[self._diagonal] += held
        return system
