"""Blocks and laws other than the built-in ones go through the same driver and twin."""

import os
import subprocess
import sys
from typing import Any, NamedTuple

import numpy as np
import pytest

from answers.cone_programme import stands
from answers.slopes import lognormal_fields, self_weight
from betafield.fem import Slope, StrengthReduction
from betafield.fem.kernels.lanes import maximum, minimum, sqrt
from betafield.fem.limit.law import Cone, frictional_loss, onto_one_cone, within
from betafield.fem.limit.laws.mohr_coulomb import MohrCoulomb

MESH = Slope(height=10, run=10, crest=10, toe=10, depth=5).mesh(2.5)
LOAD = self_weight(MESH)


class Capped(NamedTuple):
    """Mohr-Coulomb, and τ ≤ cap / F."""

    cohesion: Any
    friction: Any
    cap: Any

    @classmethod
    def of(cls, cohesion, friction_angle, cap):
        return cls(within(cohesion), np.tan(np.radians(friction_angle)), within(cap))

    def in_units_of(self, stress):
        return Capped(self.cohesion / stress, self.friction, self.cap / stress)

    def cones(self, factor):
        length = sqrt(factor * factor + self.friction * self.friction)
        cone = Cone(self.cohesion / length, self.friction / length)
        return cone, Cone(self.cap / factor, 0 * factor)

    def project(self, cones, bulk, root, p, tau):
        (k, s), (cap, _) = cones
        on_cone, (slip,) = onto_one_cone(self, cones, bulk, root, p, tau)
        pressure = maximum(on_cone, minimum(p, (k - cap) * root / s))
        whole = maximum(tau - minimum(k * root - s * pressure, cap * root), 0)
        slip = minimum(slip, (p - pressure) / (bulk * s))
        return pressure, (slip, maximum(whole - slip, 0))

    def loss(self, cones, root, tau):
        return frictional_loss(self, cones, root, tau)[0], tau


def soils(count):
    return lognormal_fields(MESH, 12, 0.3, count, 1), lognormal_fields(MESH, 28, 0.15, count, 2)


@pytest.fixture(scope="module")
def mixed():
    lower = MESH.centres[:, 1] < 9
    return StrengthReduction(MESH, laws=[Capped if low else MohrCoulomb for low in lower])


def test_two_blocks_give_the_exact_factor_where_their_laws_agree(mixed):
    c, phi = soils(3)
    solved = mixed.solve(c, phi, LOAD, cap=1e4)
    assert not solved.fallback.any()
    for *soil, factor in zip(c, phi, solved.factor_of_safety, strict=True):
        assert stands(MESH, *soil, 20, 0.995 * factor)
        assert not stands(MESH, *soil, 20, 1.005 * factor)


def test_a_law_of_two_cones_agrees_with_the_twin_in_its_factor_and_gradient(mixed, monkeypatch):
    c, phi = soils(3)
    split, free = (mixed.solve(c, phi, LOAD, cap=cap) for cap in (40, 1e4))
    assert not split.fallback.any()
    assert (split.factor_of_safety < 0.95 * free.factor_of_safety).all()
    monkeypatch.setattr("betafield.fem.limit.problem._PATIENCE", 0.01)
    twin, more = (mixed.solve(c, phi, LOAD, cap=cap) for cap in (40, 41))
    assert twin.fallback.all()
    assert split.factor_of_safety == pytest.approx(twin.factor_of_safety, rel=0.005)
    for solved in (split, twin):
        rise = more.factor_of_safety - twin.factor_of_safety
        assert solved.by("cap").sum(axis=1) == pytest.approx(rise, rel=0.1)


def test_a_value_that_no_law_takes_is_refused():
    with pytest.raises(TypeError, match="cap"):
        StrengthReduction(MESH).solve(10, 30, LOAD, cap=40)


def test_a_cached_kernel_follows_a_change_to_what_it_calls_in_another_file(tmp_path):
    package, head = tmp_path / "own", "from betafield.fem.kernels.compiling import kernel\n"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        f"{head}from .inner import inner\n@kernel\ndef outer():\n    return inner() + 1\n"
    )
    script = "from own.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"

    def run():
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
        words = [sys.executable, "-c", script]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True).split()

    (package / "inner.py").write_text(f"{head}@kernel\ndef inner():\n    return 1\n")
    assert [run(), run()] == [["2", "0"], ["2", "1"]]
    (package / "inner.py").write_text(f"{head}@kernel\ndef inner():\n    return 5\n")
    assert run() == ["6", "0"]
    assert len(list(package.rglob("outer*.nbi"))) == 1
