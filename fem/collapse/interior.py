"""The same optimum by an interior-point method, for realisations that defeat the splitting.

It is some five hundred times slower, but its speed does not depend on the size of the mechanism.
The splitting stalls on very small ones, such as a pocket of slurry that slumps out of the face.
"""

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from ..meshes.mesh import Array
from ..meshes.quadrature import GaussPoints

# The volume constraints can be nearly dependent, as in a slope on a rigid base, and Clarabel's
# factorisation may then break down. More regularisation gets through, but loosens the constraints:
# 1e-6 can lower the optimum by 0.4 %.
_REGULARISATIONS = (1e-8, 3e-8, 1e-7)


class Optimum(NamedTuple):
    lower: float
    upper: float
    unknowns: Array


def interior_point(points: GaussPoints, strength: Array, load: Array) -> Optimum | None:
    """min Σ w c γ(Bu), with f·u = 1 and no volume change. None if it is not found."""
    roots, unknowns = np.sqrt(points.weights.ravel()), len(load)
    costs = roots * np.repeat(strength, 4)
    total, typical = abs(load).sum(), costs.mean()
    solution = solve_cones(
        points,
        costs=np.r_[np.zeros(unknowns), costs / typical],
        unit=np.r_[load / total, np.zeros(len(roots))],
        dilation=np.zeros(len(roots)),
    )
    if solution is None:
        return None
    scale = typical / total
    lower, upper = sorted([solution.obj_val_dual, solution.obj_val])
    return Optimum(lower * scale, upper * scale, np.array(solution.x[:unknowns]))


def solve_cones(points: GaussPoints, costs: Array, unit: Array, dilation: Array) -> Any:
    """Clarabel's solution of min costs·x, or None.

    x is the unknowns u and then a slip t ≥ √w γ(Bu) at each Gauss point. The equalities are
    unit·x = 1, and then √w (εx + εy) = dilation × t.
    """
    roots = sparse.diags(np.sqrt(points.weights.ravel()))
    ex, ey, shear = (roots @ matrix for matrix in points.strain_matrices())
    count = len(dilation)
    volume = sparse.hstack([ex + ey, -sparse.diags(dilation)])
    cones = sparse.bmat([[None, sparse.eye(count)], [ex - ey, None], [shear, None]], "csr")
    by_point = np.arange(3 * count).reshape(3, -1).T.ravel()
    problem = (
        sparse.csc_matrix((len(costs), len(costs))),
        costs,
        sparse.vstack([sparse.csr_matrix(unit), volume, -cones[by_point]], "csc"),
        np.r_[1.0, np.zeros(4 * count)],
        [clarabel.ZeroConeT(count + 1), *[clarabel.SecondOrderConeT(3)] * count],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    for regularisation in _REGULARISATIONS:
        settings.static_regularization_constant = regularisation
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) in ("Solved", "AlmostSolved"):
            return solution
    return None
