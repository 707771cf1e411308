"""Settlement, tilt and bearing capacity of strip footings, for many realisations of the soil."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..meshes.mesh import Array, Mesh
from ..meshes.quadrature import GaussPoints
from .elastic import solve_elastic
from .geometry import Contact, Footing
from .plastic import equilibrate
from .stiffness import discretise, empty_factor, lanes

_CHUNK = 64  # realisations whose stresses or strains are in memory at once


@dataclass(frozen=True, eq=False)
class FootingResponse:
    """A row for each realisation: inf where the soil collapses, NaN where there is no answer."""

    settlement: Array  # (n, footing), of the centre, in m
    tilt: Array  # (n, footing): the right edge's settlement less the left one's, over the width
    # Plastic soil: the multiple of the pressures at which it collapses.
    load_factor: Array | None = None
    # Elastic soil: by argument, (n, 2 × footing, column), of each settlement and then each tilt.
    gradients: dict[str, Array] = field(default_factory=dict)
    displacements: Array | None = None  # (n, node, 2); after a collapse, its mechanism
    mechanism: Array | None = None  # (n, node, 2), at the collapse load, to any scale
    shear_strain: Array | None = None  # (n, element): plastic, of the mechanism


class FootingSolver:
    """Orders and analyses the matrix once for a mesh. Threads may share one solver.

    Soil values broadcast to (realisations, elements), and the pressure to (realisations, footings).
    A realisation with a value that is out of range gets NaN.
    """

    def __init__(self, footing: Footing, mesh: Mesh) -> None:
        self.footing, self.mesh = footing, mesh
        contact, self._points = Contact.of(footing, mesh), GaussPoints.of(mesh)
        self._system, self._ties = discretise(self._points, contact.ties)
        self._loads, self._gauges = contact.loads @ self._ties, contact.gauges @ self._ties

    def elastic(
        self,
        *,
        youngs_modulus: ArrayLike,
        poissons_ratio: ArrayLike,
        pressure: ArrayLike,
        gradient: bool = False,
        fields: bool = False,
    ) -> FootingResponse:
        """The response to a pressure in kPa. `fields` asks for the displacements."""
        p, e, nu = self._rows(
            pressure, youngs_modulus=youngs_modulus, poissons_ratio=poissons_ratio
        )
        (n, count), system = p.shape, self._system
        loads = np.vstack([self._loads, self._gauges] if gradient else [self._loads])
        points = len(system.weights)
        work = empty_factor(system), lanes(6 * points), lanes(system.size), lanes(3 * points)
        u = np.full((n, count, system.size), np.nan)
        names = ("youngs_modulus", "poissons_ratio") if gradient else ()
        slopes = {name: np.full((n, 2 * count, e.shape[1]), np.nan) for name in names}
        for rows in _chunks(_is_elastic(e, nu) & np.isfinite(p).all(axis=1)):
            moduli = _moduli(e[rows], nu[rows])
            solved = np.empty((len(rows), len(loads), system.size))
            strains = np.empty((len(rows) * gradient, len(loads), 3 * points))
            solve_elastic(system, moduli, np.ascontiguousarray(loads), work, solved, strains)
            u[rows] = solved[:, :count]
            if gradient:
                by_moduli = self._adjoint(strains, p[rows]) * moduli[:, None]
                v = nu[rows, None]
                slopes["youngs_modulus"][rows] = by_moduli.sum(axis=3) / e[rows, None]
                slopes["poissons_ratio"][rows] = 2 * by_moduli[..., 0] / (
                    1 - 2 * v
                ) - by_moduli.sum(axis=3) / (1 + v)
        influence = self._read(u)
        if gradient:
            slopes["pressure"] = influence.transpose(0, 2, 1)
        settlement, tilt = np.hsplit((influence * p[:, :, None]).sum(axis=1), 2)
        moved = self._nodal((u * p[:, :, None]).sum(axis=1)) if fields else None
        return FootingResponse(settlement, tilt, gradients=slopes, displacements=moved)

    def plastic(
        self,
        *,
        youngs_modulus: ArrayLike,
        poissons_ratio: ArrayLike,
        cohesion: ArrayLike,
        friction_angle: ArrayLike,
        unit_weight: ArrayLike,
        pressure: ArrayLike,
        surcharge: ArrayLike = 0.0,
        k0: ArrayLike | None = None,
        steps: int = 1,
        tolerance: float = 1e-3,
        fields: bool = False,
    ) -> FootingResponse:
        """The response of Mohr-Coulomb soil with associated flow, loaded in equal `steps`.

        The soil starts at rest under its weight and a `surcharge` (realisations, 1) on its whole
        surface, and `pressure` is added to that. `k0` defaults to 1 − sin φ.
        """
        if not (isinstance(steps, int) and steps >= 1):
            raise ValueError(f"steps must be a whole number, 1 or more, not {steps!r}.")
        if not 1e-5 <= tolerance <= 0.05:
            raise ValueError(f"tolerance must lie between 1e-5 and 0.05, not {tolerance:g}.")
        if np.shape(surcharge)[-1:] not in ((), (1,)):
            raise ValueError("surcharge must be a number, or have the shape (realisations, 1).")
        p, *values = self._rows(
            pressure,
            youngs_modulus=youngs_modulus,
            poissons_ratio=poissons_ratio,
            cohesion=cohesion,
            friction_angle=friction_angle,
            unit_weight=unit_weight,
            surcharge=surcharge,
            k0=0.0 if k0 is None else k0,
        )
        e, nu, c, phi, weight, q, ratio = values
        valid = _is_elastic(e, nu) & ((phi < 90) & ((c > 0) | (phi > 0))).all(axis=1)
        for array in (p, *values[2:]):
            valid &= (np.isfinite(array) & (array >= 0)).all(axis=1)
        system, n, width = self._system, len(p), self.footing.width
        factor, shear = np.full(n, np.nan), np.full(e.shape, np.nan)
        u, mechanism = np.full((2, n, system.size), np.nan)
        for rows in _chunks(valid & p.any(axis=1)):
            angle, most = np.radians(phi[rows]), p[rows].max(axis=1)
            at_rest = 1 - np.sin(angle) if k0 is None else ratio[rows]
            stress = self._at_rest(weight[rows], q[rows, 0], at_rest)
            soil = np.stack([c[rows] * np.cos(angle), np.sin(angle), 0 * angle, 0 * angle], axis=2)
            loads = (p[rows, :, None] * self._loads).sum(axis=1)
            guess = _typical_capacity(c[rows], angle, q[rows] + weight[rows] * width / 2)
            scales = np.c_[guess, guess * width]
            limit = equilibrate(
                system, soil, stress, loads * (guess / most)[:, None], scales, tolerance
            )
            factor[rows], mechanism[rows] = limit.multiplier * guess / most, limit.u
            shear[rows] = limit.plastic_shear.reshape(len(rows), -1, 4).mean(axis=2)

            soil[..., 2:] = 1 / _moduli(e[rows], nu[rows])
            scales = np.c_[most, (most * width) ** 2 * soil[..., 3].mean(axis=1) / steps]
            u[rows] = 0
            for _ in range(steps):
                on = ~(factor[rows] <= 1) & np.isfinite(u[rows, 0])
                step = equilibrate(
                    system, soil[on], stress[on], loads[on] / steps, scales[on], tolerance
                )
                u[rows[on]] += step.u
                stress[on] = step.stress
        collapsed = (factor <= 1)[:, None]
        settlement, tilt = np.hsplit(np.where(collapsed, np.inf, self._read(u)), 2)
        if not fields:
            return FootingResponse(settlement, tilt, factor)
        moved = self._nodal(np.where(collapsed, np.nan, u))
        return FootingResponse(settlement, tilt, factor, {}, moved, self._nodal(mechanism), shear)

    def _rows(self, pressure: ArrayLike, **soil: ArrayLike) -> list[Array]:
        widths = {"pressure": len(self._loads), **dict.fromkeys(soil, len(self.mesh.elements))}
        arrays = [np.atleast_2d(np.asarray(a, float)) for a in (pressure, *soil.values())]
        n = next((len(a) for a in arrays if len(a) != 1), 1)
        for (name, width), array in zip(widths.items(), arrays, strict=True):
            if array.ndim > 2 or array.shape[1] not in (1, width) or len(array) not in (1, n):
                raise ValueError(
                    f"{name} has the shape {array.shape}: give one that broadcasts to "
                    f"({n}, {width}), with a row for each realisation."
                )
        return [np.broadcast_to(a, (n, k)) for a, k in zip(arrays, widths.values(), strict=True)]

    def _adjoint(self, strains: Array, pressure: Array) -> Array:
        """Each gauge's derivatives by each element's two moduli: −Σ w ε(gauge's load) ε(load)."""
        count = pressure.shape[1]
        own = (strains[:, :count] * pressure[:, :, None]).sum(axis=1, keepdims=True)
        products = (own * strains[:, count:]).reshape(len(strains), 2 * count, -1, 4, 3)
        volume, *shears = np.einsum("ngepk,ep->knge", products, -self._points.weights)
        return np.stack([volume, sum(shears)], axis=3)

    def _at_rest(self, weight: Array, surcharge: Array, k0: Array) -> Array:
        """Stresses that are exactly in balance with the weight, (n, point, 3).

        Each column of elements carries its own weight. The horizontal stress may not vary along a
        level, so it is the mean of K0 σv there.
        """
        corners, points = self.mesh.corners, self._points
        layers = int((corners[:, 0, 0] == 0).sum())
        widths, heights = (corners[:, 2] - corners[:, 0]).reshape(-1, layers, 2).T.swapaxes(1, 2)
        y = np.einsum("enp,en->ep", points.shapes, self.mesh.nodes[self.mesh.elements, 1])
        below_top = (corners[:, 2, 1:] - y).reshape(-1, layers, 4)
        weight, k0 = (a.reshape(len(a), -1, layers) for a in (weight, k0))
        above = np.cumsum((weight * heights)[..., ::-1], axis=2)[..., ::-1] - weight * heights
        vertical = (surcharge[:, None, None] + above)[..., None] + weight[..., None] * below_top
        shares = k0 * widths / widths[:, 0].sum()
        horizontal = (shares[..., None] * vertical).sum(axis=1, keepdims=True)
        stress = np.stack([-vertical - horizontal, vertical - horizontal, 0 * vertical], axis=-1)
        return stress.reshape(len(stress), -1, 3) / 2

    def _read(self, u: Array) -> Array:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        used = np.flatnonzero(self._gauges.any(axis=0))
        return np.add.reduce([u[..., i, None] * self._gauges[:, i] for i in used])

    def _nodal(self, u: Array) -> Array:
        moved = np.zeros((len(u), *self.mesh.nodes.shape))
        moved[:, ~self.mesh.fixed] = (self._ties @ u.T).T
        return moved


def _chunks(chosen: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    rows = np.flatnonzero(chosen)
    return [rows[first : first + _CHUNK] for first in range(0, len(rows), _CHUNK)]


def _is_elastic(e: Array, nu: Array) -> NDArray[np.bool_]:
    return np.asarray(((e > 0) & (e < np.inf) & (nu > -1) & (nu < 0.5)).all(axis=1))


def _moduli(e: Array, nu: Array) -> Array:
    """The bulk modulus of plane strain, and the shear modulus."""
    shear = e / (2 + 2 * nu)
    return np.stack([shear / (1 - 2 * nu), shear], axis=2)


def _typical_capacity(c: Array, angle: Array, overburden: Array) -> Array:
    """Prandtl's capacity of the mean soil, in kPa, which sets the scale of the iteration."""
    mean = angle.mean(axis=1).clip(1e-3, 1)
    nq = np.exp(np.pi * np.tan(mean)) * np.tan(np.pi / 4 + mean / 2) ** 2
    return (c.mean(axis=1) / np.tan(mean) + overburden.mean(axis=1)) * (nq - 1)
