import re
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from answers.files import MESHES
from answers.files.decks import Writer
from answers.files.mesh_files import slope_grid, write_inp
from betafield.fem.meshes import import_mesh, included_files
from betafield.fem.meshes.mesh_file import read_any

PLAIN = (MESHES / "plain.inp").read_text()
SOILS = ["upper", "lower"]


def essence(ground):
    """Each element's corners, soil and supports, whatever the numbering."""
    corners = ground.mesh.elements[:, :4]
    rows = np.c_[
        ground.mesh.nodes[corners].reshape(-1, 8).round(6),
        ground.soil,
        ground.mesh.fixed[ground.mesh.elements].reshape(-1, 16),
    ]
    return sorted(rows.tolist())


@pytest.fixture
def read(tmp_path):
    def call(text, soils=("clay",), **options):
        (tmp_path / "m.inp").write_text(text)
        return import_mesh(tmp_path / "m.inp", soils, **options)

    return call


def in_part(placing="", after=""):
    body = PLAIN.partition("slope\n")[2]
    instance = f"*Instance, name=P-1, part=P\n{placing}*End Instance\n"
    return f"*Part, name=P\n{body}*End Part\n*Assembly\n{instance}{after}*End Assembly\n"


@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_every_spelling_gives_one_mesh(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("deck")
    write_inp(folder / "plain.inp", *slope_grid())
    Writer(Random(seed)).write(folder / "spelt.inp")
    plain, spelt = (import_mesh(folder / name, SOILS) for name in ("plain.inp", "spelt.inp"))
    assert essence(spelt) == essence(plain)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("*Node\n", "*NODE,\n").replace("nset=base\n", "nset=base,\n"),
        PLAIN.replace("*Element, type=CPE4, elset=", "* ELEM , TY=CPE4, EL = "),
        PLAIN.replace("\n1, 0, 0\n", "\n1, 9, 9\n1,,\n"),
        PLAIN.replace("11, 12, 13\n", "11, 12, 13  ** to the toe\n"),
        PLAIN + "*Elset, elset=unused\n777\n*Nset, nset=empty\n*Elset, elset=base\n778",
        PLAIN + "*Elset, elset=clay, generate\n1, 999999999999\n",
        PLAIN + "*Elset, elset=bottom\n1, 2\n*Nset, nset=bottom, elset=bottom\n",
        PLAIN + "*Step\n*Model Change, remove\nclay\n*Step\n*Model Change, add\nCLAY,\n",
        in_part().partition("*Assembly")[0],
        in_part(after='*Elset, elset=clay\nAssembly."P-1".clay\n*Node\n1, 3, 3, 3\n'),
        in_part("0, 0, 0\n0, 0, 0, 1, 0, 0, 89.9999990194245\n"),
        "*Part, name=unused\n*Node\n1, 0, 0\n*End Part\n" + in_part(),
    ],
    ids=range(12),
)
def test_what_programs_and_people_also_write(read, text):
    assert essence(read(text)) == essence(read(PLAIN))


def test_an_instance_is_moved_and_then_turned(read):
    nodes = read(in_part("1, 2\n1, 0, 0, 1, 0, 1, 90\n"), ["P-1.clay"]).mesh.nodes
    assert [*nodes.min(axis=0), *nodes.max(axis=0)] == pytest.approx([-9, 0, -1, 30])


def test_a_mirrored_instance_joins_its_twin(read):
    twin = "*Instance, name=P-2, part=P\n1e-6\n0, 0, 0, 0, 1, 0, 180\n*End Instance\n"
    ground = read(in_part(after=twin))
    assert ground.areas.sum() == pytest.approx(2 * 165) and len(ground.boundary[1]) == 2 * 28
    with pytest.raises(ValueError, match="nearly meet"):
        read(in_part(after=twin.replace("1e-6", "2e-4")))


def test_gmshs_quadratic_deck_has_its_groups():
    ground = import_mesh(MESHES / "gmsh-quadratic.inp", SOILS)
    assert np.bincount(ground.soil, ground.areas) == pytest.approx([85, 135])
    x, y = ground.mesh.nodes.T
    assert (ground.mesh.fixed == np.column_stack([(x == 0) | (y == 0), y == 0])).all()


