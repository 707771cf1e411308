"""Soundings as registers, rigs and databases write them."""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from answers.files.sounding_files import AGS, AGS_42, BRO, DEPTHS, GEF, QC, REGISTER_GEF
from betafield import InputError
from betafield.inputs.soundings import read_soundings
from betafield.inputs.soundings.strength import undrained_strength
from betafield.tasks.site import plan

FILES = Path(__file__).with_name("files")


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        return read_soundings(tmp_path / "a.txt")

    return call


@pytest.mark.parametrize(
    "text",
    [
        REGISTER_GEF,
        AGS_42,
        AGS_42.replace('6" pipe', '6"\npipe').replace("0°1'5", "0°1'\n5"),
        AGS_42.replace('"28992"\n', '"28992"\n"DATA","B2","too few"\n'),
        AGS_42.replace('"0.60"', '"dry"'),
        AGS_42 + '\n"GROUP","HDIA"\n"HEADING","HDIA_REM"\n"DATA","4""',
        AGS_42.replace('"1.00","0.50"', '"","1.00"')
        .replace('"0.50","0.00"', '"","0.50"')
        .replace('"1.50","0.00"', '"","1.50"')
        .replace('"2.00","0.50"', '"","2.00"'),
    ],
    ids=["register", "AGS 4.2", "line breaks", "another place", "dry", "last line", "lengths"],
)
def test_each_gives_the_same_sounding(read, text):
    (found,) = read(text)
    assert (found.name, found.position, found.surface) == ("A1", (1000.5, 2000.5), -1.25)
    assert found.coordinates == "EPSG:28992"
    assert_allclose(found.depths, DEPTHS)
    assert_allclose(found.qc, np.array(QC, float))
    assert_allclose(undrained_strength(found, 10, 20), [np.nan, 50.5, np.nan, 71])


def test_the_registers_units_change_nothing_but_a_multiplier_is_refused(read):
    (plain,), (spelt,) = (read_soundings(FILES / f"{n}.gef") for n in ("plain", "register-units"))
    assert (plain.qc == spelt.qc).all() and (plain.depths == spelt.depths).all()
    assert read(GEF.replace("kPa", "kPa (kiloPascal)"))[0].qc[0] == 0.4
    for unit in ("kPa (x100)", "kPa (MPa)"):
        with pytest.raises(InputError, match=r"line 3: .* is not a known unit"):
            read(GEF.replace("kPa", unit))


def test_two_codes_of_one_grid_are_one_system(read):
    both = [read_soundings(FILES / f"{name}.gef")[0] for name in ("plain", "epsg-code")]
    assert math.dist(*plan.positions(both, warnings := [])) == 20 and not warnings
    named = AGS.replace('"LOCA_GL"', '"LOCA_GL","LOCA_GREF"').replace(
        '"m","m","m"', '"m","m","m",""'
    )
    british = read(named.replace('"-1.25"', '"-1.25","OSGB"'))
    for code, apart in (("EPSG:27700", 3), ("27700", 3), ("28992", None)):
        gef = read(GEF.replace("31000, 1000.5", f"{code}, 1003.5"))
        here, there = plan.positions(british + gef, [])
        assert (there and math.dist(here, there)) == apart


def test_latitude_and_longitude_are_not_taken_as_metres(read):
    gef = read(GEF.replace("31000, 1000.5, 2000.5", "4258, 60.0, 5.001"))
    xml = read(BRO.replace("28992", "4326").replace("1000.5 2000.5", "60.0 5.0"))
    assert math.dist(*plan.positions(gef + xml, [])) == pytest.approx(55.6, abs=0.1)


def test_two_codes_of_one_datum_are_one_datum(read):
    nap, epsg, belgian = (read(GEF.replace("31000, -", f"{c}, -")) for c in (31000, 5709, 5710))
    assert plan.surfaces(nap + epsg) == [-1.25, -1.25]
    assert "above TAW, and others above NAP" in plan.surfaces(nap + belgian)
    assert read(GEF.replace("31000, -1.25", "-, -"))[0].surface is None


def test_a_ball_is_no_cone(read):
    (found,) = read(AGS_42.replace('"2","CPTU"', '"2","BALL"'))
    assert len(found) == 2 and 'line 14: this test is of the type "BALL"' in found.warnings[0]
    with pytest.raises(InputError, match="no cone"):
        read(AGS_42.replace("CPTU", "T-BAR"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AGS_42.replace('"0.400"', '"0.4"00"'), r"line 20, CPTT_QC: .* is not a number"),
        (AGS_42.replace('"0.400",', ""), "line 20: has 7 values"),
        (AGS_42.replace('"1000.50",', ""), "line 8: has 6 values"),
        (AGS_42.removesuffix('2" short"\n'), "line 22: .* cut off"),
        (AGS_42.replace("CPTT_QC", "CPTT_RF"), "line 17: the group CPTT has no column CPTT_QC"),
    ],
    ids=range(5),
)
def test_a_fault_in_what_is_needed_still_stops_the_file(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
