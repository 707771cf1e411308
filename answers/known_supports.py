"""Cracked and supported sections whose factor of safety is known, as [model] tables."""

import math
from dataclasses import dataclass

from .known_slopes import KnownSlope, acads, simple, soil


@dataclass(frozen=True)
class KnownSupport(KnownSlope):
    remark: str = ""  # why the reference is not of quite the same problem

    @property
    def tolerance(self):
        return {"cone programme": 0.02, "FE": 0.03, "LE": 0.05}[self.kind]


def section(surface, base, *soils, **more):
    return dict(type="slope", surface=surface, base=base, soil=list(soils), **more)


def cutting(tensile_strength=0, **more):
    cut_off = {} if tensile_strength is None else {"tensile_strength": tensile_strength}
    return simple(8, 4, 14, 8, 3, soil(15, 25, 19, **cut_off), **more)


NAILS = dict(levels=[4.5, 6.5, 8.5, 10], length=8, dip=15, strength=60, bond=12)
TANDJIRIA = [[0, 9], [10, 9], [20, 3], [30, 3]]


def tandjiria(sand, sheet=None):
    clay = soil(20, 0, 20, top=[[0, 3], [30, 3]])
    soils = [soil(0, 37, 17), clay] if sand else [soil(20, 0, 19.4)]
    more = {} if sand else {"crack": {"depth": 2, "water": 1}}
    if sheet:
        more["reinforcement"] = [dict(points=[[20, 3], [0, 3]], strength=sheet)]
    return section(TANDJIRIA, 0, *soils, **more)


def geogrids(divided):
    levels = [1.219 * k for k in range(1, 6)]
    return section(
        [[0, 0], [9.144, 7.315], [22.86, 7.315]],
        0,
        soil(0, 37, 20.42),
        reinforcement=[dict(levels=levels, length=6.096, strength=11.68, divided=divided)],
        wall=[dict(points=[[0, 0], [9.144, 7.315]], moment=2)],
    )


def tieback(divided):
    return section(
        [[0, 0], [3.048, 6.096], [12.8, 6.096]],
        0,
        soil(16.76, 0, 15.39),
        reinforcement=[
            dict(points=[[1.524, 3.048], [12.8, 3.048]], strength=131.3, divided=divided)
        ],
        wall=[dict(points=[[0.15, 0.3], [3.048, 6.096]], moment=500)],
    )


def amherst(divided):
    nails = dict(levels=[5, 3.5], length=4.9, dip=20, spacing=1.5, strength=118, head=86, bond=15)
    return section(
        [[-6, 0], [0, 0], [0, 6], [11, 6]],
        -2,
        soil(25, 0, 18.9),
        line_load=[dict(x=0.3, force=14.6)],
        reinforcement=[nails | {"divided": divided}],
    )


def cai_ugai(diameters):
    pile = dict(points=[[17.5, 5], [17.5, -10]], diameter=0.8, spacing=0.8 * diameters, moment=1e4)
    return section([[0, 0], [10, 0], [25, 10], [35, 10]], -10, soil(10, 20, 20), pile=[pile])


def torggler(plate, **flow):
    wall = [dict(points=[[28.66, 25], [28.66, 17.5]], moment=1e4)] if plate else None
    surface = [[0, 20], [20, 20], [37.32, 30], [57, 30]]
    return section(surface, 0, soil(10, 15, 16, **flow), **({"wall": wall} if wall else {}))


def das(embedment=4.075, moment=5000, anchor=5000):
    """The top is at y = 0, and the wall at x = 0."""
    return section(
        [[-25, 0], [0, 0], [0, -9.15], [18, -9.15]],
        -20,
        soil(0, 30, 16),
        soil(0, 30, 19.5, top=[[-25, -3.05], [18, -3.05]]),
        water_table=[[-25, -3.05], [18, -3.05]],
        wall=[dict(points=[[0, 0], [0, -9.15 - embedment]], moment=moment, interface=0)],
        strut=[dict(points=[[0, -1.52], [-15, -1.52]], strength=anchor)],
    )


def vertical_cut(phi):
    c = 20 * 5 / (2 * math.tan(math.radians(45 + phi / 2)))
    return simple(5, 0, 10, 5, 2, soil(c, phi, tensile_strength=0))


