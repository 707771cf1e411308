"""Ordinary sections on which a splitting method is apt to stall, as cases with random fields."""

from .known_slopes import soil


def field(mean, cov, scale=(20, 2)):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, "field": {"scale": list(scale)}}


def section(surface, base, soils, water=None, **variables):
    model = {"type": "slope", "surface": surface, "base": base, "soil": soils}
    return {
        "model": model | ({"seepage": water} if water else {}),
        "variables": variables,
        "limit_state": {"g": "factor_of_safety - 1"},
    }


def level(y):
    return [[-100, y], [100, y]]


HARD_SECTIONS = {
    "clay on rock": section(
        [[0, 10], [20, 10], [40, 0], [60, 0]],
        -10,
        [soil("c"), soil(2000, 0, 24, top=level(-3))],
        c=field(45, 0.3, (20, 2.5)),
    ),
    "sand with random friction": section(
        [[0, 8], [10, 8], [26, 0], [36, 0]], -4, [soil(0, "phi", 19)], phi=field(34, 0.1)
    ),
    "a thin cohesionless cover": section(
        [[0, 10], [15, 10], [35, 0], [50, 0]],
        -5,
        [soil(0, "phi", 18), soil(20, 25, top=[[0, 9.5], [15, 9.5], [35, -0.5], [50, -0.5]])],
        phi=field(33, 0.1),
    ),
    "a soft ditch": section(
        [[0, 6], [10, 6], [28, 0], [40, 0], [41.5, -1.5], [43, -1.5], [44.5, 0], [60, 0]],
        -8,
        [soil(8, 28), soil("c", 0, 14, top=level(0)), soil(0, 33, top=level(-3))],
        c=field(14, 0.4),
    ),
    "a vertical cut, CoV 1": section(
        [[0, 10], [15, 10], [15, 0], [25, 0]], -4, [soil("c")], c=field(90, 1.0)
    ),
    "no foundation, CoV 1": section([[0, 12], [18, 12], [42, 0]], 0, [soil("c")], c=field(60, 1.0)),
    "layered seepage": section(
        [[0, 0], [10, 0], [25, 6], [30, 6], [45, 0], [65, 0]],
        -8,
        [
            soil("c", "phi", 19, permeability=1),
            soil(6, 20, 17, permeability=0.05, top=level(0)),
            soil(0, 32, permeability=20, top=level(-3)),
        ],
        {"left": 4.5, "right": 0},
        c=field(4, 0.3),
        phi=field(28, 0.1),
    ),
}
