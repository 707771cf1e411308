"""One realisation's path: through its shrinkage, and then along its loads and over their peak.

Every point of a path is in equilibrium. A peak is a point with a later one at a lower load, so an
iteration that fails never makes a peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..materials import Array
from . import laws
from .cracks import Softening
from .equilibrium import Room, equilibrate, refactorise
from .system import Matter, System, internal_forces

_TOLERANCE = 2e-3  # the norm of the unbalanced forces, over the highest load so far
_STEP, _FINEST_STEP = 0.08, 0.005  # of the travel so far
_DROP = 0.005  # a larger fall from the highest load is approached in finer steps
_SHRINKAGE_STEPS = 40  # for each cracking strain
_ROUND = 10  # iterations with one factorisation and one softening
_ROUNDS, _MOST_ROUNDS = 40, 600  # before a step is cut, and for one that cannot be
_FREE_ROUNDS = 8
_MOST_STEPS = 1500
_FLOOR = 1e-3  # the least slope in the iterations' stiffness, over the modulus


class Stalled(Exception):
    """No equilibrium was found, which says nothing about the structure."""


class State(NamedTuple):
    load: float  # in MN
    travel: float  # of the loads, each weighted by its share
    u: Array
    response: Array
    plastic: Array
    crushed: bool
    ruptured: NDArray[np.bool_]  # by fibre

    @property
    def broken(self) -> bool:
        return self.crushed or bool(self.ruptured.any())


@dataclass(eq=False)
class Path:
    system: System
    matter: Matter
    softening: Softening
    sides: Array
    gauge: sparse.csr_matrix

    def __post_init__(self) -> None:
        self._room = Room.of(self.system)
        self._u, self._held = np.zeros((2, len(self._room.compliance)))
        self._forces = np.zeros_like(self._u)
        self._ruptured = np.zeros(len(self.matter.steel), bool)
        self._highest, self.iterations = 0.0, 0
        self._accept(self._u, 0.0, 0.0)

    def shrink(self, strain: Array) -> None:
        """Impose a free shortening on each point of concrete."""
        concrete = self.matter.concrete
        used = (concrete[:, laws.MODULUS] * abs(strain) / concrete[:, laws.TENSILE]).max()
        # The force on one element's side, fully restrained, stands for the load.
        side = np.median(4 * self.system.volume / self.sides.min(axis=1))
        self._highest = min(used, 1) * np.median(concrete[:, laws.TENSILE]) * side
        steps = int(np.clip(_SHRINKAGE_STEPS * used, 1, 400))
        for share in np.linspace(0, 1, steps + 1)[1:]:
            concrete[:, laws.SHRINKAGE] = share * strain
            self._rest(f"at {share:.0%} of the shrinkage")

    def hold(self, forces: Array) -> None:
        """Leave these forces on. They must be near those of the latest state."""
        self._held = self._held + forces
        self._rest("under the constant loads")

    def follow(self, pattern: Array, up_to: float = np.inf) -> Iterator[State]:
        """States at a growing travel of a unit load, without end or until just short of `up_to`."""
        self._respond(self._u)
        refactorise(self.system, self.matter, self._room, pattern, _FLOOR)
        flexibility = float(pattern @ self._room.compliance)
        rate = self._room.compliance / flexibility
        first = min(self._elastic_travel(rate), flexibility * up_to / 2)
        self._highest = max(self._highest, first / flexibility)
        travel, last, highest, share = 0.0, 0.0, 0.0, _STEP
        for _ in range(_MOST_STEPS):
            step = share * max(travel, 3 * first) if travel else first
            u, finest = self._u + step * rate, share <= _FINEST_STEP
            too_low = (1 - _DROP) * last if last >= highest > 0 and not finest else -np.inf
            rounds = _MOST_ROUNDS if finest else _ROUNDS
            load = self._settle(u, pattern, rounds, too_low - 0.05 * last)
            if load is None and finest:
                raise Stalled("no equilibrium was found in the smallest step")
            if load is None or (not finest and not too_low <= load <= up_to):
                share = max(share / 4, _FINEST_STEP)
                continue
            if load > up_to:
                return
            # After a fall, the last step's direction would only repeat it.
            if load < 0.98 * last:
                refactorise(self.system, self.matter, self._room, pattern, _FLOOR)
                rate = self._room.compliance / (pattern @ self._room.compliance)
            else:
                rate = (u - self._u) / step
            travel, last, highest = travel + step, load, max(highest, load)
            share, self._highest = min(2 * share, _STEP), max(self._highest, load)
            yield self._accept(u, load, travel)
        raise Stalled(f"{_MOST_STEPS} steps did not reach a peak")

    def _rest(self, when: str) -> None:
        """Go to the equilibrium in which no load rises."""
        u = self._u.copy()
        if self._settle(u, np.zeros_like(u), _MOST_ROUNDS) is None:
            raise Stalled(f"no equilibrium was found {when}")
        self._accept(u, 0.0, 0.0)

    def _respond(self, u: Array) -> None:
        internal_forces(self.system, self.matter, u, self._forces)

    def _elastic_travel(self, rate: Array) -> float:
        """The travel that would crack the concrete, or alone use a third of its strength."""
        concrete, response, small = self.matter.concrete, self.matter.response, 1e-9
        reserve = (1 - response[:, laws.MAJOR_STRESS] / concrete[:, laws.TENSILE]).clip(0.2, 1)
        shrinkage = concrete[:, laws.SHRINKAGE].copy()
        concrete[:, laws.SHRINKAGE] = 0
        self._respond(small * rate)
        concrete[:, laws.SHRINKAGE] = shrinkage
        used = np.maximum(
            response[:, laws.MAJOR] / (reserve * concrete[:, laws.TENSILE]),
            -3 * response[:, laws.MINOR] / concrete[:, laws.COMPRESSIVE],
        )
        return float(small / (used * concrete[:, laws.MODULUS]).max())

    def _settle(
        self, u: Array, pattern: Array, rounds: int, give_up_below: float = -np.inf
    ) -> float | None:
        """Move u to an equilibrium that agrees with its own softening, and give the load."""
        matter, tolerance = self.matter, _TOLERANCE * self._highest
        self._respond(u)
        for done in range(rounds):
            factors = self.softening(matter.concrete, matter.response)
            # A softening that may still recover can go round in a cycle with the strains.
            most = matter.history[:, laws.SOFTENING] if done < _FREE_ROUNDS else matter.softening
            np.minimum(factors, most, out=matter.softening)
            load, iterations = equilibrate(
                self.system, matter, self._room, u, self._held, pattern, tolerance, _ROUND, _FLOOR
            )
            self.iterations += iterations
            if not load >= give_up_below:
                break
            if iterations == 0:
                return float(load)
        return None

    def _accept(self, u: Array, load: float, travel: float) -> State:
        concrete, history, softening, response, steel, plastic, fibres = self.matter
        laws.remember(concrete, self.sides, response, softening, history)
        plastic[:] = fibres[:, 0] - fibres[:, 1] / steel[:, laws.STEEL_MODULUS]
        ruptured = self.gauge @ fibres[:, 0] > steel[:, laws.ULTIMATE_STRAIN]
        steel[ruptured, laws.VOLUME] = 0
        self._u, self._ruptured = u, self._ruptured | ruptured
        crushed = (history[:, laws.SHORTENED + 1] > concrete[:, laws.PEAK_STRAIN]).any()
        self.state = State(
            load, travel, u, response.copy(), plastic.copy(), bool(crushed), self._ruptured
        )
        return self.state
