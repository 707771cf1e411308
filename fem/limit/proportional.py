"""The tuned scheme for Tresca soil, whose factor of safety is the multiplier λ of the loads.

Each iteration chooses the λ for which f·u is a set amount of work. Strengths are scaled so that
the multiplier is of order 1.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..kernels.compiling import inner, inner_inlined
from ..kernels.lanes import load, maximum, splat, sqrt, store
from ..kernels.panels import Panels, backward, forward
from .block import Elements
from .driver import ERROR, FACTOR, INTERVAL, LOWER, MEMO, RELAXATION, UPPER, State
from .system import constrain

_TOWARDS_UPPER = 0.1
_FIRST_WORK = 0.15
_FIRST_LOAD = 0.5

# The rows of State.gauges.
WORK, STRETCH, MULTIPLIER, ESTIMATE, CEILING, OVERSTRESS, EXCESS, SLACK, STRAIN = range(9)


@inner_inlined
def _inside(radius: Any, z1: Any, z2: Any) -> Any:
    """The factor that brings a deviator back to the yield circle, or 1 inside it."""
    return radius / maximum(radius, sqrt(z1 * z1 + z2 * z2))


@inner_inlined
def _relax(z: Any, row: Any, radius: Any, e1: Any, e2: Any) -> Any:
    """The deviator of z before and after its update, and the first one's factor."""
    z1, z2 = load(z, row + 1), load(z, row + 2)
    alpha, before = splat(z, RELAXATION), _inside(radius, z1, z2)
    keep = splat(z, 1 - RELAXATION) + alpha * before
    return z1, z2, before, keep * z1 + alpha * e1, keep * z2 + alpha * e2


@inner_inlined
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


@inner
def _project(elements: Elements, state: State) -> None:
    """Update z, and assemble Bᵀ(z − 2σ)."""
    _, _, roots, bulk_ratio = elements
    strength, _, z, u, force, _, gauges = state
    stretch = load(gauges, STRETCH)
    for element in range(len(strength)):
        du, dv = elements.displacement_gradients(element, u)
        c, at = load(strength, element), 4 * element
        bulk = splat(z, RELAXATION * bulk_ratio[element])
        stresses = (
            _point(z, 3 * at, c * roots[at], stretch, bulk, du, dv, 0),
            _point(z, 3 * at + 3, c * roots[at + 1], stretch, bulk, du, dv, 1),
            _point(z, 3 * at + 6, c * roots[at + 2], stretch, bulk, du, dv, 2),
            _point(z, 3 * at + 9, c * roots[at + 3], stretch, bulk, du, dv, 3),
        )
        elements.add_forces(element, force, stresses)
    store(gauges, STRETCH, splat(z, 1))


def _iterate(scheme: "Proportional") -> None:
    state = scheme.state
    _project(scheme.elements, state)
    u, y = state.u, state.load
    forward(scheme.panels, state.force, u)
    constrain(scheme.locked, scheme.every_row, u)
    even = odd = splat(u, 0)
    for row in range(0, len(u) - 1, 2):
        even = even + load(y, row) * load(u, row)
        odd = odd + load(y, row + 1) * load(u, row + 1)
    multiplier = load(state.gauges, WORK) - even - odd
    for row in range(len(u) - 1):
        store(u, row, load(u, row) + multiplier * load(y, row))
    store(state.gauges, MULTIPLIER, multiplier)
    backward(scheme.panels, u)


def _measure(scheme: "Proportional") -> None:
    """Fill the gauges that tell how far each lane has come.

    ESTIMATE    the work of the admissible stress σ on the mechanism, over the work of the load.
                The errors of σ and of u enter it at second order. It tends to be low, so it is
                moved a little towards CEILING.
    CEILING     the mechanism's own dissipation over that work: an upper bound.
    OVERSTRESS  the largest τ/c of the stress 2σ − z + DBu, which is in equilibrium with λf.
                So λ/OVERSTRESS is a lower bound.
    EXCESS      the norm of what that stress has beyond the yield circle.
    SLACK       what the volume change that is left saves, by the next step of the pressure.
    STRAIN      the norm of the mechanism's strain, over the work.
    """
    _, _, roots, bulk_ratio = elements = scheme.elements
    strength, _, z, u, _, dissipation, gauges = scheme.state
    estimate = upper = overstress = excess = slack = strain = splat(z, 0)
    one = splat(z, 1)
    for element in range(len(strength)):
        du, dv = elements.displacement_gradients(element, u)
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
    store(gauges, CEILING, upper / work)
    store(gauges, OVERSTRESS, overstress)
    store(gauges, EXCESS, sqrt(excess))
    store(gauges, SLACK, slack / work)
    store(gauges, STRAIN, sqrt(strain) / work)


class Proportional(NamedTuple):
    state: State  # its parameters are the strengths, and its flow is each element's dissipation
    panels: Panels
    elements: Elements
    locked: NDArray[Any]
    every_row: NDArray[Any]
    start: NDArray[Any]  # the displacements to start from

    iterate, measure = _iterate, _measure  # type: ignore[misc]

    def begin(self, lane: int) -> None:
        for row in range(len(self.start)):
            self.state.u[row, lane] = _FIRST_LOAD / RELAXATION * self.start[row]
        self.state.gauges[WORK, lane], self.state.gauges[STRETCH, lane] = _FIRST_WORK, 1

    def read(self, gauge: Any, figures: Any) -> None:
        """The estimate, its bounds, and its relative error as the gauges show it.

        The rigorous bounds close some ten times later than the estimate settles, so their gap is
        weighed with sharper signs. The weights were fitted to close optima on seven meshes, and
        benchmarks/accuracy.py tries them on others. The overstress term keeps a lane going while a
        small, still hidden mechanism is weaker than the one that has formed.
        """
        estimate = gauge[ESTIMATE]
        spread = (
            0.5 * abs(gauge[CEILING] - estimate)
            + 0.6 * abs(gauge[MULTIPLIER] - estimate)
            + 0.3 * gauge[EXCESS] * gauge[STRAIN]
            + 3 * gauge[SLACK]
            + 0.7 * abs(estimate - figures[FACTOR])
            + 0.3 * abs(gauge[MULTIPLIER] - figures[MEMO])
        )
        figures[ERROR] = spread / max(estimate, 1e-30) + 0.025 * abs(gauge[OVERSTRESS] - 1)
        figures[FACTOR], figures[MEMO] = estimate, gauge[MULTIPLIER]
        figures[LOWER], figures[UPPER] = gauge[MULTIPLIER] / gauge[OVERSTRESS], gauge[CEILING]

    def steer(self, gauge: Any, iterations: float) -> None:
        """The step size. More work sharpens the mechanism sooner, and less work the stresses."""
        estimate = abs(gauge[ESTIMATE])
        work = balanced = 0.6 * estimate / gauge[STRAIN]
        if iterations > INTERVAL:
            mechanism_lag = abs(gauge[CEILING] - estimate) + 1e-5 * estimate
            stress_lag = abs(gauge[MULTIPLIER] - estimate) + 2e-4 * estimate
            # The changes die away, as the splitting is proven to converge only for a settled step.
            rate = 0.2 * min(1.0, (100 / iterations) ** 2)
            change = min(max((0.2 * mechanism_lag / stress_lag) ** rate, 0.7), 1.3)
            work = min(max(gauge[WORK] * change, 0.4 * balanced), 4 * balanced)
        gauge[STRETCH], gauge[WORK] = work / gauge[WORK], work
