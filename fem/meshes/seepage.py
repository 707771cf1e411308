"""Steady, unconfined seepage through a section, on the corners of its elements.

Above the phreatic line the permeability falls as exp(ψ/ε) with the pressure head ψ (Gardner).
In Kirchhoff's variable p, which is ψ in wet soil and ε (exp(ψ/ε) − 1) in dry, the flux is

    q = −k (∇p + min(1 + p/ε, 1) ∇y)

That is linear once it is known which nodes are dry and where water seeps out, so Newton's method
ends in a few steps. The fringe ε is half an element, the least that keeps p from oscillating.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, ElementQuad1, MeshQuad

from .ground import Ground
from .mesh import Array

_MOST_STEPS = 80
_FULL_STEPS = 15  # after which steps are halved, since the dry set may be going round in a circle


@dataclass(frozen=True, eq=False)
class Flow:
    """`head` is the pressure head in m at the mesh's corner nodes, and below 0 in dry soil."""

    head: Array
    discharge: float  # through the section, in the unit of the permeability times m
    _factor: Any
    _fluxes: sparse.csr_matrix  # (element, corner node): ∂residual/∂k
    _corners: NDArray[np.intp]
    _flooded: NDArray[np.bool_]  # (side, corner node)

    def pullback(self, by_head: Array) -> tuple[Array, Array]:
        """From derivatives by `head` to those by each permeability, and by the two levels."""
        adjoint = self._factor.solve(by_head[self._corners], "T")
        return -(self._fluxes @ adjoint), (self._flooded * adjoint).sum(axis=1)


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

    def solve(self, permeability: ArrayLike, left: float, right: float) -> Flow | None:
        """The flow for each element's horizontal permeability. None if it is not found."""
        k = np.broadcast_to(np.asarray(permeability, float), len(self._quads))
        if not ((k > 0).all() and np.isfinite([k.max(), left, right]).all()):
            return None
        quads, size, scale = self._quads, len(self._y), k.max()
        under = np.array([[left], [right]]) - self._y
        flooded = self._banks & (under >= 0)
        given, face = (flooded * under).sum(axis=0), self._outer & ~flooded.any(axis=0)
        if not flooded.any():
            given, face = given - self._fringe, np.zeros(size, bool)
        places = (quads.repeat(4, axis=1).ravel(), np.tile(quads, 4).ravel())
        conduction, gravity = (
            sparse.csr_matrix(((k[:, None, None] / scale * part).ravel(), places))
            for part in (self._conduction, self._gravity)
        )
        sinking = gravity @ np.ones(size)
        p, seeping = np.zeros(size), face.copy()
        for step in range(_MOST_STEPS):
            held, dry = (self._outer & ~face) | seeping, p < 0
            matrix = conduction + gravity @ sparse.diags(dry / self._fringe)
            system = sparse.diags(1.0 * ~held) @ matrix + sparse.diags(1.0 * held)
            factor = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
            new = factor.solve(np.where(held, given, -sinking))
            inflow = matrix @ new + sinking
            margin = 1e-9 * self._fringe
            still = face & np.where(seeping, inflow <= margin * conduction.diagonal(), new > margin)
            if (still == seeping).all() and (np.where(dry, new, -new) <= margin).all():
                break
            p, seeping = new if step < _FULL_STEPS else (p + new) / 2, still
        else:
            return None
        wetness = np.minimum(1 + new / self._fringe, 1)
        fluxes = np.einsum("eij,ej->ei", self._conduction, new[quads])
        fluxes += np.einsum("eij,ej->ei", self._gravity, wetness[quads])
        starts = np.arange(0, quads.size + 1, 4)
        by_k = sparse.csr_matrix(((fluxes * ~held[quads]).ravel() / scale, quads.ravel(), starts))
        head = np.zeros(self._nodes)
        head[self._corners] = new
        discharge = scale * abs(inflow[self._banks[0]].sum())
        return Flow(head, float(discharge), factor, by_k, self._corners, flooded)
