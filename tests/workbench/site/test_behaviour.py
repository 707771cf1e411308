from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import betafield
from betafield.inputs.soundings import Sounding, read_soundings
from betafield.inputs.soundings.behaviour import (
    ZONES,
    behaviour_index,
    classify,
    normalised_resistance,
    zone_of,
)

PUBLIC = Path(__file__).parents[4] / "shared" / "data" / "soundings"


def sounding(depths, qc, fs=None):
    columns = {} if fs is None else {"fs": np.array(fs, float)}
    return Sounding(
        "A", "a", np.array(depths, float), np.array(qc, float), np.arange(len(qc)), columns
    )


@pytest.mark.parametrize(("qt", "index"), [(40_000, 1.005), (1000, 3.203)])
def test_the_index_is_that_which_groundhog_publishes(qt, index):
    """From its tests: fs is 100 kPa, and the stresses are 150 and 50 kPa."""
    net = np.array([qt - 150.0])
    resistance = normalised_resistance(net, 1e4 / net, np.array([50.0]))
    assert behaviour_index(resistance, 1e4 / net) == pytest.approx(index, abs=1e-3)


def test_a_point_in_each_zone_of_the_chart():
    """Those with which Deltares' GEOLib-Plus tests its outlines of the zones."""
    resistance = np.array([2, 2, 10, 7, 20, 100, 900, 700, 700])
    friction = np.array([0.2, 9, 8, 1, 0.2, 0.5, 0.2, 3, 9])
    assert zone_of(resistance, friction).tolist() == [*range(1, 10)]


def test_clay_is_clay_and_sand_is_sand_at_any_depth():
    depths = np.array([0, 0.3, 2, 10, 40])
    clay = classify(sounding(depths, 0.4 + 0.045 * depths, 0.012 + 0.001 * depths))
    sand = classify(sounding(depths, 4 + 0.5 * depths, 0.02 + 0.003 * depths))
    assert clay.fine_grained.all() and sand.coarse_grained.all()
    assert {ZONES[zone] for zone in sand.zones} == {"sand"}


def test_without_friction_the_resistance_decides_and_says_so():
    found = classify(sounding([5] * 5, [0.6, 8, 8, np.nan, 0.05], [np.nan, 0, 0.05, 0.1, 0.1]))
    assert found.fine_grained.tolist() == [True, False, False, False, False]
    assert found.coarse_grained.tolist() == [False, True, True, False, False]
    assert found.friction_assumed.tolist() == [True, True, False, False, False]
    assert classify(sounding([5], [0.6])).friction_assumed.all()


def test_the_water_is_the_callers_or_the_files_or_at_the_surface():
    test = sounding([10], [1.18], [0.04])
    wet, dry = classify(test), classify(replace(test, water_depth=20))
    # In clay n is 1, so that Qtn is 1000 kPa over the effective stress. Fr is 4 %.
    for found, stress in ((wet, 81.9), (dry, 180), (classify(test, 18, 5), 130.95)):
        assert found.index == pytest.approx(np.hypot(3.47 - np.log10(1000 / stress), 1.822), 1e-4)
    assert (wet.water_assumed, dry.water_assumed) == (True, False)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public soundings are not at hand")
def test_a_real_sounding_has_soft_layers_over_sand():
    (found,) = read_soundings(PUBLIC / "cpt4.gef")
    behaviour = classify(found)
    # Loose sand is as weak, but has less friction.
    soft = (found.qc < 0.8) & (found.columns["fs"] > 0.02 * found.qc) & (found.depths > 1)
    assert soft.sum() > 50 and behaviour.fine_grained[soft].all()
    assert behaviour.coarse_grained[found.qc > 8].all()


def test_site_warns_of_a_loose_sand_and_not_of_the_clay_above_it(tmp_path):
    depths = np.arange(1, 12, 0.05)
    scatter = np.exp(0.1 * np.random.default_rng(0).standard_normal(len(depths)))
    qc = np.where(depths < 6, 0.5 + 0.03 * depths, 3.5) * scatter
    rows = np.c_[depths, qc, np.where(depths < 6, 0.025, 0.018)]
    np.savetxt(path := tmp_path / "a.csv", rows, "%.4f", ",", header="depth,qc,fs", comments="")
    clay, sand = betafield.site(path, depths=(2, 5.9)), betafield.site(path, depths=(6.1, 12))
    assert clay.behaviour["clay"] > 0.7 and "fine-grained" not in " ".join(clay.warnings)
    assert set(sand.behaviour) <= {"sand", "sand mixture"}
    assert any("not fine-grained: 100 %" in warning for warning in sand.warnings)
    sand.save(tmp_path / "out")
    assert "Behaves as" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert betafield.load(tmp_path / "out").behaviour == sand.behaviour


def test_a_little_dense_sand_in_the_layer_is_named(tmp_path):
    depths = np.arange(1, 8.3, 0.02)
    qc = np.where(depths < 8, 0.5, 12) * np.exp(0.1 * np.sin(9 * depths))
    rows = np.c_[depths, qc, np.where(depths < 8, 0.02, 0.06)]
    np.savetxt(path := tmp_path / "a.csv", rows, "%.4f", ",", header="depth,qc,fs", comments="")
    assert any("as sand between 8.0 and 8.3 m" in x for x in betafield.site(path).warnings)
