"""Settlement, tilt and bearing capacity of strip footings, for many realisations of the soil."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..meshes.mesh import Array, Mesh
from ..meshes.quadrature import GaussPoints
from .elastic import solve_elastic
from .geometry import Contact, Footing
from .interface import Interface
from .plastic import equilibrate
from .stiffness import Stiffness, discretise, empty_factor, lanes

_CHUNK = 64  # realisations whose stresses or strains are in memory at once
_STILL = 0.01  # of a footing's speed: soil that is slower takes no part in the mechanism
MODES = ("bearing", "sliding", "overturning")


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
    mode: Array | None = None  # (n,): of the collapse of unbonded footings, from 1, as in MODES


class _Discrete(NamedTuple):
    """The footings on their mesh, in the system's unknowns."""

    system: Stiffness
    ties: sparse.csr_matrix
    loads: Array
    gauges: Array
    interface: Interface | None


class FootingSolver:
    """Orders and analyses the matrix once for a mesh. Threads may share one solver.

    Soil values broadcast to (realisations, elements), and loads to (realisations, footings). Beside
    its pressure, a rigid footing takes a clockwise `moment` in kNm/m and, if it is rough, a
    `horizontal` load in kN/m to the right, both on its base.
    A realisation with a value that is out of range gets NaN.
    """

    def __init__(self, footing: Footing, mesh: Mesh) -> None:
        self.footing, self.mesh = footing, mesh
        self._points = GaussPoints.of(mesh)
        self._bases = footing.bases(mesh)

    def _discretised(self, contact: Contact, base: Interface | None = None) -> _Discrete:
        system, ties = discretise(self._points, contact.ties, base.joints if base else None)
        moves = ties[: self._points.unknowns]
        return _Discrete(system, moves, contact.loads @ ties, contact.gauges @ ties, base)

    @cached_property
    def _elastic(self) -> _Discrete:
        return self._discretised(Contact.of(self.footing, self.mesh))

    @cached_property
    def _plastic(self) -> _Discrete:
        if self.footing.bonded:
            return self._discretised(Contact.of(self.footing, self.mesh, edges=False))
        base = Interface.of(self.footing, self.mesh)
        return self._discretised(base.contact, base)

    def elastic(
        self,
        *,
        youngs_modulus: ArrayLike,
        poissons_ratio: ArrayLike,
        pressure: ArrayLike,
        horizontal: ArrayLike | None = None,
        moment: ArrayLike | None = None,
        gradient: bool = False,
        fields: bool = False,
    ) -> FootingResponse:
        """The response to a pressure in kPa, with the base bonded. `fields` gives displacements."""
        actions = self._actions(pressure, horizontal, moment)
        p, e, nu = self._rows(actions, youngs_modulus=youngs_modulus, poissons_ratio=poissons_ratio)
        (n, count), on = p.shape, self._elastic
        system, loads = on.system, np.vstack([on.loads[:count], *[on.gauges] * gradient])
        points = len(system.weights)
        work = empty_factor(system), lanes(6 * points), lanes(system.size), lanes(3 * points)
        u = np.full((n, count, system.size), np.nan)
        names = ("youngs_modulus", "poissons_ratio") if gradient else ()
        slopes = {name: np.full((n, len(on.gauges), e.shape[1]), np.nan) for name in names}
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
        influence = _read(on, u)
        if gradient:
            by_load = np.split(influence.transpose(0, 2, 1), len(actions), axis=2)
            slopes |= dict(zip(actions, by_load, strict=True))
        settlement, tilt = np.hsplit((influence * p[:, :, None]).sum(axis=1), 2)
        moved = self._nodal(on, (u * p[:, :, None]).sum(axis=1)) if fields else None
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
        horizontal: ArrayLike | None = None,
        moment: ArrayLike | None = None,
        interface: ArrayLike = 1.0,
        surcharge: ArrayLike = 0.0,
        k0: ArrayLike | None = None,
        steps: int = 1,
        tolerance: float = 1e-3,
        fields: bool = False,
    ) -> FootingResponse:
        """The response of Mohr-Coulomb soil with associated flow, loaded in equal `steps`.

        The soil starts at rest under its weight and a `surcharge` (realisations, 1) on its whole
        surface, and the loads are added to that. `k0` defaults to 1 − sin φ. A rough base that is
        not bonded has the share `interface` of the c and tan φ of the element beneath it.
        """
        if not (isinstance(steps, int) and steps >= 1):
            raise ValueError(f"steps must be a whole number, 1 or more, not {steps!r}.")
        if not 1e-5 <= tolerance <= 0.05:
            raise ValueError(f"tolerance must lie between 1e-5 and 0.05, not {tolerance:g}.")
        if np.shape(surcharge)[-1:] not in ((), (1,)):
            raise ValueError("surcharge must be a number, or have the shape (realisations, 1).")
        p, *values = self._rows(
            self._actions(pressure, horizontal, moment),
            youngs_modulus=youngs_modulus,
            poissons_ratio=poissons_ratio,
            cohesion=cohesion,
            friction_angle=friction_angle,
            unit_weight=unit_weight,
            surcharge=surcharge,
            k0=0.0 if k0 is None else k0,
            interface=interface,
        )
        e, nu, c, phi, weight, q, ratio, share = values
        n, width, count = len(p), self.footing.width, len(self._bases)
        valid = _is_elastic(e, nu) & ((phi < 90) & ((c > 0) | (phi > 0)) & (share > 0)).all(axis=1)
        valid &= np.isfinite(p).all(axis=1) & p[:, :count].any(axis=1)
        for array in (p[:, :count], *values[2:]):
            valid &= (np.isfinite(array) & (array >= 0)).all(axis=1)
        on, system, base = self._plastic, self._plastic.system, self._plastic.interface
        factor, shear = np.full(n, np.nan), np.full(e.shape, np.nan)
        u, mechanism = np.full((2, n, system.size), np.nan)
        for rows in _chunks(valid):
            angle, most = np.radians(phi[rows]), p[rows, :count].max(axis=1)
            at_rest = 1 - np.sin(angle) if k0 is None else ratio[rows]
            stress = self._at_rest(weight[rows], q[rows, 0], at_rest)
            strength = np.stack([c[rows] * np.cos(angle), np.sin(angle)], axis=2)
            soil = np.dstack([strength, 1 / _moduli(e[rows], nu[rows])])
            compliance = soil[..., 3].mean(axis=1)
            if base:
                vertical = np.maximum((p[rows, :count] + q[rows, :1]) * width, 1e-30)
                turning = p[rows, 2 * count :] if p.shape[1] > count else 0
                cones = base.cones(soil, share[rows], turning / vertical)
                soil, stress = (
                    np.hstack([soil, cones]),
                    np.hstack([stress, base.at_rest(q[rows, 0])]),
                )
            guess = _typical_capacity(c[rows], angle, q[rows] + weight[rows] * width / 2)
            loads = (p[rows, :, None] * on.loads[: p.shape[1]]).sum(axis=1)
            scales, rigid = np.c_[guess, guess * width], soil * [1, 1, 0, 0]
            limit = equilibrate(
                system, rigid, stress, loads * (guess / most)[:, None], scales, tolerance
            )
            factor[rows], mechanism[rows] = limit.multiplier * guess / most, limit.u
            slip = limit.plastic_shear.reshape(len(rows), -1, 4)
            shear[rows] = slip[:, : e.shape[1]].mean(axis=2)

            scales = np.c_[most, (most * width) ** 2 * compliance / steps]
            u[rows] = 0
            for _ in range(steps):
                up = ~(factor[rows] <= 1) & np.isfinite(u[rows, 0])
                step = equilibrate(
                    system, soil[up], stress[up], loads[up] / steps, scales[up], tolerance
                )
                u[rows[up]] += step.u
                stress[up] = step.stress
        collapsed = (factor <= 1)[:, None]
        settlement, tilt = np.hsplit(np.where(collapsed, np.inf, _read(on, u)), 2)
        mode = self._mode(mechanism) if base else None
        if not fields:
            return FootingResponse(settlement, tilt, factor, mode=mode)
        moved = self._nodal(on, np.where(collapsed, np.nan, u))
        failing = self._nodal(on, mechanism)
        return FootingResponse(settlement, tilt, factor, {}, moved, failing, shear, mode)

    def _actions(
        self, pressure: ArrayLike, horizontal: ArrayLike | None, moment: ArrayLike | None
    ) -> dict[str, ArrayLike]:
        if horizontal is None and moment is None:
            return {"pressure": pressure}
        if horizontal is not None and not (self.footing.rigid and self.footing.rough):
            raise ValueError("horizontal needs a footing that is rigid and rough.")
        if not self.footing.rigid:
            raise ValueError("moment needs a footing that is rigid.")
        given = {"pressure": pressure, "horizontal": horizontal, "moment": moment}
        return {name: 0.0 if load is None else load for name, load in given.items()}

    def _rows(self, actions: dict[str, ArrayLike], **soil: ArrayLike) -> list[Array]:
        """The actions side by side, and then each of the soil's values."""
        widths = dict.fromkeys(actions, len(self._bases))
        widths |= dict.fromkeys(soil, len(self.mesh.elements))
        arrays = [np.atleast_2d(np.asarray(a, float)) for a in (actions | soil).values()]
        n = next((len(a) for a in arrays if len(a) != 1), 1)
        for (name, width), array in zip(widths.items(), arrays, strict=True):
            if array.ndim > 2 or array.shape[1] not in (1, width) or len(array) not in (1, n):
                raise ValueError(
                    f"{name} has the shape {array.shape}: give one that broadcasts to "
                    f"({n}, {width}), with a row for each realisation."
                )
        whole = [np.broadcast_to(a, (n, k)) for a, k in zip(arrays, widths.values(), strict=True)]
        return [np.hstack(whole[: len(actions)]), *whole[len(actions) :]]

    def _mode(self, mechanism: Array) -> Array:
        """A footing slides or overturns if the soil under it stays still."""
        on, count = self._plastic, len(self._bases)
        own = np.einsum("nu,ku->nk", mechanism, on.loads[count:])
        sliding, turning = (abs(part).max(axis=1) for part in np.hsplit(own, 2))
        turning = turning * self.footing.width
        under = np.concatenate([nodes[1:-1] for nodes, _ in self._bases])
        soil = abs(self._nodal(on, mechanism)[:, under]).max(axis=(1, 2))
        still = soil < _STILL * np.maximum(sliding, turning)
        return np.where(np.isnan(soil), np.nan, np.where(still, 2 + (turning > sliding), 1))

    def _adjoint(self, strains: Array, pressure: Array) -> Array:
        """Each gauge's derivatives by each element's two moduli: −Σ w ε(gauge's load) ε(load)."""
        count = pressure.shape[1]
        own = (strains[:, :count] * pressure[:, :, None]).sum(axis=1, keepdims=True)
        products = (own * strains[:, count:]).reshape(len(strains), 2 * len(self._bases), -1, 4, 3)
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

    def _nodal(self, on: _Discrete, u: Array) -> Array:
        moved = np.zeros((len(u), *self.mesh.nodes.shape))
        moved[:, ~self.mesh.fixed] = (on.ties @ u.T).T
        return moved


def _read(on: _Discrete, u: Array) -> Array:
    # Not a matrix product, whose rounding would depend on the size of the batch.
    used = np.flatnonzero(on.gauges.any(axis=0))
    return np.add.reduce([u[..., i, None] * on.gauges[:, i] for i in used])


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
