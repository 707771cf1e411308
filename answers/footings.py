"""A rigid, rough strip under an inclined and eccentric load: closed forms, and a cone programme."""

import clarabel
import numpy as np
from scipy import sparse

from betafield.fem import GaussPoints


def green(h):
    """V/(Bc) on uniform clay, under H = hBc (Green 1954)."""
    return 1 + np.pi / 2 + np.arccos(h) + np.sqrt(1 - h * h)


def random_footings(mesh, n, rng):
    """Soils from clay to sand, rough from element to element, under loads on a strip 2 m wide."""

    def field(means, spread):
        return rng.choice(means, (n, 1)) * rng.lognormal(0, spread, (n, len(mesh.elements)))

    pressure, surcharge = rng.uniform(20, 150, (n, 1)), rng.choice([0.0, 15.0], (n, 1))
    vertical, friction = 2 * (pressure + surcharge), field([0, 20, 32], 0.1)
    return {
        "cohesion": field([1, 10, 40], 0.4) + 15 * (friction == 0),
        "friction_angle": friction,
        "unit_weight": field([18], 0.05),
        "interface": rng.uniform(0.5, 1, (n, 1)),
        "surcharge": surcharge,
        "pressure": pressure,
        "horizontal": vertical * rng.uniform(-0.5, 0.5, (n, 1)),
        "moment": vertical * rng.uniform(-0.7, 0.7, (n, 1)),
    }


def load_factor(footing, mesh, given):
    """Of one row of `random_footings`, by the least work of any mechanism, in Clarabel.

    It shares only the strains with the solver. The unknowns are u, the footing's three movements,
    and the size of the slip at each Gauss point and each point of the base.
    """
    points, width, q = GaussPoints.of(mesh), footing.width, given["surcharge"][0]
    (ex, ey, gamma), free = points.strain_matrices(), points.unknowns
    top = np.flatnonzero(mesh.centres[:, 1] == mesh.centres[:, 1].max())
    sides = mesh.elements[top][:, [3, 6, 2]]
    x = mesh.nodes[sides, 0] - footing.centres[0]
    lengths = (x[:, 2:] - x[:, :1]) * np.array([1, 4, 1]) / 6
    number = np.cumsum(~mesh.fixed).reshape(-1, 2) - 1
    dead = given["unit_weight"] @ points.gravity
    np.add.at(dead, number[sides, 1], -q * lengths)

    under = abs(x[:, 1]) < width / 2
    nodes, x, lengths, beneath = sides[under], x[under], lengths[under].ravel(), top[under]
    e = given["moment"][0] / (width * (given["pressure"][0] + q))
    effective = np.ptp(x.clip(2 * e - width / 2, 2 * e + width / 2), axis=1) / np.ptp(x, axis=1)
    nodes[[0, -1], [0, 2]] = nodes[[0, -1], 1]
    x, (across, up) = mesh.nodes[nodes.ravel(), 0] - footing.centres[0], number[nodes.ravel()].T
    phi = np.radians(given["friction_angle"])
    adhesion = np.repeat(given["interface"] * given["cohesion"][beneath] * effective, 3)
    friction = np.repeat(given["interface"] * np.tan(phi[beneath]), 3)

    count, base = points.weights.size, len(x)
    unit = sparse.eye(free + 3 + count + base, format="csr")
    u, t, b = unit[:free], unit[free + 3 : -base], unit[-base:]
    right, down, turn = (unit[[free + k] * base] for k in range(3))
    opening, slip = -down - sparse.diags(x) @ turn - unit[up], right - unit[across]
    scaled = sparse.diags(np.sqrt(points.weights.ravel()))
    volume, e1, e2 = (scaled @ rows @ u for rows in (ex + ey, ex - ey, gamma))
    loads = [given["horizontal"][0], width * given["pressure"][0], given["moment"][0]]
    rows = [
        sparse.csr_matrix(np.array(loads) / loads[1]) @ unit[free : free + 3],
        volume - sparse.diags(np.sin(phi).repeat(4)) @ t,
        *(sparse.diags(friction) @ b - opening, slip - b, -slip - b),
        -sparse.vstack([t, e1, e2], "csr")[np.arange(3 * count).reshape(3, -1).T.ravel()],
    ]
    cost = (given["cohesion"] * np.cos(phi)).repeat(4) @ scaled @ t + (adhesion * lengths) @ b
    cost += q * lengths @ opening - dead @ u
    kinds = [clarabel.ZeroConeT(1 + count), clarabel.NonnegativeConeT(3 * base)]
    options, matrix = clarabel.DefaultSettings(), sparse.vstack(rows, "csc")
    options.verbose, options.max_threads = False, 1
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(unit.shape),
        cost / loads[1],
        matrix,
        np.eye(1, matrix.shape[0])[0],
        kinds + [clarabel.SecondOrderConeT(3)] * count,
        options,
    ).solve()
    assert str(found.status) in ("Solved", "AlmostSolved")
    return found.obj_val
