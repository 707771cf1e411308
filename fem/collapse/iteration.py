"""Over-relaxed Douglas-Rachford splitting, with one realisation in each vector lane.

Each Gauss point keeps a stress-like z = (p, (σx − σy)/2, τxy), times the root of its weight.
With σ the nearest point to z inside the yield circle, and D a metric, one iteration is

    z += α (σ + DBu − z);    u = K⁻¹(Bᵀ(z − 2σ) + λf),  with λ such that f·u = work

Loads are scaled so that f·K⁻¹f = 1, and strengths so that the multiplier is of order 1.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..kernels.lanes import inlined, kernel, load, maximum, splat, sqrt, store
from ..kernels.panels import Panels, backward, forward, gather, scatter

RELAXATION = 1.8
_TOWARDS_UPPER = 0.1

# The rows of State.gauges.
WORK, STRETCH, MULTIPLIER, ESTIMATE, UPPER, OVERSTRESS, EXCESS, SLACK, STRAIN = range(9)


class System(NamedTuple):
    """What all realisations on a mesh share."""

    panels: Panels
    gradients: NDArray[Any]  # (element, node, axis, point), times the root of the weight; flat
    numbers: NDArray[Any]  # (element, axis, node): the row of each displacement; flat
    roots: NDArray[Any]  # (element, point): the root of the weight; flat
    bulk: NDArray[Any]  # of each element: the bulk modulus of D, whose shear modulus is 1
    locked: NDArray[Any]  # (block, unknown, 8): orthonormal directions that Lᵀu may not take; flat
    every_row: NDArray[Any]


class State(NamedTuple):
    """Arrays of shape (rows, lanes)."""

    strength: NDArray[Any]  # of each element
    load: NDArray[Any]  # L⁻¹f
    z: NDArray[Any]  # three rows for each Gauss point
    u: NDArray[Any]  # one more row than the unknowns, which stays 0 for all that are fixed
    force: NDArray[Any]
    dissipation: NDArray[Any]  # of each element, as `measure` last found it
    gauges: NDArray[Any]


@inlined
def _inside(radius: Any, z1: Any, z2: Any) -> Any:
    """The factor that brings a deviator back to the yield circle, or 1 inside it."""
    return radius / maximum(radius, sqrt(z1 * z1 + z2 * z2))


@inlined
def _relax(z: Any, row: Any, radius: Any, e1: Any, e2: Any) -> Any:
    """The deviator of z before and after its update, and the first one's factor."""
    z1, z2 = load(z, row + 1), load(z, row + 2)
    alpha, before = splat(z, RELAXATION), _inside(radius, z1, z2)
    keep = splat(z, 1 - RELAXATION) + alpha * before
    return z1, z2, before, keep * z1 + alpha * e1, keep * z2 + alpha * e2


@inlined
def _point(z: Any, row: Any, radius: Any, stretch: Any, bulk: Any, du: Any, dv: Any, g: Any) -> Any:
    """Update z at Gauss point g, and return the xx, yy and xy components of z − 2σ."""
    _, _, _, z1, z2 = _relax(z, row, radius, du[g] - dv[4 + g], du[4 + g] + dv[g])
    p = load(z, row) + bulk * (du[g] + dv[4 + g])
    inside = _inside(radius, z1, z2)
    # What lies beyond the circle is a plastic strain, so it follows a change of the work.
    beyond = stretch - stretch * inside
    store(z, row, p)
    store(z, row + 1, (beyond + inside) * z1)
    store(z, row + 2, (beyond + inside) * z2)
    return (beyond - inside) * z1 - p, (inside - beyond) * z1 - p, (beyond - inside) * z2


@inlined
def displacement_gradients(gradients: Any, numbers: Any, element: Any, u: Any) -> Any:
    """For each of the two components, ∂/∂x at the four points and then ∂/∂y."""
    o = splat(u, 0)
    zeros = (o, o, o, o, o, o, o, o)
    at, row = 64 * element, 16 * element
    du = gather(gradients, at, numbers, row, row + 8, u, zeros)
    return du, gather(gradients, at, numbers, row + 8, row + 16, u, zeros)