def test_a_brick_runs_over_two_lines(tmp_path):
    nodes = "".join(f"{i}, {i}, {i * i}, 0\n" for i in range(1, 21))
    numbers = [f"{i}, " for i in range(1, 21)]
    rows = f"7, {''.join(numbers[:15])}\n{''.join(numbers[15:])}"
    (tmp_path / "m.inp").write_text(f"*Node\n{nodes}*Element, type=C3D20R\n{rows}")
    (block,) = read_any(tmp_path / "m.inp").cells
    assert (block.type, block.data.tolist()) == ("hexahedron20", [[*range(20)]])


FAULTS = [
    *(
        (PLAIN + f"*{word}\n1, 5\n", f"line 125: *{word.partition(',')[0]} changes the mesh")
        for word in ("Ngen", "NFILL", "ncopy, shift", "Nmap", "Elgen", "Elcopy", "System", "Import")
    ),
    (PLAIN.replace("*Node", "*Node, system=C"), "line 3: *Node with system changes"),
    (PLAIN + "*Model Change, remove\nclay", 'line 125: *Model Change takes "clay" out'),
    (PLAIN.replace("CPE4", "CINPE4"), "line 69: elements of the type CINPE4"),
    (PLAIN.replace("CPE4", "CPE3"), "line 70: an element of the type CPE3 has 3 nodes"),
    (PLAIN.replace("type=CPE4, ", ""), "line 69: *Element has no type="),
    (PLAIN.replace("\n25, 27, 28", "\n*Elemnt, type=CPE4\n25, 27, 28"), "line 94: *Elemnt is not"),
    (PLAIN.replace("\n25, 27, 28", "\n*upper rows\n25, 27, 28"), 'line 94: "*upper rows" breaks'),
    (PLAIN.replace("\n6, 7, 8, 9", "\n* the toe\n6, 7, 8, 9"), 'line 120: "* the toe" breaks'),
    (PLAIN.replace("\n25, 27, 28", "\n24, 27, 28"), "line 94: there are two elements 24"),
    (
        PLAIN.replace("\n65, 30, 3\n", "\n"),
        "line 116: element 48 has the node 65, which is missing",
    ),
    (PLAIN.replace("2, 2.5, 0", "2, <width>, 0", 1), 'line 5: "<width>" is not a number'),
    (PLAIN + "66", "line 125: this set has the node 66"),
    (PLAIN + "east", 'line 125: no set "east"'),
    (PLAIN.partition("1, 14, 27")[0], 'the set "sides" has no nodes'),
    (in_part().partition("*End Instance")[0], "has no *End Instance"),
    (in_part("1, 2, 3, 4\n"), "line 127: an instance has a line of 3"),
    (in_part().replace("part=P", "part=Q"), 'no part "Q"'),
    (in_part(after="*Nset, nset=a, instance=Q\n1\n"), 'no instance "Q"'),
    ("*Include, input=m.inp", 'line 1: "m.inp" includes itself'),
    ("*Include, input=none.inp", 'line 1: the included file "none.inp" is missing'),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_fault_is_named_with_its_line(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_included_files_are_listed_and_stay_in_the_folder(tmp_path):
    head, rest = PLAIN.split("*Node\n")
    nodes, rest = rest.split("*Element")
    for folder in ("meshes", "common"):
        (tmp_path / folder).mkdir()
    (tmp_path / "common/Nodes.txt").write_text(nodes)
    (tmp_path / "common/all.inc").write_text("*Node, input=NODES.TXT")
    deck = tmp_path / "meshes/m.inp"
    deck.write_text(f"{head}*Include, input=..\\common\\all.inc\n*Element{rest}")
    listed = [name.lower() for name in included_files(deck, folder=tmp_path)]
    assert listed == ["meshes/m.inp", "common/all.inc", "common/nodes.txt"]
    assert len(import_mesh(deck, folder=tmp_path).soil) == 48
    for call in (import_mesh, included_files):
        with pytest.raises(ValueError, match=r"line 3: .* lies outside the case's folder"):
            call(deck)
    (tmp_path / "common/Nodes.txt").write_text("1, 0, 0\n2, x, 0")
    with pytest.raises(ValueError, match=r'NODES\.TXT, line 2: "x" is not'):
        import_mesh(deck, folder=tmp_path)


def test_a_link_does_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "other.inp").write_text(PLAIN)
    (tmp_path / "case/m.inp").write_text("*Include, input=link.inp")
    try:
        (tmp_path / "case/link.inp").symlink_to(tmp_path / "other.inp")
    except OSError:
        pytest.skip("this user cannot make links")
    with pytest.raises(ValueError, match="outside the case's folder"):
        import_mesh(tmp_path / "case/m.inp")
