"""Each parser of ours, with valid inputs, and with inputs that are hard to read quickly."""

from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import xlwt

from betafield.base.errors import at
from betafield.base.expressions import Expression
from betafield.fem.meshes import import_mesh, included_files
from betafield.inputs.case.overrides import changed
from betafield.inputs.case.source import packaged, read
from betafield.inputs.places import on_mesh
from betafield.inputs.soundings import read_soundings
from betafield.inputs.soundings.behaviour import classify
from betafield.inputs.sweep import points_of
from betafield.inputs.tables import read_table, write_table
from betafield.models.command.template import Template
from betafield.problem.analysis import check
from betafield.tasks.calibration.models.formulas import evaluate

from . import MESHES, sounding_files
from .decks import Writer

TABLE = (
    'Tests of 2020\nname;d (mm);fc;V test;kind\n;;MPa;kN;\nA;200;30,5;1.234;k\n"B;1";250;-;410;q\n'
)
FORMULAS = [
    "a + b^2 * sqrt(abs(c)) - 1e-3 / max(a, b, 2)",
    "where(1 < a <= 2, sum(X[1:]) * cos(pi), mean(X) - X[-1])",
    " + ".join(["a * b"] * 120),
]
OF_COLUMNS = [
    "0.18 * {d (mm)} * fc^(1/3) / `V test`",
    "kind in ('k', 'q') and not fc > 30 or name == \"A\"",
    "ec2_shear(d=d, b=200, fc=fc, rho=0.01) + d (mm)",
]
POINTS = (
    "Title,VARIABLES.r.Mean,method.samples,Remarks,model.soil[0].x,why\n"
    'a,3.5,1000,first,"[1, 2]",as built\nb,4,2000,,{a=true},\n'
)


class Parser(NamedTuple):
    suffix: str
    seeds: Callable[[Path], list[bytes]]
    use: Callable[[Path], object]


def texts(*given):
    return lambda _: [text.encode() for text in given]


def decks(folder):
    found = [path.read_bytes() for path in sorted(MESHES.glob("*.inp"))]
    (folder / "include-nodes.txt").write_bytes((MESHES / "include-nodes.txt").read_bytes())
    for seed in range(40):
        Writer(Random(seed)).write(folder / "seed.inp")
        found += [(folder / "seed.inp").read_bytes()] * (not included_files(folder / "seed.inp"))
    return found


def workbooks(folder):
    rows = [["A", 200, 30.5], ["B", 250, None], ["C", "1,5", 41]]
    write_table(folder / "seed.xlsx", ["name", "d (mm)", "fc"], rows)
    book = xlwt.Workbook()
    sheet = book.add_sheet("Tests")
    sheet.write_merge(0, 0, 1, 2, "Section")
    for i, row in enumerate([["name", "d", "fc"], *rows], 1):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(folder / "seed.xls")
    return [(folder / name).read_bytes() for name in ("seed.xlsx", "seed.xls")]


def cases(_):
    """With no model, so that nothing is meshed and no program is run."""
    return [path.read_bytes() for path in packaged().values() if is_formula_case(read(path).tables)]


def is_formula_case(tables):
    return "model" not in tables and "calibration" not in str(tables)


def use_mesh(path):
    try:
        with at(path.name):
            import_mesh(path)
    finally:
        on_mesh(path, at_nodes=False)


def use_soundings(path):
    for sounding in read_soundings(path):
        assert (np.diff(sounding.depths) >= 0).all() and np.isfinite(sounding.depths).all()
        classify(sounding)


def use_table(path):
    table = read_table(path)
    for name in table.names:
        table.values(name)
        table.numbers(name, needed=np.zeros(len(table), bool))


def use_formula(path):
    widths = {"a": 1, "b": 1, "c": "field", "X": 3}
    values = {name: np.full((2, 4 if n == "field" else n), 1.5) for name, n in widths.items()}
    with at("formula"):
        formula = Expression(path.read_text("utf-8", "replace"), widths)
    formula.pullback(values, np.ones((2, formula(values).shape[1])))
    list(formula.angles(values))


def use_calibration(path):
    (file := path.with_name("tests.csv")).write_text(TABLE)
    evaluate(read_table(file), path.read_text("utf-8", "replace"), np.ones(2, bool), "--model")


def use_template(path):
    template = Template.read(path)
    template.check(dict.fromkeys(template.names, 4))
    template.write(path.with_name("filled"), dict.fromkeys(template.names, np.arange(4.0)))


def use_case(path):
    if is_formula_case(read(path).tables):
        check(path)


def use_points(path):
    case = {"variables": {"R": {"mean": 1}}, "model": {"soil": [{"x": 1}]}}
    for point in points_of({"points": path.name}, path.parent, case)[0]:
        changed(case, point)


PARSERS = {
    "inp": Parser(".inp", decks, use_mesh),
    "msh": Parser(
        ".msh", lambda _: [p.read_bytes() for p in sorted(MESHES.glob("*.msh"))], use_mesh
    ),
    "gef": Parser(".gef", texts(sounding_files.GEF, sounding_files.REGISTER_GEF), use_soundings),
    "bro": Parser(".xml", texts(sounding_files.BRO), use_soundings),
    "ags": Parser(".ags", texts(sounding_files.AGS, sounding_files.AGS_42), use_soundings),
    "soundings": Parser(
        ".csv",
        texts(sounding_files.TABLE, "x,surface,level,qc\n0,2,1,0.5\n0,2,0,0.6\n9,3,1,0.7\n"),
        use_soundings,
    ),
    "table": Parser(".csv", texts(TABLE, TABLE.replace(";", "\t"), POINTS), use_table),
    "workbook": Parser(".xlsx", workbooks, use_table),
    "formula": Parser(".txt", texts(*FORMULAS), use_formula),
    "calibration": Parser(".txt", texts(*OF_COLUMNS), use_calibration),
    "template": Parser(".in", texts("E = {{E:10.4f}}\r\n{{X[2]}} {{ X:+.3e|, }}\n"), use_template),
    "case": Parser(".toml", cases, use_case),
    "sweep": Parser(".csv", texts(POINTS, POINTS.replace(",", ";")), use_points),
}


LONG = 60_000
MSH = (MESHES / "plain.msh").read_text()
AWKWARD = {
    "a long name of a group": ("msh", MSH.replace('"clay"', f'"c{" " * 3 * LONG}y"')),
    "a depth that overflows": ("gef", sounding_files.GEF.replace("400;0.5", "400;-1e308")),
    "a long number of a variable": ("gef", sounding_files.GEF.replace("= 13,", f"= {'9' * 5000},")),
    "digits that end as no number": ("ags", sounding_files.AGS.replace("0.400", "4" * LONG + "-")),
    "a long heading": (
        "soundings",
        sounding_files.TABLE.replace("Ground level", "a" + "/" * LONG + "!"),
    ),
    "many blanks in a heading": ("table", f"a{' ' * LONG}b,c\n1,2\n"),
    "a very wide row": ("table", "a,b\n" + "1," * 20_000 + "\n"),
    "long cells in a code page": ("table", "a,b\n" + "x" * 19_000 + ",1\né,2\n"),
    "a long position": ("sweep", f"model.soil[{'0' * 5000}].x\n1\n"),
    "a long index": ("template", f"{{{{X[{'2' * 5000}]}}}}"),
    "braces that never close": ("template", "{" * 20_000),
    "tables nested without end": ("case", f"[{'a.' * 2000}a]"),
}
