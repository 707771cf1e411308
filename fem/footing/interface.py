"""The base of a rigid footing that can lift and slide, as points of the soil's own kind.

A point's strains are the opening and the slip, over a nominal thickness. Two layers of points lie
in series, with a sole between them, so the stress must be within both their cones: no tension above
the sole, and Coulomb's |τ| ≤ a − σ tan δ below it. A smooth base has only the first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..meshes.mesh import Array, Mesh
from .geometry import Contact, Footing
from .stiffness import Joints

_THICKNESS = 0.01  # of the width
_COMPLIANCE = 0.01  # of the soil's, which adds about 0.02 % to the settlement
_LEAST_ADHESION = 1e-4  # of the whole: a cone must have an inside
# Simpson's rule on an element's side, with the middle taken twice to make four points.
_NODES, _SHARES = np.array([0, 1, 1, 2]), np.array([1, 2, 2, 1]) / 6


@dataclass(frozen=True, eq=False)
class Interface:
    """Its unknowns follow the mesh's: each footing's own, and the rises of its sole."""

    footing: Footing
    contact: Contact
    joints: Joints
    ends: Array  # (side, 2): of each element's side on a base, from its centre, in widths

    @classmethod
    def of(cls, footing: Footing, mesh: Mesh) -> "Interface":
        free, count, width = int((~mesh.fixed).sum()), len(footing.centres), footing.width
        number = np.cumsum(~mesh.fixed).reshape(-1, 2) - 1
        below = np.zeros(len(mesh.nodes), np.intp)
        below[mesh.elements[:, 4:]] = np.arange(len(mesh.elements))[:, None]
        bases = footing.bases(mesh)
        size = free + 3 * count + sum(len(nodes) // 2 * 3 for nodes, _ in bases)
        unit, sole = sparse.eye(size, format="csr"), free + 3 * count
        openings, contacts, slips, ends, cells = [], [], [], [], []
        for i, (nodes, offsets) in enumerate(bases):
            first = np.arange(0, len(nodes) - 1, 2)
            # The node under an edge is left free, for the reason that `Contact.of` gives.
            at = (first[:, None] + _NODES).ravel().clip(1, len(nodes) - 2)
            sinks, moves, tilts = (unit[0 * at + free + k * count + i] for k in range(3))
            across, up = (unit[axis] for axis in number[nodes[at]].T)
            # Sides do not share a sole, or one could pull on it to press a rougher one down.
            rise = unit[sole + at + first.repeat(4) // 2] if footing.rough else up
            openings.append(-sinks - sparse.diags(offsets[at] * width) @ tilts - rise)
            contacts.append(rise - up)
            slips.append(moves - across)
            ends.append(np.c_[offsets[first], offsets[first + 2]])
            cells.append(below[nodes[first + 1]])
            sole += 3 * len(first)
        layers, thickness = 1 + footing.rough, _THICKNESS * width
        normal = sparse.vstack(openings + contacts * footing.rough, "csr") / thickness
        shear = sparse.vstack([0 * x for x in slips] + slips * footing.rough, "csr") / thickness
        weights = np.diff(np.vstack(ends * layers)) * width * thickness * _SHARES
        joints = Joints(normal, shear, weights, np.concatenate(cells * layers))
        used = np.ravel((abs(normal) + abs(shear)).sum(axis=0) > 0) | (np.arange(size) < free)
        own = unit[free : free + 3 * count].toarray()
        loads = own * np.repeat([width, 1, 1], count)[:, None]
        contact = Contact(unit[:, used], loads, np.delete(own, slice(count, 2 * count), 0))
        return cls(footing, contact, joints, np.vstack(ends))

    @property
    def _owners(self) -> NDArray[np.intp]:
        """The footing on each side."""
        return np.arange(len(self.ends)) * len(self.footing.centres) // len(self.ends)

    def cones(self, soil: Array, share: Array, eccentricity: Array) -> Array:
        """For each four points, as `cone.Points` has them, from those of the `soil` beneath.

        An open gap has no adhesion, which no convex law can say. So it acts on the effective width
        B − 2e alone.
        """
        beneath = soil[:, self.joints.cells[: len(self.ends)]]
        tension = beneath * [0, 0, _COMPLIANCE, _COMPLIANCE] + [0, 1, 0, 0]
        if not self.footing.rough:
            return np.asarray(tension)
        e = eccentricity[:, self._owners, None] / self.footing.width
        inside = np.diff(self.ends.clip(2 * e - 0.5, 2 * e + 0.5)) / np.diff(self.ends)
        share = share[:, self.joints.cells[: len(self.ends)], None]
        friction = tension.copy()
        friction[..., :2] = share * beneath[..., :2] / np.sqrt(1 - beneath[..., 1:2] ** 2)
        friction[..., :1] *= np.maximum(inside, _LEAST_ADHESION)
        return np.hstack([tension, friction])

    def at_rest(self, surcharge: Array) -> Array:
        return np.ones((self.joints.weights.size, 1)) * surcharge[:, None, None] * [-1, 0, 0]
