"""The scheme for any laws: the loads are fixed, and the unknown is the F that divides the strength.

A load multiplier would not do, since without cohesion it jumps from ∞ to 0 as F passes the answer.
So the projection chooses F itself: the one at which the plastic slip, weighted by the strength that
F takes away, equals a set rate of work. That is the optimality condition of the largest F for which
an admissible stress carries the load.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import literal_unroll
from numpy.typing import NDArray

from ..kernels.compiling import inner, inner_inlined
from ..kernels.lanes import (
    load,
    load_block,
    load_fields,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    store_block,
)
from ..kernels.panels import Panels, backward, forward
from .block import Elements, add_forces, displacement_gradients
from .driver import ERROR, FACTOR, INTERVAL, LOWER, RELAXATION, UPPER, State
from .law import TINY

LEAST_FACTOR, MOST_FACTOR = 0.01, 1000.0
_LARGEST_STEP = 0.2
_LEAST_STRENGTH = 0.05  # of a point's typical stress: the apex has none to compare an error with
_SETTLING = 12  # iterations before the gauges mean anything
_FIRST_WORK = 0.05
_FIRST_DAMPING = 0.3
_STRAIN = 0.35  # the mechanism's norm, against the elastic one, at which the splitting is quickest
_AT_REST = 0.003  # the overstress at which a soil with next to no strength left still stands

# The rows of State.gauges. Those from RATE on are sums over the blocks.
TRIAL, WORK, STRETCH, ALPHA, DAMPING, LOAD_WORK = range(6)
RATE, SLOPE, SHIFT, LAG, RESIDUAL, OVERSTRESS, STRAIN = range(6, 13)


class Part(NamedTuple):
    """One block's share of the state."""

    elements: Elements
    law: Any  # with rows of State.parameters
    z: NDArray[Any]
    flow: NDArray[Any]  # (2 × cones, cells), flat: as `law.dissipation` takes it


@inner_inlined
def _onto(law: Any, cones: Any, bulk: Any, root: Any, p: Any, z1: Any, z2: Any) -> Any:
    """The projected p, the length of the deviator, how much of it is slip, and on which cones."""
    length = sqrt(z1 * z1 + z2 * z2) + TINY
    pressure, slips = law.project(cones, bulk, root, p, length)
    slip = slips[0]
    for j in range(1, len(slips)):
        slip = minimum(slip + slips[j], length)
    return pressure, length, slip, slips


@inner_inlined
def _reflect(z: Any, row: Any, law: Any, cones: Any, bulk: Any, root: Any, stretch: Any) -> Any:
    p, z1, z2 = load_block(z, row, (bulk, bulk, bulk))
    pressure, length, slip, _ = _onto(law, cones, bulk, splat(z, root), p, z1, z2)
    inside, beyond, opening = 1 - slip / length, stretch * slip / length, stretch * (p - pressure)
    kept = inside + (1 - RELAXATION) * beyond
    store_block(z, row, (pressure + (1 - RELAXATION) * opening, kept * z1, kept * z2))
    mean, deviator = opening - pressure, (beyond - inside) * z1
    return mean + deviator, mean - deviator, (beyond - inside) * z2


@inner
def _project(part: Part, force: Any, gauges: Any) -> None:
    """Assemble Bᵀ(z − 2σ), and leave in z the part of its update that is known."""
    (gradients, numbers, roots, moduli), laws, z, _ = part
    factor, stretch = load(gauges, TRIAL), load(gauges, STRETCH)
    for element in range(len(moduli)):
        law, bulk, at = load_fields(laws, element), splat(z, moduli[element]), 4 * element
        cones = law.cones(factor)
        stresses = (
            _reflect(z, 3 * at, law, cones, bulk, roots[at], stretch),
            _reflect(z, 3 * at + 3, law, cones, bulk, roots[at + 1], stretch),
            _reflect(z, 3 * at + 6, law, cones, bulk, roots[at + 2], stretch),
            _reflect(z, 3 * at + 9, law, cones, bulk, roots[at + 3], stretch),
        )
        add_forces(gradients, numbers, element, force, stresses)