_CONE, _TOP = "cone programme", "where(y > min(35, max(25, 10 + x / 2)) - 3.87, 0, 32)"
_ONE_CIRCLE, _PLANES = "of one given circle", "of plane slides only"
KNOWN_SUPPORTS = [
    KnownSupport("cutting", cutting(None), 1.085, _CONE),
    KnownSupport("cutting, no tension", cutting(), 1.033, _CONE),
    KnownSupport("cutting, nailed", cutting(reinforcement=[NAILS]), 1.623, _CONE),
    KnownSupport("ACADS 1b, cut-off", acads(soil(32, 10, tensile_strength=_TOP)), 1.63, "FE"),
    KnownSupport("ACADS 1b, dry crack", acads(soil(32, 10), crack={"depth": 3.81}), 1.663, "LE"),
    KnownSupport(
        "ACADS 1b, full crack", acads(soil(32, 10), crack={"depth": 3.81, "water": 1}), 1.596, "LE"
    ),
    KnownSupport(
        "vertical cut, no tension",
        vertical_cut(0),
        1,
        "LE",
        "a thin slab topples, which a mesh nears slowly",
    ),
    KnownSupport("Tandjiria, clay", tandjiria(False), 0.97, "FE"),
    KnownSupport("Tandjiria, clay, sheet", tandjiria(False, 170), 1.35, "LE", _ONE_CIRCLE),
    KnownSupport("Tandjiria, sand", tandjiria(True), 1.22, "FE"),
    KnownSupport("Tandjiria, sand, sheet", tandjiria(True, 45), 1.35, "LE", _ONE_CIRCLE),
    KnownSupport("geogrids", geogrids(False), 1.61, "LE"),
    KnownSupport("geogrids, divided", geogrids(True), 1.45, "LE"),
    KnownSupport("tieback", tieback(False), 1.51, "LE"),
    KnownSupport("tieback, divided", tieback(True), 1.32, "LE"),
    KnownSupport("Amherst wall", amherst(False), 0.887, "LE", _PLANES),
    KnownSupport("Amherst wall, divided", amherst(True), 0.890, "LE", _PLANES),
    KnownSupport("Cai-Ugai, 2 diameters", cai_ugai(2), 1.54, "LE"),
    KnownSupport(
        "Cai-Ugai, 3 diameters",
        cai_ugai(3),
        1.36,
        "FE",
        "three-dimensional; LE gives 1.37 and 1.43",
    ),
    KnownSupport("Cai-Ugai, 4 diameters", cai_ugai(4), 1.31, "LE"),
    KnownSupport("Cai-Ugai, 6 diameters", cai_ugai(6), 1.25, "LE"),
    KnownSupport("Torggler, no plate", torggler(False), 1.111, "FE"),
    KnownSupport("Torggler, plate", torggler(True), 1.175, "FE"),
    KnownSupport("Das' wall", das(anchor=116.1, moment=353), 1, "LE"),
    KnownSupport("Das' wall, unbreakable", das(), 1, "LE", "the sand arches on to the anchor"),
]


def retained(height, soils, *, toe, moment, interface, **more):
    """A wall at x = 0, with its top at y = 0."""
    surface = [[-3 * height, 0], [0, 0], [0, -height], [2 * height, -height]]
    wall = dict(points=[[0, 0], [0, -toe]], moment=moment, interface=interface)
    return section(surface, -toe - 4, *soils, wall=[wall], **more)


ANCHOR = dict(points=[[0, -1.5], [-14, -7]], free_length=8, strength=300, bond=60, spacing=2)
# One for each law and each way of using it.
SUPPORTED = {
    "cut-off": cutting(),
    "crack": tandjiria(False),
    "nails": cutting(reinforcement=[NAILS | {"head": 20}]),
    "geogrids": geogrids(True),
    "piles": cai_ugai(3),
    "cantilever": retained(5, [soil(30, 0, 18)], toe=10, moment=100, interface=0.5),
    "smooth": das(anchor=160, moment=400),
    "anchored": retained(
        7, [soil(3, 30, 19)], toe=10, moment=200, interface=0.67, reinforcement=[ANCHOR]
    ),
}


def in_random_soil(model, **changes):
    """A case in which fields multiply each soil's cohesion and friction angle."""
    names = {"cohesion": ("a", 0.3), "friction_angle": ("b", 0.12)}
    used = {key: x for key, x in names.items() if any(own[key] for own in model["soil"])}
    soils = [
        own | {key: f"{own[key]} * {name}" for key, (name, _) in used.items() if own[key]}
        for own in model["soil"]
    ]
    variables = {
        name: dict(distribution="lognormal", mean=1, cov=cov, field={"scale": [20, 4]})
        for name, cov in used.values()
    }
    return {
        "model": model | {"soil": soils} | changes,
        "variables": variables,
        "limit_state": {"g": "factor_of_safety - 1"},
    }
