"""Classical strength reduction by the elastic-viscoplastic algorithm (Zienkiewicz and Cormeau).

It shares only the element with the fast solvers, which makes it a check on them and the baseline
for their speed, and it allows true non-associated flow. A slope stands at a trial factor if the
displacements settle within an iteration limit, so the answer depends a little on that limit.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from ..meshes.mesh import Mesh
from ..meshes.quadrature import GaussPoints

_BULK = 1 / (1 - 2 * 0.3)  # in plane strain, with ν = 0.3 and a shear modulus of 1
_STEP = 1.8  # the share of an overstress that one step removes; 2 is the limit of stability
_LEAST_FACTOR, _MOST_FACTOR = 0.01, 1000.0


def viscoplastic_factor_of_safety(
    mesh: Mesh,
    cohesion: ArrayLike,
    friction_angle: ArrayLike,
    load: ArrayLike,
    *,
    dilation_angle: ArrayLike | None = None,
    tolerance: float = 0.005,
    max_iterations: int = 1000,
    settled: float = 1e-4,
) -> float:
    """The factor of one realisation of a Mohr-Coulomb soil, bracketed to the relative `tolerance`.

    The soil's values are numbers, or have one value for each element, and `load` acts on the free
    unknowns. tan ψ is reduced as tan φ is; without `dilation_angle` the two are equal.
    Displacements have settled when a step changes them by less than `settled` of the largest.
    """
    soil = (cohesion, friction_angle, friction_angle if dilation_angle is None else dilation_angle)
    c, phi, psi = (np.repeat(np.broadcast_to(np.ravel(a), len(mesh.elements)), 4) for a in soil)
    loads = np.ravel(load).astype(float)
    if not ((c >= 0).all() and (phi >= 0).all() and (psi >= 0).all() and (phi < 90).all()):
        raise ValueError("cohesion must be 0 or more, and the angles from 0 to under 90°")
    if not (np.isfinite(loads).all() and loads.any()):
        raise ValueError("load must be finite, and not 0 everywhere")
    phi, psi = np.tan(np.radians(phi)), np.tan(np.radians(np.minimum(psi, phi)))
    points = GaussPoints.of(mesh)
    ex, ey, shear = points.strain_matrices()
    strain = sparse.vstack([ex + ey, ex - ey, shear], "csr")
    moduli = np.array([[_BULK], [1], [1]])
    forces = (strain.T @ sparse.diags((moduli * points.weights.ravel()).ravel())).tocsr()
    solve = splu(
        (forces @ strain).tocsc(),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    ).solve

    def stands(factor: float) -> bool:
        k, s, dilation = (
            c / np.hypot(factor, phi),
            phi / np.hypot(factor, phi),
            psi / np.hypot(factor, psi),
        )
        apex = np.divide(k, s, out=np.full(len(k), np.inf), where=s > 0)
        plastic, u = np.zeros((3, len(c))), np.zeros_like(loads)
        for _ in range(max_iterations):
            u, before = solve(loads + forces @ plastic.ravel()), u
            if abs(u - before).max() < settled * abs(u).max():
                return True
            p, *deviator = moduli * ((strain @ u).reshape(3, -1) - plastic)
            tau = np.maximum(np.hypot(*deviator), 1e-300)
            slip = np.maximum(tau + s * p - k, 0) / (1 + _BULK * s * s)
            # Beyond the apex the soil opens, whatever its dilation angle.
            plastic[0] += _STEP * np.maximum(dilation * slip, (p - apex) / _BULK)
            plastic[1:] += _STEP * np.minimum(slip, tau) / tau * deviator
        return False

    low, high, trial = 0.0, np.inf, 1.0
    while high - low > tolerance * low:
        if not _LEAST_FACTOR < trial < _MOST_FACTOR:
            return 0.0 if trial < 1 else np.inf
        low, high = (trial, high) if stands(trial) else (low, trial)
        trial = 2 * low if high == np.inf else (low + high) / 2
    return trial
