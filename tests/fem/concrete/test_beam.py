"""The fibre beam against hand calculation, in kN, m and MPa."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betafield.fem.concrete.beam import Beam, BeamSolver, Load, Shape, path
from betafield.fem.concrete.beam.section import CRACKING, CRUSHING, RUPTURE, YIELDING
from betafield.fem.concrete.materials import Concrete, Steel

FC, FY, SPAN, COVER = 35.0, 500.0, 6.0, 0.05
RECTANGLE, TEE = Shape(0.3, 0.5), Shape(0.3, 0.5, 1.0, 0.12)
CONCRETE, PLASTIC = Concrete.of(FC), Steel.of(FY, FY, 0.3)
both_shapes = pytest.mark.parametrize("shape", [RECTANGLE, TEE], ids=["rectangle", "T"])


def beam_of(shape=RECTANGLE, spans=1, loads=None, clamps=()):
    length = spans * SPAN
    supports = tuple(SPAN * k for k in range(spans + 1))
    return Beam(length, shape, supports, loads or (Load(0, length),), ((0, length),) * 2, clamps)


def solve(
    beam, bottom, top=0, *, size=0.2, hinge=0.5, concrete=CONCRETE, steel=PLASTIC, forces=1, **more
):
    solver = BeamSolver(beam, element_size=size, hinge_length=hinge, crack_spacing=0.15)
    return solver.solve(
        concrete,
        steel,
        areas=np.array([bottom, top], float).reshape(1, 2, -1),
        levels=[[[COVER], [beam.shape.height - COVER]]],
        forces=np.broadcast_to(forces, len(beam.loads)),
        **more,
    )


def plastic_moment(area, width, fc=FC):
    """With a block of 0.9 fc, whose force acts at half its depth."""
    force = area * FY / 1000
    return force * (0.5 - COVER - force / (2 * 900 * fc * width))


def curtailed(beam):
    """Top bars only near inner supports and clamps, so that spans are singly reinforced."""
    x = beam.elements(0.2, 0.5).x
    hogging = [*beam.supports[1:-1], *beam.clamps]
    return abs(x[:, None] - hogging).min(axis=1) < 0.35 * SPAN


def sagging_width(shape):
    return shape.flange_width or shape.width


@both_shapes
@pytest.mark.parametrize("area", [900, 1500, 2400])
def test_section_capacity(shape, area):
    found = solve(beam_of(shape, loads=(Load(3, 3),)), area)
    by_hand = plastic_moment(area, sagging_width(shape))
    assert found.resistance * SPAN / 4 == pytest.approx(by_hand, rel=0.02)
    assert found.position == 3


@both_shapes
@pytest.mark.parametrize("area", [450, 600])
def test_a_light_section_exceeds_the_hand_value_only_by_its_concretes_tension(shape, area):
    beam, by_hand = beam_of(shape, loads=(Load(3, 3),)), plastic_moment(area, sagging_width(shape))
    without = solve(beam, area, concrete=Concrete.of(FC, 0.02, fracture_energy=1e-6)).resistance
    assert without * SPAN / 4 == pytest.approx(by_hand, rel=0.005)
    assert without < solve(beam, area).resistance < 1.1 * without


def test_a_t_section_whose_compression_reaches_into_the_web():
    shape, area = Shape(0.3, 0.5, 0.6, 0.06), 3200
    wings = 900 * FC * 0.3 * 0.06
    by_hand = wings * (0.45 - 0.03) + plastic_moment(area - 1000 * wings / FY, 0.3)
    found = solve(beam_of(shape, loads=(Load(3, 3),)), area)
    assert found.resistance * SPAN / 4 == pytest.approx(by_hand, rel=0.02)


@both_shapes
def test_a_cantilever_bends_its_web(shape):
    beam = Beam(3, shape, (0,), (Load(3, 3),), ((0, 3),) * 2, (0,))
    assert 3 * solve(beam, 0, 1200).resistance == pytest.approx(plastic_moment(1200, 0.3), rel=0.02)


def test_compression_steel_carries_a_couple():
    found = solve(beam_of(loads=(Load(3, 3),)), 3600, 1000)
    by_hand = plastic_moment(2600, 0.3) + FY * (0.5 - 2 * COVER)
    assert found.resistance * SPAN / 4 == pytest.approx(by_hand, rel=0.02)


def end_span(sagging, hogging):
    return 2 * (np.sqrt(sagging) + np.sqrt(sagging + hogging)) ** 2 / SPAN


# A beam's arguments, and its total load at collapse from the two plastic moments.
MECHANISMS = {
    "two spans": ({"spans": 2}, lambda s, h: 2 * end_span(s, h)),
    "three spans": ({"spans": 3}, lambda s, h: 3 * end_span(s, h)),
    "propped": ({"clamps": (0,)}, end_span),
    "fixed": ({"clamps": (0, SPAN)}, lambda s, h: 8 * (s + h) / SPAN),
    "point loads": (
        {"spans": 2, "loads": (Load(3, 3), Load(9, 9))},
        lambda s, h: 2 * (4 * s + 2 * h) / SPAN,
    ),
}


def collapse_error(shape, name, bottom, top):
    arguments, by_hand = MECHANISMS[name]
    beam = beam_of(shape, **arguments)
    x = beam.elements(0.2, 0.5).x
    over_support = np.isin(x, [*beam.supports[1:-1], *beam.clamps])
    found = solve(beam, bottom * ~over_support, top * curtailed(beam))
    moments = plastic_moment(bottom, sagging_width(shape)), plastic_moment(top, shape.width)
    return found.resistance[0] / by_hand(*moments) - 1


@both_shapes
@pytest.mark.parametrize("name", MECHANISMS)
@pytest.mark.parametrize(("bottom", "top"), [(900, 900), (700, 1100)])
def test_plastic_collapse_load(shape, name, bottom, top):
    assert abs(collapse_error(shape, name, bottom, top)) < 0.02


def test_spans_stand_alone_once_brittle_steel_has_ruptured_over_their_support():
    beam = beam_of(spans=2)
    brittle = solve(beam, 1500, 500, steel=Steel.of(FY, FY, 0.005))
    assert brittle.mode == RUPTURE
    assert brittle.resistance == pytest.approx(16 * plastic_moment(1500, 0.3) / SPAN, rel=0.02)
    assert brittle.resistance < 0.9 * solve(beam, 1500, 500).resistance


def test_hardening_steel_ruptures_at_its_tensile_strength():
    found = solve(beam_of(TEE, loads=(Load(3, 3),)), 600, steel=Steel.of(FY, 1.2 * FY, 0.04))
    assert found.mode == RUPTURE
    assert found.resistance * SPAN / 4 == pytest.approx(plastic_moment(720, 1.0), rel=0.02)


@pytest.mark.parametrize(("area", "mode"), [(0, CRACKING), (1500, YIELDING), (9000, CRUSHING)])
def test_the_mode_follows_the_amount_of_steel(area, mode):
    assert solve(beam_of(), area).mode == mode


def test_uncracked_moments_and_deflections_are_elastic():
    stiffness, w = 1000 * CONCRETE.Ec * 0.3 * 0.5**3 / 12, 0.2
    found = solve(beam_of(spans=2), 0, size=0.05, hinge=0.05, forces=2 * w * SPAN).at_loads
    assert found.moments.min() == pytest.approx(-w * SPAN**2 / 8, rel=0.02)
    assert found.deflections.max() == pytest.approx(w * SPAN**4 / (184.6 * stiffness), rel=0.02)
    assert not found.crack_widths.any()


def test_cracked_deflection_and_crack_width_are_those_of_the_transformed_section():
    concrete, area, force = Concrete.of(FC, 0.02, fracture_energy=1e-6), 1.2e-3, 40
    ratio = 200_000 / concrete.Ec * area / (0.3 * 0.45)
    depth = 0.45 * (np.sqrt(ratio**2 + 2 * ratio) - ratio)
    stiffness = 2e8 * area * (0.45 - depth) * (0.45 - depth / 3)
    found = solve(beam_of(), 1e6 * area, concrete=concrete, forces=force).at_loads
    assert found.deflections.max() == pytest.approx(5 * force * SPAN**3 / 384 / stiffness, rel=0.02)
    width = 0.15 * force * SPAN / 8 / stiffness * (0.5 - depth)
    assert found.crack_widths.max() == pytest.approx(width, rel=0.02)


def test_constant_loads_take_their_share_and_may_break_the_beam():
    beam = beam_of(loads=(Load(0, SPAN), Load(0, SPAN, constant=True)))
    whole = solve(beam_of(), 1200).resistance
    for constant in (100, 1000):
        found = solve(beam, 1200, forces=[1, constant])
        assert found.resistance == pytest.approx(whole - constant, rel=1e-6)


SIZES = (0.4, 0.2, 0.1, 0.05)


@pytest.mark.parametrize(
    ("beam", "bottom", "top"),
    [
        (beam_of(loads=(Load(3, 3),)), 0, 0),
        (beam_of(loads=(Load(3, 3),)), 1500, 0),
        (beam_of(), 9000, 0),
        (beam_of(TEE, spans=2, loads=(Load(3, 3), Load(9, 9))), 1200, 1200),
    ],
    ids=["plain", "ductile", "crushing", "continuous"],
)
def test_resistance_and_dissipated_energy_do_not_depend_on_the_element_size(beam, bottom, top):
    found = [
        solve(beam, bottom, top, size=size, steel=Steel.of(FY), to_collapse=True) for size in SIZES
    ]
    for one in found:
        assert one.resistance == pytest.approx(found[-1].resistance, rel=0.01)
        assert one.dissipated == pytest.approx(found[-1].dissipated, rel=0.03)


def test_plain_concrete_dissipates_its_fracture_energy():
    found = solve(beam_of(loads=(Load(3, 3),)), 0, hinge=0.15, to_collapse=True)
    # The elements beside the crack begin to soften too.
    assert 1 < found.dissipated / (CONCRETE.fracture_energy * 0.3 * 0.5) < 1.25


@pytest.mark.parametrize("steps", [1, 30, 300])
def test_an_analysis_that_is_cut_short_has_no_resistance(monkeypatch, steps):
    assert solve(beam_of(spans=3), 900, 900).mode > 0
    monkeypatch.setattr(path, "most_steps", lambda elements: steps)
    found = solve(beam_of(spans=3), 900, 900)
    assert found.mode == 0 and np.isnan([found.resistance, found.position]).all()


def test_any_resistance_of_a_shortened_analysis_is_the_peak(monkeypatch):
    beam = beam_of(spans=2)
    peak, found = solve(beam, 1500, 700).resistance[0], []
    for steps in range(20, 3000, 20):
        monkeypatch.setattr(path, "most_steps", lambda elements, steps=steps: steps)
        found.append(solve(beam, 1500, 700).resistance[0])
    assert np.isnan(found[0]) and set(np.array(found)[np.isfinite(found)]) == {peak}


def test_a_realisation_without_a_value_spoils_no_other():
    found = solve(beam_of(), 1200, concrete=Concrete.of([[FC], [np.nan], [FC]]))
    assert np.isnan(found.resistance[1]) and found.mode[1] == 0
    assert found.resistance[0] == found.resistance[2] == solve(beam_of(), 1200).resistance[0]


@st.composite
def members(draw):
    """The arguments of `solve`, with a strength that varies from element to element."""
    spans = draw(st.integers(1, 3))
    points = draw(st.lists(st.integers(0, 6 * spans - 1), max_size=2, unique=True))
    loads = (Load(0, spans * SPAN), *(Load(x + 0.5, x + 0.5) for x in points))
    clamps = draw(st.sampled_from([(), (0,), (0, spans * SPAN)]))
    beam = beam_of(draw(st.sampled_from([RECTANGLE, TEE])), spans, loads, clamps)
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    fc = draw(st.floats(15, 90)) * rng.lognormal(0, 0.15, (1, len(beam.elements(0.2, 0.5).x)))
    fy = draw(st.floats(250, 700))
    return {
        "beam": beam,
        "bottom": draw(st.floats(0, 6000)),
        "top": draw(st.floats(0, 6000)),
        "concrete": Concrete.of(fc),
        "steel": Steel.of(fy, fy * draw(st.floats(1, 1.4)), draw(st.floats(0.01, 0.15))),
    }


@given(members())
def test_the_resistance_is_the_top_of_a_curve_that_falls_to_nothing(member):
    found = solve(**member, to_collapse=True)
    loads = found.curves[0][:, 1]
    assert found.mode > 0 and found.dissipated > 0
    assert loads.max() == pytest.approx(found.resistance[0], rel=1e-3)
    assert loads[-1] < 0.01 * loads.max()


@given(members(), st.floats(0.01, 1000))
def test_the_resistance_does_not_depend_on_the_size_of_the_given_loads(member, force):
    found = solve(**member, forces=force)
    assert found.resistance == pytest.approx(solve(**member).resistance, rel=1e-3)


@given(members())
def test_a_mirrored_beam_is_as_strong(member):
    beam, fc = member["beam"], member["concrete"].fc
    mirrored = replace(
        beam,
        loads=tuple(Load(beam.length - load.end, beam.length - load.start) for load in beam.loads),
        clamps=tuple(beam.length - x for x in beam.clamps),
    )
    other = solve(**member | {"beam": mirrored, "concrete": Concrete.of(fc[:, ::-1])})
    assert other.resistance == pytest.approx(solve(**member).resistance, rel=3e-3)
