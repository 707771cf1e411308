"""The splitting of `collapse.iteration` for a cone, under a fixed load.

The unknown is the factor F that divides c and tan φ. A load multiplier would not do, since without
cohesion it jumps from ∞ to 0 as F passes the answer. So the projection chooses F itself: the one
at which the plastic slip, weighted by the strength that F takes away, equals a set rate of work.
That is the optimality condition of the largest F for which an admissible stress carries the load.

    σ = z projected on τ ≤ k − s p;    u = K⁻¹(Bᵀ(z − 2σ) + f);    z += α (σ + DBu − z)

Tension is positive, k = c_F cos φ_F and s = sin φ_F.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..collapse.iteration import RELAXATION, System, displacement_gradients
from ..kernels.lanes import (
    inlined,
    kernel,
    load,
    load_block,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    store_block,
)
from ..kernels.panels import backward, forward, scatter

LEAST_FACTOR, MOST_FACTOR = 0.01, 1000.0
_LARGEST_STEP = 0.2
_LEAST_STRENGTH = 0.05  # of the typical stress: the apex has none to compare an error with
_TINY = 1e-15

# The rows of State.gauges.
FACTOR, WORK, STRETCH, ALPHA, DAMPING, LOAD_WORK, SHIFT, LAG, RESIDUAL, OVERSTRESS, STRAIN = range(
    11
)


class State(NamedTuple):
    """Arrays of shape (rows, lanes)."""

    soil: NDArray[Any]  # c, tan φ and tan ψ of each element
    load: NDArray[Any]  # L⁻¹f
    z: NDArray[Any]
    u: NDArray[Any]
    force: NDArray[Any]
    slip: NDArray[Any]  # Σ w γ and Σ w γ p of each element, as `measure` last found them
    gauges: NDArray[Any]


@inlined
def _cone(soil: Any, element: Any, factor: Any, bulk: Any) -> Any:
    """k, s, cos²φ_F, the share of an overstress that goes into slip, and κs."""
    one = splat(soil, 1)
    c, phi, psi = load_block(soil, 3 * element, (one, one, one))
    # Davis' factor cos ψ cos φ / (1 − sin ψ sin φ) of the reduced angles, which is 1 for ψ = φ.
    square = factor * factor
    divisor = (sqrt((square + phi * phi) * (square + psi * psi)) - phi * psi) / factor
    inverse = one / sqrt(divisor * divisor + phi * phi)
    s = phi * inverse
    return c * inverse, s, one - s * s, one / (one + bulk * s * s), bulk * s


@inlined
def _onto(z: Any, cone: Any, root: Any, p: Any, z1: Any, z2: Any) -> Any:
    """The projected pressure, the length of the deviator, and how much of it is slip."""
    k, s, _, compliance, dilation = cone
    length = sqrt(z1 * z1 + z2 * z2) + splat(z, _TINY)
    slip = maximum(length + s * p - k * root, splat(z, 0)) * compliance
    apex = k * root / maximum(s, splat(z, _TINY))
    return minimum(p - dilation * slip, apex), length, minimum(slip, length)


@kernel
def _project(system: System, state: State) -> None:
    """Assemble Bᵀ(z − 2σ), and leave in z the part of its update that is known."""
    _, gradients, numbers, roots, bulk, _, _ = system
    soil, _, z, _, force, _, gauges = state
    factor, stretch = load(gauges, FACTOR), load(gauges, STRETCH)
    for element in range(len(bulk)):
        cone = _cone(soil, element, factor, splat(z, bulk[element]))
        at = 4 * element
        x0, y0, s0 = _reflect(z, 3 * at, cone, splat(z, roots[at]), stretch)
        x1, y1, s1 = _reflect(z, 3 * at + 3, cone, splat(z, roots[at + 1]), stretch)
        x2, y2, s2 = _reflect(z, 3 * at + 6, cone, splat(z, roots[at + 2]), stretch)
        x3, y3, s3 = _reflect(z, 3 * at + 9, cone, splat(z, roots[at + 3]), stretch)
        at, row = 64 * element, 16 * element
        scatter(gradients, at, numbers, row, row + 8, force, (x0, x1, x2, x3, s0, s1, s2, s3))
        scatter(gradients, at, numbers, row + 8, row + 16, force, (s0, s1, s2, s3, y0, y1, y2, y3))
    store(gauges, STRETCH, splat(z, 1))


@inlined
def _reflect(z: Any, row: Any, cone: Any, root: Any, stretch: Any) -> Any:
    one, keep = splat(z, 1), splat(z, 1 - RELAXATION)
    p, z1, z2 = load_block(z, row, (one, one, one))
    pressure, length, slip = _onto(z, cone, root, p, z1, z2)
    inside, beyond, opening = one - slip / length, stretch * slip / length, stretch * (p - pressure)
    kept = inside + keep * beyond
    store_block(z, row, (pressure + keep * opening, kept * z1, kept * z2))
    mean, deviator = opening - pressure, (beyond - inside) * z1
    return mean + deviator, mean - deviator, (beyond - inside) * z2


@kernel
def _update(system: System, state: State) -> None:
    """Finish the update of z, and take a Newton step towards the F that gives the work.

    F also turns the cone, so the problem is not quite convex. Undamped, the steps would cycle.
    """
    _, gradients, numbers, roots, bulk, _, _ = system
    soil, _, z, u, _, _, gauges = state
    factor, alpha, one = load(gauges, FACTOR), load(gauges, ALPHA), splat(z, 1)
    work = slope = splat(z, _TINY)
    for element in range(len(bulk)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        modulus = splat(z, bulk[element])
        cone = _cone(soil, element, factor, modulus)
        for g in range(4):
            row = 12 * element + 3 * g
            p, z1, z2 = load_block(z, row, (one, one, one))
            p = p + alpha * modulus * (du[g] + dv[4 + g])
            z1, z2 = z1 + alpha * (du[g] - dv[4 + g]), z2 + alpha * (du[4 + g] + dv[g])
            store_block(z, row, (p, z1, z2))
            _, length, slip = _onto(z, cone, splat(z, roots[4 * element + g]), p, z1, z2)
            lost = (length - slip) * cone[2]  # −∂τ/∂ln F on the cone
            slipping = minimum(slip * splat(z, 1 / _TINY), one)
            work, slope = work + lost * slip, slope + slipping * lost * lost * cone[3]
    step = (load(gauges, WORK) / factor - work) / (slope + load(gauges, DAMPING))
    store(gauges, ALPHA, splat(z, RELAXATION))
    step = minimum(maximum(step, splat(z, -_LARGEST_STEP)), splat(z, _LARGEST_STEP))
    factor = maximum(factor / (one - step), splat(z, LEAST_FACTOR))
    store(gauges, FACTOR, minimum(factor, splat(z, MOST_FACTOR)))


@kernel
def iterate(system: System, state: State) -> None:
    _project(system, state)
    u, y = state.u, state.load
    forward(system.panels, state.force, u)
    work = splat(u, 0)
    for row in range(len(u) - 1):
        moved = load(u, row) + load(y, row)
        work = work + moved * load(y, row)
        store(u, row, moved)
    store(state.gauges, LOAD_WORK, work)
    backward(system.panels, u)
    _update(system, state)


@kernel
def measure(system: System, state: State) -> None:
    """Fill the gauges that tell how far each lane has come. Works are over ∂(dissipation)/∂ln F.

    SHIFT       the work of σ on the mechanism less that of the load: the correction to ln F.
    LAG         what the mechanism would dissipate at full strength, less the work of σ.
    RESIDUAL    the norm of the mechanism's strain less the plastic strain.
    OVERSTRESS  the largest such difference at a point, over the strength there.
    STRAIN      the norm of the mechanism's strain.
    """
    _, gradients, numbers, roots, bulk, _, _ = system
    soil, _, z, u, _, slips, gauges = state
    factor, one, zero = load(gauges, FACTOR), splat(z, 1), splat(z, 0)
    done = lag = residual = strain = overstress = zero
    least = splat(z, _LEAST_STRENGTH / np.sqrt((roots * roots).sum()))
    rate = splat(z, _TINY)
    for element in range(len(bulk)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        modulus = splat(z, bulk[element])
        cone = _cone(soil, element, factor, modulus)
        total = pressed = zero
        for g in range(4):
            root = splat(z, roots[4 * element + g])
            p, z1, z2 = load_block(z, 12 * element + 3 * g, (one, one, one))
            pressure, length, slip = _onto(z, cone, root, p, z1, z2)
            volume, e1, e2 = du[g] + dv[4 + g], du[g] - dv[4 + g], du[4 + g] + dv[g]
            shear, beyond = e1 * e1 + e2 * e2, slip / length
            along = (one - beyond) * (z1 * e1 + z2 * e2)
            done = done + along + pressure * volume
            strength = cone[0] * root - cone[1] * pressure
            lag = lag + strength * sqrt(shear) - along
            r0, r1, r2 = volume - (p - pressure) / modulus, e1 - beyond * z1, e2 - beyond * z2
            mismatch, scale = modulus * r0 * r0 + r1 * r1 + r2 * r2, strength + least * root
            residual = residual + mismatch
            overstress = maximum(mismatch / (scale * scale), overstress)
            strain = strain + modulus * volume * volume + shear
            rate = rate + (length - slip) * cone[2] * slip
            total, pressed = total + root * slip, pressed + pressure * slip
        store_block(slips, 2 * element, (total, pressed))
    store(gauges, SHIFT, (done - load(gauges, LOAD_WORK)) / rate)
    store(gauges, LAG, lag / rate)
    store(gauges, RESIDUAL, sqrt(residual * strain) / rate)
    store(gauges, OVERSTRESS, sqrt(overstress))
    store(gauges, STRAIN, sqrt(strain))
