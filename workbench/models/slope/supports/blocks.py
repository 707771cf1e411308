"""The supports as blocks of the limit problem: their values, and what a solve tells of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....base.operations import Array
from ....fem.limit.laws.between import Between
from ....fem.limit.laws.interface import Interface
from ....fem.limit.limit import Limit
from ....fem.limit.links import Links
from ....fem.meshes.cells import Indices
from .capacity import FAILURES, SOIL, Known, at_links, sampling
from .placed import Supports

# Of the metric, by trial on nine sections. It has no part in the answer.
_BAR, _HINGE, _FACE, _FACE_BULK = 2.0, 4.0, 1.5, 10.0
_LEVER, _FORCES = 0.3, (0.02, 1.0)  # of the slide's size, and of that times the soil's strength
_NOTABLE = 0.01  # of the work that F takes from the soil: with less, a support has not failed


class Carried(NamedTuple):
    """For each realisation and link, at collapse."""

    force: Array
    work: Array  # its dissipation, over the work that F takes from the soil
    failure: Indices  # among FAILURES


class Blocks:
    """One for all forces between two limits, and one for all walls' faces."""

    def __init__(self, placed: Supports, means: Known, weight: float) -> None:
        """`weight` is the sum of all loads."""
        supports, contacts, ground = placed.each, placed.contacts, placed.ground
        self._supports, self._contacts, self._ground = supports, contacts, ground
        self._cells = np.concatenate([x.member.cells for x in supports])
        self._widths = [len(x.member.cells) for x in supports]
        self._bends, backwards, divided = np.repeat(
            [(x.member.bends, x.member.backwards, x.divided) for x in supports], self._widths, 0
        ).T
        self._kind = {"backwards": 1.0 * backwards[None], "divided": 1.0 * divided[None]}
        # No force comes near this, and a larger one would spoil the cone programme's scaling.
        self._most = 10 * weight * np.where(self._bends, np.ptp(ground.mesh.nodes[:, 1]), 1)
        self._usual = self._capacities(means)[0]
        self._faces = [sampling(x.cells, len(ground.soil)) for x in contacts]
        if contacts:
            self._soil = sparse.hstack(self._faces, "csr")
            self._lengths = np.concatenate([x.lengths for x in contacts])

    def links(self, strength: Array, slide: Array, modulus: Array) -> list[Links]:
        """Each is as stiff as the force that it may take, over the slip in the soil beside it."""
        free, cells = ~self._ground.mesh.fixed.ravel(), self._cells
        size, slide = np.sqrt(self._ground.areas), np.resize(slide, len(modulus))
        slip = strength * size / modulus
        lever = np.where(self._bends, _LEVER * slide[cells], 1)
        force = np.clip(self._usual / lever, *np.outer(_FORCES, (strength * slide)[cells]))
        stiffness = np.where(self._bends, _HINGE, _BAR) * force * lever**2 / slip[cells]
        # A link in one of the tiny elements at a corner would be so soft as to pass for a break.
        members = np.split(stiffness, np.cumsum(self._widths)[:-1])
        stiffness = np.concatenate([np.maximum(own, np.median(own) / 2) for own in members])
        rows = sparse.vstack([x.member.rows for x in self._supports], "csr")[:, free]
        none, ones = sparse.csr_matrix(rows.shape), np.ones(len(cells))
        found = [Links(rows, none, Between, ones, stiffness[:, None])]
        if self._contacts:
            opening, along = (
                sparse.vstack([x[k] for x in self._contacts], "csr")[:, free] for k in (0, 1)
            )
            stiffness = _FACE * self._lengths * ((modulus / size) @ self._soil)
            bulk = np.full(len(stiffness), _FACE_BULK)
            found.append(Links(opening, along, Interface, bulk, stiffness[:, None]))
        return found

    def values(self, known: Known) -> list[dict[str, Array]]:
        found = [{"capacity": self._capacities(known), **self._kind}]
        if self._contacts:
            names = known.keys() & {"cohesion", "friction_angle", "dilation_angle"}
            shares = [at_links(known[f"wall[{i}].interface"], x) for i, x in enumerate(self._faces)]
            soil = {name: at_links(known[name], self._soil) for name in names}
            found.append({**soil, "share": _joined(shares), "length": self._lengths[None]})
        return found

    def carried(self, known: Known, limit: Limit, loads: Array) -> Carried:
        block = self._block(limit)
        codes = [
            np.array([*(FAILURES.index(way.failure) for way in x.ways), 0])[x.capacity(known)[1]]
            for x in self._supports
        ]
        force, work = limit.flows[block][-1], limit.work(block)
        work[limit.factor == np.inf] = 0
        if (lost := limit.factor == 0).any():
            # F takes nothing from soil that no strength would save, so the loads give the scale.
            moved = limit.unknowns @ limit.blocks[block].opening.T
            yielded = np.maximum(moved, -self._kind["backwards"] * moved) * self._capacities(known)
            work[lost] = yielded[lost] / abs((limit.unknowns * loads)[lost].sum(1, keepdims=True))
        return Carried(force, work, np.resize(_joined(codes), force.shape))

    def pullback(self, known: Known, limit: Limit) -> dict[str, Array]:
        """The derivatives of F by what is known."""
        block, found = self._block(limit), dict[str, Array]()
        slopes = np.hsplit(limit.by(block, "capacity"), np.cumsum(self._widths)[:-1])
        for support, slope in zip(self._supports, slopes, strict=True):
            least = support.capacity(known)[1]
            for i, way in enumerate(support.ways):
                for key, part in way.pullback(known, slope * (least == i)):
                    found[key] = found.get(key, 0) + part
        if self._contacts:
            for name in ("cohesion", "friction_angle"):
                found[name] = found.get(name, 0) + limit.by(block + 1, name) @ self._soil.T
            ends = np.cumsum([x.shape[1] for x in self._faces])[:-1]
            for i, slope in enumerate(np.hsplit(limit.by(block + 1, "share"), ends)):
                found[f"wall[{i}].interface"] = slope @ self._faces[i].T
        return found

    def _block(self, limit: Limit) -> int:
        return len(limit.blocks) - 1 - bool(self._contacts)

    def _capacities(self, known: Known) -> Array:
        return np.minimum(_joined([x.capacity(known)[0] for x in self._supports]), self._most)


def what_failed(carried: Carried) -> Array:
    """The code of the way in which the supports dissipate most, or of the soil."""
    works = np.array([(carried.work * (carried.failure == k)).sum(1) for k in range(len(FAILURES))])
    unknown = np.isnan(works).any(axis=0)
    works[FAILURES.index(SOIL)] = _NOTABLE
    return np.where(unknown, np.nan, 1 + works.argmax(axis=0))


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    n = max(map(len, parts))
    return np.hstack([np.broadcast_to(x, (n, x.shape[1])) for x in parts])
