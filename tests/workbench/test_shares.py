"""A chain of two links, whose shares of pf have a closed form."""

import csv
import sys
from types import SimpleNamespace
from typing import Annotated, Literal

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import betafield
from betafield.base.quantity import Quantity
from betafield.inputs.case.section import Formula, Section
from betafield.models import TYPES
from betafield.models.base import Model, Solution


class ChainTable(Section):
    type: Literal["chain"]
    hook: Annotated[Formula, Quantity("hook")]
    ring: Annotated[Formula, Quantity("ring")]


class Chain(Model):
    Table = ChainTable
    outputs = {  # noqa: RUF012
        "link": Quantity("link", categories=("hook", "rope", "ring")),
        "strength": Quantity("strength"),
    }

    def solve(self, inputs):
        hook, ring = inputs["hook"], inputs["ring"]
        return Solution({"strength": np.minimum(hook, ring), "link": np.where(hook < ring, 1, 3)})


@pytest.fixture(autouse=True)
def chain(monkeypatch):
    monkeypatch.setitem(TYPES, "chain", "chain.Chain")
    monkeypatch.setitem(sys.modules, "betafield.models.chain", SimpleNamespace(Chain=Chain))


def run(method, out=None, g="strength", **tables):
    case = {
        "model": {"type": "chain", "hook": "a", "ring": "b"},
        # The hook is the weaker on the whole, and the ring in most failures.
        "variables": {"a": stats.norm(3, 1), "b": stats.norm(7.5, 3)},
        "limit_state": {"g": g},
        "method": method,
    }
    return betafield.run(case | tables, jobs=1, out=out)


@pytest.mark.parametrize(
    "method",
    [
        {"name": "monte_carlo", "samples": 100_000},
        {"name": "cross_entropy", "target_cov": 0.02},
        {"name": "directional", "samples": 2000},
    ],
    ids=lambda method: method["name"],
)
def test_shares_are_those_of_pf(method):
    hook, ring = stats.norm(3, 1), stats.norm(7.5, 3)
    first = integrate.quad(lambda x: hook.pdf(x) * ring.sf(x), -10, 0)[0]
    exact = first / (1 - hook.sf(0) * ring.sf(0))
    result = run(method)
    link = result.outputs["link"]
    assert list(link) == ["shares", "failures"] and list(link["shares"]) == ["ring", "hook"]
    assert sum(link["shares"].values()) == approx(1)
    assert abs(link["shares"]["hook"] - exact) < 4 * np.sqrt(exact * (1 - exact) / link["failures"])
    assert f"hook {100 * link['shares']['hook']:.0f} % of pf" in " ".join(result.summary().split())


def test_a_design_point_tells_its_own():
    result = run({"name": "form"}, model={"type": "chain", "hook": "a + 0.1 * b", "ring": 100})
    assert result.outputs["link"] == {"shares": {"hook": 1}, "failures": 1}


def test_a_run_without_failures_has_no_shares():
    result = run({"name": "monte_carlo", "samples": 100}, g="strength + 50")
    assert result.outputs["link"] == {"shares": {}, "failures": 0}
    assert "Link" not in result.summary()


def test_a_deterministic_run_names_it():
    result = run({"name": "deterministic"})
    assert result.outputs["link"] == {"value": 1, "name": "hook"}
    assert "link is hook" in result.summary()


def test_samples_keep_the_names_in_their_file(tmp_path):
    result = run({"name": "monte_carlo", "samples": 2000}, tmp_path / "run")
    samples = betafield.load(tmp_path / "run").samples
    expected = np.where(samples["a"] < samples["b"], "hook", "ring")
    assert (samples["link (name)"] == expected).all() and len(set(expected)) == 2
    assert "% of pf" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert (result.samples["link"] == samples["link"]).all()


def test_a_study_has_a_column_for_each_share(tmp_path):
    method, sweep = {"name": "monte_carlo", "samples": 5000}, {"model.ring": ["b", 100]}
    study = run(method, tmp_path / "study", sweep=sweep)
    with open(tmp_path / "study/results.csv", encoding="utf-8-sig") as file:
        shares = [float(row["link.shares.ring"]) for row in csv.DictReader(file)]
    assert shares == [run(method).outputs["link"]["shares"]["ring"], 0]
    assert "hook 100 %" in study.summary()