@inner
def _update(part: Part, u: Any, gauges: Any) -> None:
    """Finish the update of z, and add up the work that F takes away, and its slope."""
    (gradients, numbers, roots, moduli), laws, z, _ = part
    factor, alpha = load(gauges, TRIAL), load(gauges, ALPHA)
    rate, slope = load(gauges, RATE), load(gauges, SLOPE)
    for element in range(len(moduli)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        law, bulk = load_fields(laws, element), splat(z, moduli[element])
        cones = law.cones(factor)
        for g in range(4):
            row, root = 12 * element + 3 * g, splat(z, roots[4 * element + g])
            p, z1, z2 = load_block(z, row, (bulk, bulk, bulk))
            p = p + alpha * bulk * (du[g] + dv[4 + g])
            z1, z2 = z1 + alpha * (du[g] - dv[4 + g]), z2 + alpha * (du[4 + g] + dv[g])
            store_block(z, row, (p, z1, z2))
            _, length, slip, slips = _onto(law, cones, bulk, root, p, z1, z2)
            lost = law.loss(cones, root, length - slip)
            for j in range(len(cones)):
                slipping, s = minimum(slips[j] * (1 / TINY), 1), cones[j].slope
                rate = rate + lost[j] * slips[j]
                slope = slope + slipping * lost[j] * lost[j] * (1 / (1 + bulk * s * s))
    store_block(gauges, RATE, (rate, slope))


@inner
def _gauge(part: Part, u: Any, gauges: Any, least: float) -> None:
    (gradients, numbers, roots, moduli), laws, z, flow = part
    factor, o = load(gauges, TRIAL), splat(z, 0)
    rate, _, done, lag, residual, overstress, strain = load_block(
        gauges, RATE, (o, o, o, o, o, o, o)
    )
    for element in range(len(moduli)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        law, bulk = load_fields(laws, element), splat(z, moduli[element])
        cones = law.cones(factor)
        for g in range(4):
            root = splat(z, roots[4 * element + g])
            p, z1, z2 = load_block(z, 12 * element + 3 * g, (o, o, o))
            pressure, length, slip, slips = _onto(law, cones, bulk, root, p, z1, z2)
            lost, strength = law.loss(cones, root, length - slip), splat(z, np.inf)
            for j in range(len(cones)):
                strength = minimum(strength, cones[j].radius * root - cones[j].slope * pressure)
                rate, row = rate + lost[j] * slips[j], 2 * j * len(moduli) + element
                store(flow, row, (load(flow, row) if g else o) + root * slips[j])
                row += len(moduli)
                store(flow, row, (load(flow, row) if g else o) + pressure * slips[j])
            volume, e1, e2 = du[g] + dv[4 + g], du[g] - dv[4 + g], du[4 + g] + dv[g]
            shear, beyond = e1 * e1 + e2 * e2, slip / length
            along = (1 - beyond) * (z1 * e1 + z2 * e2)
            done = done + along + pressure * volume
            lag = lag + strength * sqrt(shear) - along
            r0, r1, r2 = volume - (p - pressure) / bulk, e1 - beyond * z1, e2 - beyond * z2
            mismatch, scale = bulk * r0 * r0 + r1 * r1 + r2 * r2, strength + least
            residual = residual + mismatch
            overstress = maximum(mismatch / (scale * scale), overstress)
            strain = strain + bulk * volume * volume + shear
    store_block(gauges, RATE, (rate, o, done, lag, residual, overstress, strain))


@inner
def _balance(panels: Panels, state: State) -> None:
    u, y, gauges = state.u, state.load, state.gauges
    forward(panels, state.force, u)
    work, tiny = splat(u, 0), splat(u, TINY)
    for row in range(len(u) - 1):
        moved = load(u, row) + load(y, row)
        work = work + moved * load(y, row)
        store(u, row, moved)
    store(gauges, STRETCH, splat(u, 1))
    store_block(gauges, LOAD_WORK, (work, tiny, tiny))
    backward(panels, u)


def _iterate(scheme: "Reducing") -> None:
    """One iteration, and a Newton step towards the F that gives the work.

    F also turns the cone, so the problem is not quite convex. Undamped, the steps would cycle.
    """
    parts, state, gauges = scheme.parts, scheme.state, scheme.state.gauges
    for part in literal_unroll(parts):
        _project(part, state.force, gauges)
    _balance(scheme.panels, state)
    for same in literal_unroll(parts):
        _update(same, state.u, gauges)
    factor, slope = load(gauges, TRIAL), load(gauges, SLOPE) + load(gauges, DAMPING)
    step = (load(gauges, WORK) / factor - load(gauges, RATE)) / slope
    step = minimum(maximum(step, -_LARGEST_STEP), _LARGEST_STEP)
    store(gauges, TRIAL, minimum(maximum(factor / (1 - step), LEAST_FACTOR), MOST_FACTOR))
    store(gauges, ALPHA, splat(gauges, RELAXATION))


def _measure(scheme: "Reducing") -> None:
    """Fill the gauges that tell how far each lane has come. Works are over ∂(dissipation)/∂ln F.

    SHIFT       the work of σ on the mechanism less that of the load: the correction to ln F.
    LAG         what the mechanism would dissipate at full strength, less the work of σ.
    RESIDUAL    the norm of the mechanism's strain less the plastic strain.
    OVERSTRESS  the largest such difference at a point, over the strength there.
    STRAIN      the norm of the mechanism's strain.
    """
    parts, gauges, o = scheme.parts, scheme.state.gauges, splat(scheme.state.u, 0)
    least = _LEAST_STRENGTH / np.sqrt(len(scheme.state.z) / 3)
    sums = (o + TINY, o, o, o, o, o, o)
    store_block(gauges, RATE, sums)
    for part in literal_unroll(parts):
        _gauge(part, scheme.state.u, gauges, least)
    rate, _, done, lag, residual, overstress, strain = load_block(gauges, RATE, sums)
    shift, residual = (done - load(gauges, LOAD_WORK)) / rate, sqrt(residual * strain) / rate
    store_block(gauges, SHIFT, (shift, lag / rate, residual, sqrt(overstress), sqrt(strain)))


class Reducing(NamedTuple):
    state: State
    panels: Panels
    parts: tuple[Part, ...]

    iterate, measure = _iterate, _measure  # type: ignore[misc]

    def begin(self, lane: int) -> None:
        gauge = self.state.gauges[:, lane]
        # Without relaxation, the first iteration gives the elastic stresses.
        gauge[TRIAL] = gauge[STRETCH] = gauge[ALPHA] = 1
        gauge[WORK], gauge[DAMPING] = _FIRST_WORK, _FIRST_DAMPING

    def slacken(self, gauge: Any, share: float) -> None:
        """Go on with this share of the mechanism, so that another can soon outgrow it."""
        gauge[STRETCH], gauge[WORK] = share, share * gauge[WORK]

    def read(self, gauge: Any, figures: Any) -> None:
        """The estimate and its error, with weights fitted on 45 sections to leave no bias.

        benchmarks/accuracy.py tries them on others. The overstress keeps a lane going while any
        point, however little it adds to the sums, is outside its yield surface.
        """
        correction = 1.2 * gauge[SHIFT] + 0.35 * gauge[LAG] + 0.02 * gauge[RESIDUAL]
        estimate = gauge[TRIAL] * (1 + correction)
        figures[ERROR] = (
            0.2 * abs(gauge[LAG])
            + 0.45 * abs(gauge[SHIFT])
            + 0.03 * gauge[RESIDUAL]
            + 0.05 * gauge[OVERSTRESS]
            + 1.2 * abs(estimate - figures[FACTOR]) / gauge[TRIAL]
        )
        figures[FACTOR], figures[LOWER], figures[UPPER] = estimate, 0, np.inf
        if gauge[TRIAL] >= MOST_FACTOR and gauge[OVERSTRESS] < _AT_REST:
            figures[FACTOR], figures[ERROR] = np.inf, 0

    def steer(self, gauge: Any, iterations: float) -> None:
        """More work sharpens the mechanism sooner, and less work the stresses."""
        if iterations <= _SETTLING:
            return
        gauge[DAMPING] = 3 * gauge[STRAIN] ** 2
        change = np.sqrt(_STRAIN / gauge[STRAIN])
        if iterations > _SETTLING + 2 * INTERVAL:
            balance = (0.5 * (abs(gauge[LAG]) + 1e-5) / (abs(gauge[SHIFT]) + 2e-4)) ** 0.15
            change = min(max(balance, 0.45 * change), 1.22 * change)
        # The changes die away, since the splitting is proven to converge only for a settled step.
        gauge[STRETCH] = min(max(change, 0.7), 1.25) ** min(1.0, (160 / iterations) ** 2)
        gauge[WORK] *= gauge[STRETCH]
