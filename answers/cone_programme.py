"""Exact optima of the discrete collapse problems, by Clarabel's interior-point method.

These share only the element's strain matrices with the product.
"""

import clarabel
import numpy as np
from scipy import sparse

from betafield.fem import GaussPoints


def exact_multiplier(mesh, strength, unit_weight):
    """min Σ w c γ(Bu), with f·u = 1 and no volume change at any Gauss point."""
    return _multiplier(mesh, np.broadcast_to(strength, len(mesh.elements)), 0.0, unit_weight)


def stands(mesh, cohesion, friction_angle, unit_weight, factor):
    """Whether a soil with cohesion carries its weight, once c and tan φ are divided by `factor`."""
    angle = np.arctan(np.tan(np.radians(friction_angle)) / factor)
    strength = np.broadcast_to(cohesion / factor * np.cos(angle), len(mesh.elements))
    return _multiplier(mesh, strength, np.sin(angle), unit_weight) > 1


def _multiplier(mesh, strength, dilation, unit_weight):
    points = GaussPoints.of(mesh)
    roots = np.sqrt(points.weights.ravel())
    ex, ey, shear = (sparse.diags(roots) @ matrix for matrix in points.strain_matrices())
    m, n = ex.shape
    load = np.broadcast_to(unit_weight, len(mesh.elements)) @ points.gravity
    total = abs(load.sum())

    # The unknowns are u and a bound t on each γ. Rows: the work, the volumes, then (t, γ) cones.
    opening = sparse.diags(np.repeat(np.broadcast_to(dilation, len(mesh.elements)), 4))
    equalities = sparse.bmat([[sparse.csr_matrix(load / total), None], [ex + ey, -opening]])
    cones = sparse.bmat([[None, sparse.eye(m)], [ex - ey, None], [shear, None]], "csr")
    cones = cones[np.arange(3 * m).reshape(3, m).T.ravel()]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    problem = (
        sparse.csc_matrix((n + m, n + m)),
        np.r_[np.zeros(n), roots * np.repeat(strength, 4) / strength.mean()],
        sparse.vstack([equalities, -cones], "csc"),
        np.r_[1.0, np.zeros(4 * m)],
        [clarabel.ZeroConeT(m + 1), *[clarabel.SecondOrderConeT(3)] * m],
    )
    for regularisation in (1e-8, 3e-8, 1e-7):  # nearly dependent volume rows need the larger ones
        settings.static_regularization_constant = regularisation
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) not in ("NumericalError", "InsufficientProgress"):
            break
    if str(solution.status) in ("PrimalInfeasible", "AlmostPrimalInfeasible"):
        return np.inf
    assert str(solution.status) in ("Solved", "AlmostSolved"), solution.status
    assert abs(solution.obj_val_dual / solution.obj_val - 1) < 3e-4
    return solution.obj_val * strength.mean() / total
