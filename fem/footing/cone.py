"""The work at each Gauss point of a primal-dual interior-point method, over vector lanes.

The yield condition is that s = (c cos φ − σ₀ sin φ, σ₁, σ₂) = h + Gσ lies in the cone s₀ ≥ |s₁₂|.
Its multiplier z lies in the same cone, and −Gz is the plastic strain. The equations are

    C (σ − initial) − Gz = Bu,    s = h + Gσ,    s ∘ z = μ (1, 0, 0),    μ → 0

with C the elastic compliance. Newton's method is applied in the scaling W of Nesterov and Todd, for
which Wz = W⁻¹s = v. It gives dσ = D (B du + b), so that each step is a stiffness problem.
"""

from typing import Any, NamedTuple

from ..kernels.compiling import kernel
from ..kernels.lanes import load, load_block, maximum, splat, sqrt, store, store_block
from ..meshes.mesh import Array
from .stiffness import symmetric_product

# The rows of Points.gauges, which are sums or maxima over the Gauss points.
GAP, STRAIN_ERROR, YIELD_ERROR, CURVATURE, SHORTNESS = range(5)
# A share of each point's own strain over stress that softens its tangent too. It bounds the
# condition of D, whose rounding would swamp the steps where a small mechanism strains hard.
_DAMPING = 1e-8


class Points(NamedTuple):
    """Lane arrays, with this many rows for each Gauss point."""

    soil: Array  # 4: c cos φ, sin φ, and the compliances in volume and in shear
    initial: Array  # 3
    stress: Array  # 3
    s: Array  # 3
    z: Array  # 3
    strain: Array  # 3: Bu
    scaling: Array  # 7: w, η and v
    tangent: Array  # 6: D
    q: Array  # 3: what W dz + W⁻¹ds must be
    push: Array  # 3: D b
    misfit: Array  # 4: Bu less the strain that σ and z imply, and the damping of the tangent
    scratch: Array  # 3: stresses on their way into the load, then B du
    steps: Array  # 9: dσ, W⁻¹ds and W dz
    gauges: Array  # five rows in all


@kernel
def _three(array: Any, row: int) -> Any:
    return load(array, row), load(array, row + 1), load(array, row + 2)


@kernel
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _det(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2]


@kernel
def _plus(a: Any, factor: Any, b: Any) -> Any:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _times(factor: Any, a: Any) -> Any:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def _boost(w: Any, sign: Any, x: Any, one: Any) -> Any:
    """The hyperbolic rotation that takes (1, 0, 0) to w or, with a sign of −1, its inverse."""
    along = sign * (w[1] * x[1] + w[2] * x[2])
    shift = sign * (x[0] + along / (one + w[0]))
    return w[0] * x[0] + along, x[1] + shift * w[1], x[2] + shift * w[2]


@kernel
def _unscale(scaling: Any, i: int, x: Any) -> Any:
    """W⁻¹x"""
    one = splat(scaling, 1)
    turned = _boost(_three(scaling, 7 * i), splat(scaling, -1), x, one)
    return _times(one / load(scaling, 7 * i + 3), turned)


@kernel
def _yield_error(soil: Any, stress: Any, s: Any, i: int) -> Any:
    """h + Gσ − s"""
    mean, d, t = _three(stress, 3 * i)
    return _minus((load(soil, 4 * i) - load(soil, 4 * i + 1) * mean, d, t), _three(s, 3 * i))


@kernel
def linearise(points: Points, weights: Any, softening: Any) -> None:
    """Find the scaling and the tangent. `softening` is added to C in the tangent alone."""
    soil, _, _, all_s, all_z, _, scaling, tangent, _, _, misfits, _, _, gauges = points
    o, one, two = splat(soil, 0), splat(soil, 1), splat(soil, 2)
    gap, extra = o, load(softening, 0)
    for i in range(len(weights)):
        s, z = _three(all_s, 3 * i), _three(all_z, 3 * i)
        gap = gap + splat(soil, weights[i]) * _dot(s, z)
        s_norm, z_norm = sqrt(_det(s, s)), sqrt(_det(z, z))
        k = z_norm / s_norm
        half = one / (s_norm * sqrt(two + two * _dot(s, z) / (s_norm * z_norm)))
        w = _times(half, _plus(s, one / k, (z[0], o - z[1], o - z[2])))
        eta = one / sqrt(k)
        store_block(scaling, 7 * i, w)
        store(scaling, 7 * i + 3, eta)
        store_block(scaling, 7 * i + 4, _times(eta, _boost(w, one, z, one)))
        # D = (C + G W⁻² G)⁻¹, in a form whose determinant has no cancellation.
        sine, c1, c2 = _three(soil, 4 * i + 1)
        damping = extra + splat(soil, _DAMPING) * k
        store(misfits, 4 * i + 3, damping)
        c1, c2, square = c1 + damping, c2 + damping, sine * sine
        ak = (two * w[0] * w[0] - one) * k
        inverse = one / (c1 * c2 + ak * (c1 + c2 * square) + square * k * k)
        shear = one / (c2 + k)
        mixed = o - two * sine * w[0] * k * inverse
        x = two * k * (square * k - c1) * inverse * shear
        store_block(tangent, 6 * i, ((c2 + ak) * inverse, mixed * w[1], mixed * w[2]))
        lower = shear + x * w[1] * w[1], x * w[1] * w[2], shear + x * w[2] * w[2]
        store_block(tangent, 6 * i + 3, lower)
    store(gauges, GAP, gap)