@kernel
def _project(system: System, state: State) -> None:
    """Update z, and assemble Bᵀ(z − 2σ)."""
    _, gradients, numbers, roots, bulk_ratio, _, _ = system
    strength, _, z, u, force, _, gauges = state
    stretch = load(gauges, STRETCH)
    for element in range(len(strength)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        c, at = load(strength, element), 4 * element
        bulk = splat(z, RELAXATION * bulk_ratio[element])
        x0, y0, s0 = _point(z, 3 * at, c * splat(z, roots[at]), stretch, bulk, du, dv, 0)
        x1, y1, s1 = _point(z, 3 * at + 3, c * splat(z, roots[at + 1]), stretch, bulk, du, dv, 1)
        x2, y2, s2 = _point(z, 3 * at + 6, c * splat(z, roots[at + 2]), stretch, bulk, du, dv, 2)
        x3, y3, s3 = _point(z, 3 * at + 9, c * splat(z, roots[at + 3]), stretch, bulk, du, dv, 3)
        at, row = 64 * element, 16 * element
        scatter(gradients, at, numbers, row, row + 8, force, (x0, x1, x2, x3, s0, s1, s2, s3))
        scatter(gradients, at, numbers, row + 8, row + 16, force, (s0, s1, s2, s3, y0, y1, y2, y3))
    store(gauges, STRETCH, splat(z, 1))


@kernel
def constrain(system: System, y: Any) -> None:
    """Take the locked directions out of y."""
    locked, rows = system.locked, system.every_row
    o = splat(y, 0)
    for at in range(0, len(locked), 8 * len(rows)):
        a, b, c, d, e, f, g, h = gather(locked, at, rows, 0, len(rows), y, (o, o, o, o, o, o, o, o))
        opposite = (o - a, o - b, o - c, o - d, o - e, o - f, o - g, o - h)
        scatter(locked, at, rows, 0, len(rows), y, opposite)


@kernel
def iterate(system: System, state: State) -> None:
    _project(system, state)
    u, y = state.u, state.load
    forward(system.panels, state.force, u)
    constrain(system, u)
    even = odd = splat(u, 0)
    for row in range(0, len(u) - 1, 2):
        even = even + load(y, row) * load(u, row)
        odd = odd + load(y, row + 1) * load(u, row + 1)
    multiplier = load(state.gauges, WORK) - even - odd
    for row in range(len(u) - 1):
        store(u, row, load(u, row) + multiplier * load(y, row))
    store(state.gauges, MULTIPLIER, multiplier)
    backward(system.panels, u)


@kernel
def measure(system: System, state: State) -> None:
    """Fill the gauges that tell how far each lane has come.

    ESTIMATE    the work of the admissible stress σ on the mechanism, over the work of the load.
                The errors of σ and of u enter it at second order. It tends to be low, so it is
                moved a little towards UPPER.
    UPPER       the mechanism's own dissipation over that work: an upper bound.
    OVERSTRESS  the largest τ/c of the stress 2σ − z + DBu, which is in equilibrium with λf.
                So λ/OVERSTRESS is a lower bound.
    EXCESS      the norm of what that stress has beyond the yield circle.
    SLACK       what the volume change that is left saves, by the next step of the pressure.
    STRAIN      the norm of the mechanism's strain, over the work.
    """
    _, gradients, numbers, roots, bulk_ratio, _, _ = system
    strength, _, z, u, _, dissipation, gauges = state
    estimate = upper = overstress = excess = slack = strain = splat(z, 0)
    one = splat(z, 1)
    for element in range(len(strength)):
        du, dv = displacement_gradients(gradients, numbers, element, u)
        done = dissipated = splat(z, 0)
        bulk = splat(z, bulk_ratio[element])
        for g in range(4):
            radius = load(strength, element) * splat(z, roots[4 * element + g])
            e1, e2 = du[g] - dv[4 + g], du[4 + g] + dv[g]
            z1, z2, before, next1, next2 = _relax(z, 12 * element + 3 * g, radius, e1, e2)
            done = done + _inside(radius, next1, next2) * (next1 * e1 + next2 * e2)
            r1, r2 = e1 - (one - before) * z1, e2 - (one - before) * z2
            s1, s2 = before * z1 + r1, before * z2 + r2
            shear = sqrt(s1 * s1 + s2 * s2)
            overstress = maximum(shear / radius, overstress)
            beyond = maximum(radius, shear) - radius
            excess = excess + beyond * beyond
            slack = slack + bulk * (du[g] + dv[4 + g]) * (du[g] + dv[4 + g])
            strain = strain + e1 * e1 + e2 * e2
            dissipated = dissipated + radius * sqrt(e1 * e1 + e2 * e2)
        share = done + splat(z, _TOWARDS_UPPER) * (dissipated - done)
        store(dissipation, element, share)
        estimate, upper = estimate + share, upper + dissipated
    work = load(gauges, WORK)
    store(gauges, ESTIMATE, estimate / work)
    store(gauges, UPPER, upper / work)
    store(gauges, OVERSTRESS, overstress)
    store(gauges, EXCESS, sqrt(excess))
    store(gauges, SLACK, slack / work)
    store(gauges, STRAIN, sqrt(strain) / work)
