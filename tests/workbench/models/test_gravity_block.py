"""Gravity blocks against hand calculations, a published block, and their own equilibrium."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtr

import betafield
from betafield.base.errors import InputError
from betafield.problem.analysis import check

OUTLINE = [[0, 0], [0, 25], [4, 25], [20, 0]]
BOX = [[0, 0], [0, 10], [8, 10], [8, 0]]


def case(**model):
    block = {"type": "gravity_block", "outline": OUTLINE, "unit_weight": 24, "friction_angle": 45}
    return {"model": block | model, "method": {"name": "deterministic"}}


def outputs(**model):
    analysed = check(case(**model)).problem.model
    return {name: x[0] for name, x in analysed.solve(analysed.means).outputs.items()}


def test_the_packaged_dam():
    means = betafield.run("dam-block", changes={"method": {"name": "deterministic"}}).outputs
    assert means["sliding_factor"]["value"] == pytest.approx(1.798, abs=5e-4)
    assert means["overturning_factor"]["value"] == pytest.approx(2.48, abs=5e-3)
    result = betafield.run("dam-block", jobs=1)
    assert abs(result.pf / 4.7e-5 - 1) < 4 * np.hypot(result.cov, 0.02)
    assert result.outputs["failure_mode"]["shares"] == {"sliding": pytest.approx(1)}


def test_priests_block_on_a_sloping_joint():
    outline = [[-25.98, 15], [-25.98, 30], [-17, 30], [0, 0]]
    found = outputs(
        outline=outline, unit_weight=25, friction_angle=30, cohesion=20, water_level=18.75
    )
    assert found["factor_of_safety"] == pytest.approx(1.048, abs=1e-3)


@pytest.mark.parametrize("efficiency", [0, 0.6])
def test_a_drain_and_a_tailwater(efficiency):
    drain = {"distance": 2, "efficiency": efficiency}
    found = outputs(outline=BOX, water_level=7, tailwater_level=2, drain=drain, cohesion=50)
    at_drain = 2 + (1 - efficiency) * 5 * 6 / 8
    normal = 24 * 80 - 9.81 * (2 * (7 + at_drain) + 6 * (at_drain + 2)) / 2
    assert found["sliding_factor"] == pytest.approx((normal + 8 * 50) / (9.81 * (49 - 4) / 2))


def test_an_open_heel_loses_its_cohesion_and_fills_with_water():
    weight, thrust, head = 24 * 80, 9.81 * 50, 98.1

    def about_toe(crack):
        closed = 8 - crack
        lift = head * np.array([crack, closed / 2])
        moment = 4 * weight - thrust * 10 / 3 - lift @ [8 - crack / 2, 2 * closed / 3]
        return weight - lift.sum(), moment

    crack = brentq(lambda a: 3 * about_toe(a)[1] - about_toe(a)[0] * (8 - a), 0, 8)
    for fills, (normal, moment) in ((True, about_toe(crack)), (False, about_toe(0))):
        found = outputs(outline=BOX, water_level=10, cohesion=100, crack_water=fills)
        closed = 3 * moment / normal
        assert found["contact"] == pytest.approx(closed / 8) and closed < 8
        assert found["peak_stress"] == pytest.approx(2 * normal / closed)
        assert found["sliding_factor"] == pytest.approx((normal + 100 * closed) / thrust)


def test_a_drain_works_until_the_crack_reaches_it():
    def contact(distance, efficiency):
        drain, push = {"distance": distance, "efficiency": efficiency}, {"point": [0, 10]}
        return outputs(outline=BOX, water_level=10, drain=drain, load=[push | {"horizontal": 90}])[
            "contact"
        ]

    assert contact(0.2, 0.5) == pytest.approx(contact(0.2, 0))
    assert contact(3, 0.5) > contact(3, 0) + 0.05


@pytest.mark.parametrize("push", [1000, -1000])
def test_a_block_tips_over_either_edge(push):
    found = outputs(outline=BOX, load=[{"point": [0, 10], "horizontal": 2 * push}], length=2)
    assert found["factor_of_safety"] == pytest.approx(24 * 80 * 4 / 10_000)
    assert (found["failure_mode"], found["contact"], found["peak_stress"]) == (2, 0, np.inf)


def test_a_block_that_floats_fails():
    found = outputs(
        outline=BOX, water_level=9, load=[{"point": [4, 10], "vertical": -2000}], cohesion=500
    )
    assert found["sliding_factor"] == 0 and found["overturning_factor"] < 1


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-3, 3), st.floats(-3, 6), st.floats(0.1, 20))
def test_a_drowned_block_is_as_stable_as_a_dry_one_of_its_buoyant_weight(toe, lean, depth):
    outline = [[0, 0], [lean, 12], [lean, 20], [lean + 5, 21], [18, toe]]
    shared = {
        "outline": outline,
        "cohesion": 30,
        "load": [{"point": [lean, 15], "horizontal": 900}],
    }
    wet = outputs(**shared, water_level=21 + depth, tailwater_level=21 + depth)
    dry = outputs(**shared, unit_weight=24 - 9.81)
    for name in ("sliding_factor", "contact", "peak_stress"):
        assert wet[name] == pytest.approx(dry[name])


def test_friction_counts_where_the_joint_is_pressed():
    """The stress is a triangle, whose centre is at two thirds."""
    load = [{"point": [0, 10], "horizontal": 256}]
    found = outputs(outline=BOX, load=load, friction_angle="45 * min(max(1000 * (x - 4), 0), 1)")
    assert found["sliding_factor"] == pytest.approx(0.75 * 1920 / 256)


def test_a_field_of_cohesion_averages_along_the_joint():
    tables = case(
        outline=BOX, friction_angle=0, cohesion="c", load=[{"point": [0, 0], "horizontal": 700}]
    )
    field = {"correlation": "exponential", "scale": 4}
    tables["variables"] = {"c": {"distribution": "normal", "mean": 100, "std": 10, "field": field}}
    tables |= {"limit_state": {"g": "sliding_factor - 1"}, "method": {"name": "form"}}
    reduction = 2 * (4 - 1 + np.exp(-4)) / 4**2
    assert betafield.run(tables, jobs=1).pf == pytest.approx(ndtr(-1.25 / reduction**0.5), rel=0.01)


@pytest.mark.parametrize(
    "more", [{}, {"water_level": 40}, {"cohesion": "9 + x", "water_level": 20}]
)
def test_check_draws_the_block(more):
    assert betafield.check(case(**more)).figures()


@pytest.mark.parametrize(
    ("model", "place"),
    [
        ({"outline": OUTLINE[::-1]}, "outline"),
        ({"outline": [*OUTLINE, [0, 0]]}, "outline"),
        ({"outline": [[0, 0], [4, 25], [0, 25], [20, 0]]}, "outline"),
        ({"outline": [[0, 0], [5, -2], [20, 0]]}, "outline"),
        ({"outline": OUTLINE[:2]}, "outline"),
        ({"length": 0}, "length"),
        ({"friction_angle": 0}, "friction_angle"),
        ({"unit_weight": "24 - x"}, "unit_weight"),
        ({"uplift": 0.5}, "uplift"),
        ({"water_level": 20, "uplift": 70}, "uplift"),
        ({"water_level": 20, "drain": {"distance": 21, "efficiency": 0.5}}, "drain.distance"),
        ({"water_level": 20, "drain": {"distance": 2, "efficiency": 50}}, "drain.efficiency"),
        ({"load": [{"point": [18, 20], "vertical": 1}]}, "load[0].point"),
        ({"load": [{"point": [2, 20]}]}, "load[0]"),
    ],
)
def test_bad_input_is_named(model, place):
    with pytest.raises(InputError, match=re.escape(f"model.{place}: ")):
        check(case(**model))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"outline": (1000 * np.array(OUTLINE)).tolist()}, "outline .* in m"),
        ({"cohesion": 0.4}, "cohesion .* in kPa"),
        ({"friction_angle": 0.7}, "friction_angle .* in degrees"),
        ({"unit_weight": 2400}, "unit_weight .* in kN/m³"),
        ({"water_level": -3}, "below the joint"),
        ({"water_level": 523}, "above the crest"),
        ({"water_level": 5, "tailwater_level": 20}, "reservoir on the left"),
        ({"load": [{"point": [2, 25], "vertical": 5e5}]}, "vertical .* in kN"),
    ],
)
def test_doubtful_cases_get_a_warning(model, words):
    assert re.search(words, "\n".join(check(case(**model)).warnings))
