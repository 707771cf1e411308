"""The elastic buckling of a panel, in its plane and out of it.

It buckles where K − G(loads) turns singular: K is the stiffness of the uncracked concrete, and G
the work of the elastic stresses on the squared slopes. Cracks and crushing only lower that load.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..materials import Array
from . import edges
from .bracing import free_of_plate
from .geometry import Panel
from .grid import Grid
from .integrals import Integrals
from .steel import strain_rows

_ELEMENTS, _FEWEST_ACROSS, _MOST_ALONG = 300, 4, 400
_STEPS, _MODES = 30, 2  # of the Krylov space, and those kept from it, for each load
_X, _Y, _XX, _YY, _XY = (1, 0), (0, 1), (2, 0), (0, 2), (1, 1)


class Buckling:
    """For one modulus in MPa. The lowest modes are smooth, so it has a coarse grid of its own."""

    def __init__(self, panel: Panel, modulus: float) -> None:
        size = min((np.prod(panel.sides) / _ELEMENTS) ** 0.5, min(panel.sides) / _FEWEST_ACROSS)
        grid, t = Grid.of(panel, max(size, max(panel.sides) / _MOST_ALONG)), panel.thickness
        linear, cubic = Integrals(grid, cubic=False), Integrals(grid, cubic=True)
        # Shear is taken at the centres alone, or the elements would be too stiff in bending.
        ex, ey, shear = strain_rows(grid.sides, np.zeros((len(grid.sides), 2)))
        unknowns = (2 * grid.elements[:, :, None] + np.arange(2)).reshape(-1, 8)
        entries = shear.ravel(), (np.arange(len(shear)).repeat(8), unknowns.ravel())
        sliding = sparse.csr_matrix(entries)
        stretching = (
            sum(sparse.kron(linear(d, d), np.diag(d).astype(float)) for d in (_X, _Y))
            + sliding.T @ sparse.diags(grid.sides.prod(axis=1) / 2) @ sliding
        )
        in_plane = (modulus * t * stretching + edges.springs(panel, grid)).tocsc()
        solve = splu(in_plane).solve

        def work(of: Integrals, u: Array) -> sparse.csr_matrix:
            x, y, xy = (-modulus * t * (row * u[unknowns]).sum(axis=1) for row in (ex, ey, shear))
            mixed = of(_X, _Y, xy / 2)
            return of(_X, _X, x) + of(_Y, _Y, y) + mixed + mixed.T

        moved = [solve(load / 1000) for load in edges.unit_loads(panel, grid)]
        free = free_of_plate(panel, grid)
        bending = cubic(_XX, _XX) + cubic(_YY, _YY) + 2 * cubic(_XY, _XY)
        plate = (modulus * t**3 / 12 * bending)[free][:, free].tocsc()
        self._reduced = (
            _reduced(in_plane, [sparse.kron(work(linear, u), np.eye(2), "csr") for u in moved]),
            _reduced(plate, [work(cubic, u)[free][:, free] for u in moved]),
        )

    def shares(self, forces: ArrayLike) -> Array:
        """These loads in kN, over their multiple that buckles it: in its plane, and out of it."""
        each = [np.linalg.eigvalsh(work @ np.asarray(forces, float))[-1] for work in self._reduced]
        return np.maximum(each, 0)


def _reduced(stiffness: sparse.csc_matrix, works: list[sparse.csr_matrix]) -> Array:
    """Each G on a few shapes, for which K is the identity: the modes of each load, and of all."""
    solve = splu(stiffness).solve
    patterns = [*works, *[sum(works[1:], works[0])] * (len(works) > 1)]
    shapes = _unit(np.hstack([_modes(stiffness, solve, work) for work in patterns]), stiffness)
    return np.stack([shapes.T @ (work @ shapes) for work in works], axis=-1)


def _modes(stiffness: sparse.csc_matrix, solve: Callable[[Array], Array], work: Array) -> Array:
    """A fixed number of steps, since a load that only pulls has no mode to converge to."""
    space = solve(np.random.default_rng(0).standard_normal((stiffness.shape[0], 1)))
    for _ in range(_STEPS):
        space = np.linalg.qr(np.c_[space, solve(work @ space[:, -1])])[0]
    space = _unit(space, stiffness)
    return space @ np.linalg.eigh(space.T @ (work @ space))[1][:, -_MODES:]


def _unit(shapes: Array, stiffness: sparse.csc_matrix) -> Array:
    """A basis of the same shapes, each with unit energy and none with another."""
    shapes = linalg.orth(shapes)
    energies, turned = np.linalg.eigh(shapes.T @ (stiffness @ shapes))
    real = energies > 1e-15 * energies[-1]
    return shapes @ turned[:, real] / np.sqrt(energies[real])
