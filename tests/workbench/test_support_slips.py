"""An anchored wall, and the slips that are made with one."""

import pytest

import betafield

ANCHOR = {"points": [[0, -1.2], [-17, -8]], "spacing": 2, "strength": 500, "bond": 80}
WALL = {
    "type": "slope",
    "surface": [[-25, 0], [0, 0], [0, -6], [18, -6]],
    "base": -18,
    "soil": [{"unit_weight": 19.5, "cohesion": 0, "friction_angle": 32}],
    "wall": [{"points": [[0, 0], [0, -11]], "moment": 400, "interface": 0.67}],
    "reinforcement": [ANCHOR],
}


def case(**keys):
    return {"model": WALL | keys, "method": {"name": "deterministic"}}


def test_a_walls_node_in_the_tiny_elements_at_dredge_level_is_no_hinge():
    """At a size of 0.5 m a node lies on that level, and at 0.55 m none does."""
    on, beside = (
        betafield.run(case(element_size=size)).outputs["factor_of_safety"]["value"]
        for size in (0.5, 0.55)
    )
    assert on == pytest.approx(beside, rel=0.02)


def test_a_slip_at_the_edge_of_a_load_on_sand_is_named():
    edge, whole = (
        " ".join(betafield.run(case(surcharge=[{"x": x, "pressure": 20}])).warnings)
        for x in ([-12, -1], [-25, 0])
    )
    assert "edge of a load" in edge and "edge of a load" not in whole


def test_a_bar_whose_tip_is_on_the_wall_is_refused():
    with pytest.raises(betafield.InputError, match="its head first"):
        betafield.check(case(reinforcement=[ANCHOR | {"points": ANCHOR["points"][::-1]}]))


@pytest.mark.parametrize(
    ("change", "said"),
    [({"spacing": 2000}, "in m"), ({"points": [[-0.4, -1.2], [-17, -8]]}, "does not hold it")],
)
def test_a_likely_slip_is_warned_of(change, said):
    assert said in " ".join(betafield.check(case(reinforcement=[ANCHOR | change])).warnings)
    assert not betafield.check(case()).warnings