@kernel
def aim(points: Points, weights: Any, target: Any, correct: bool) -> None:
    """Put −w (σ − initial + D b) into `scratch`, for a step towards the gap `target`.

    To `correct` is to allow for the second-order term of the step that is in `steps`.
    """
    soil, initial, stress, s, all_z, strain, scaling, tangent = points[:8]
    all_q, push, misfits, out, steps, gauges = points[8:]
    o = splat(soil, 0)
    strain_error = yield_error = o
    for i in range(len(weights)):
        v, w = _three(scaling, 7 * i + 4), splat(soil, weights[i])
        q = _minus((o, o, o), v)
        if correct:
            a, b = _three(steps, 9 * i + 3), _three(steps, 9 * i + 6)
            mu = load(target, 0) / splat(soil, len(weights) * weights[i])
            r = mu - _dot(a, b), o - a[0] * b[1] - b[0] * a[1], o - a[0] * b[2] - b[0] * a[2]
            first = _det(v, r) / _det(v, v)
            q = (
                first - v[0],
                (r[1] - first * v[1]) / v[0] - v[1],
                (r[2] - first * v[2]) / v[0] - v[2],
            )
        store_block(all_q, 3 * i, q)
        sine, c1, c2 = _three(soil, 4 * i + 1)
        change, z = _minus(_three(stress, 3 * i), _three(initial, 3 * i)), _three(all_z, 3 * i)
        total = c1 * change[0] + sine * z[0], c2 * change[1] - z[1], c2 * change[2] - z[2]
        misfit, outside = _minus(_three(strain, 3 * i), total), _yield_error(soil, stress, s, i)
        dz = _unscale(scaling, i, _minus(q, _unscale(scaling, i, outside)))
        b = misfit[0] - sine * dz[0], misfit[1] + dz[1], misfit[2] + dz[2]
        pushed = symmetric_product(load_block(tangent, 6 * i, (o, o, o, o, o, o)), b)
        store_block(misfits, 4 * i, misfit)
        store_block(push, 3 * i, pushed)
        store_block(out, 3 * i, _minus(_times(o - w, change), _times(w, pushed)))
        # Both errors are measured by the work that they could do.
        strain_error = strain_error + w * sqrt(_dot(misfit, misfit) * _dot(change, change))
        yield_error = yield_error + w * sqrt(_dot(outside, outside)) * z[0]
    store(gauges, STRAIN_ERROR, strain_error)
    store(gauges, YIELD_ERROR, yield_error)


@kernel
def follow(points: Points, weights: Any) -> None:
    """From B du in `scratch`, the steps, and one over the share of them that stays in the cone."""
    soil, _, stress, s, _, _, scaling, tangent, q, push, misfits, scratch, steps, gauges = points
    o, one = splat(soil, 0), splat(soil, 1)
    shortness = curvature = o
    for i in range(len(weights)):
        d = load_block(tangent, 6 * i, (o, o, o, o, o, o))
        strain, damping = _three(scratch, 3 * i), load(misfits, 4 * i + 3)
        sine, c1, c2 = _three(soil, 4 * i + 1)
        change = _plus(_three(push, 3 * i), one, symmetric_product(d, strain))
        moved = o - sine * change[0], change[1], change[2]
        ds = _unscale(scaling, i, _plus(_yield_error(soil, stress, s, i), one, moved))
        # One step of iterative refinement, since W⁻² magnifies the rounding of dσ.
        dz = _unscale(scaling, i, _minus(_three(q, 3 * i), ds))
        total = c1 * change[0] + sine * dz[0], c2 * change[1] - dz[1], c2 * change[2] - dz[2]
        wanted = _plus(strain, one, _three(misfits, 4 * i))
        more = symmetric_product(d, _minus(wanted, _plus(total, damping, change)))
        change = _plus(change, one, more)
        ds = _plus(ds, one, _unscale(scaling, i, (o - sine * more[0], more[1], more[2])))
        dz = _minus(_three(q, 3 * i), ds)
        store_block(steps, 9 * i, change)
        store_block(steps, 9 * i + 3, ds)
        store_block(steps, 9 * i + 6, dz)
        curvature = curvature + splat(soil, weights[i]) * _dot(ds, dz)
        v = _three(scaling, 7 * i + 4)
        inverse = one / sqrt(_det(v, v))
        for step in (ds, dz):
            x = _boost(_times(inverse, v), o - one, step, one)
            shortness = maximum(shortness, inverse * (sqrt(x[1] * x[1] + x[2] * x[2]) - x[0]))
    store(gauges, CURVATURE, curvature)
    store(gauges, SHORTNESS, shortness)


@kernel
def advance(points: Points, length: Any) -> None:
    """Take this share of the steps."""
    soil, _, stress, s, z, strain, scaling, _, _, _, _, scratch, steps, _ = points
    alpha, one = load(length, 0), splat(soil, 1)
    for i in range(len(stress) // 3):
        ds = _boost(_three(scaling, 7 * i), one, _three(steps, 9 * i + 3), one)
        dz = _unscale(scaling, i, _three(steps, 9 * i + 6))
        store_block(stress, 3 * i, _plus(_three(stress, 3 * i), alpha, _three(steps, 9 * i)))
        store_block(s, 3 * i, _plus(_three(s, 3 * i), alpha * load(scaling, 7 * i + 3), ds))
        store_block(z, 3 * i, _plus(_three(z, 3 * i), alpha, dz))
        store_block(strain, 3 * i, _plus(_three(strain, 3 * i), alpha, _three(scratch, 3 * i)))
