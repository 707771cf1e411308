"""Elastic buckling loads against Euler's and Timoshenko's."""

from math import pi, sqrt

import pytest

from betafield.fem.concrete.panel import Load, Panel, Support
from betafield.fem.concrete.panel.buckling import Buckling

E, WIDE, THICK, LONG = 30e6, 0.3, 0.2, 8.0  # kPa and m
TOP = Load((WIDE / 2, LONG), WIDE)


def euler(length):
    return [pi**2 * E * b * h**3 / 12 / length**2 for b, h in ((THICK, WIDE), (WIDE, THICK))]


def loads_of(panel, forces=(1,)):
    return 1 / Buckling(panel, E / 1000).shares(forces)


def base(kind):
    return Support((WIDE / 2, 0), WIDE, kind)


@pytest.mark.parametrize(
    ("supports", "length"),
    [
        ([base("fixed")], 2 * LONG),
        ([base("pin"), Support((0, LONG - 0.02), 0.04, "roller")], LONG),
        ([base("fixed"), Support((0, LONG - 0.02), 0.04, "roller")], 0.699 * LONG),
        ([base("symmetry"), Support((0, LONG - 0.02), 0.04, "roller")], 2 * LONG),
    ],
)
def test_a_column_buckles_at_eulers_load(supports, length):
    panel = Panel(WIDE, LONG, THICK, tuple(supports), (TOP,))
    assert loads_of(panel) == pytest.approx(euler(length), rel=0.03)


def test_a_strut_that_lies_down_with_two_loads_of_which_one_pulls():
    ends = [Load((LONG, WIDE / 2), WIDE, (sense, 0)) for sense in (-1, 1)]
    panel = Panel(LONG, WIDE, THICK, (Support((0, WIDE / 2), WIDE, "fixed"),), tuple(ends))
    assert loads_of(panel, (3, 2)) == pytest.approx(euler(2 * LONG), rel=0.01)
    assert Buckling(panel, E / 1000).shares((0, 1000)) == pytest.approx([0, 0], abs=1e-3)


def test_a_wall_on_a_hinge_is_held_by_its_load():
    supports = Support((3, 0), 6, "pin"), Support((0, 1.5), 3, "symmetry")
    panel = Panel(6, 3, 0.1, supports, (Load((3, 3), 6, plate=False),))
    assert loads_of(panel)[1] == pytest.approx(pi**2 * E * 6 * 0.1**3 / 12 / 3**2, rel=0.02)


def test_a_thin_beam_tips_sideways():
    """Timoshenko and Gere's narrow rectangle on forks, with a load on its top at midspan."""
    span, height, thick = 12, 0.6, 0.05
    supports = Support((0.02, 0), 0.04, "pin"), Support((span - 0.02, 0), 0.04, "roller")
    panel = Panel(span, height, thick, supports, (Load((span / 2, height), 0.1),))
    bending, torsion = E * height * thick**3 / 12, E / 2 * height * thick**3 / 3
    above = 1 - 1.74 * height / 2 / span * sqrt(bending / torsion)
    wanted = 16.94 * sqrt(bending * torsion) / span**2 * above
    # These forks grip only the bottom edge, so the section can distort.
    assert 0.8 * wanted < loads_of(panel)[1] < wanted
