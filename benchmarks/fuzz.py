"""Damage valid inputs at random. Each must give a result or a clear error, and quickly.

    python -m benchmarks.fuzz [PARSER]... [--minutes 10] [--seed 0] [--out fuzz-results]

The first input of each kind of finding is kept in the folder. The exit status is 1 if there is one.
"""

import argparse
import faulthandler
import io
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import xlwt

import betafield
from betafield import InputError
from betafield.base.errors import at
from betafield.base.expressions import Expression
from betafield.engine.execute import check
from betafield.fem.meshes import import_mesh, included_files
from betafield.inputs.case.overrides import changed
from betafield.inputs.case.source import packaged, read
from betafield.inputs.places import on_mesh
from betafield.inputs.soundings import read_soundings
from betafield.inputs.soundings.behaviour import classify
from betafield.inputs.sweep import points_of
from betafield.inputs.tables import read_table, write_table
from betafield.models.command.template import Template
from betafield.tasks.calibration.models.formulas import evaluate

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))

import sounding_files  # noqa: E402
from decks import Writer  # noqa: E402

SLOW, HUNG = 2.0, 120  # s
LARGEST = 100_000  # bytes; an input of many megabytes may fairly be slow
MESHES = TESTS / "fem" / "meshes" / "files"
NUMBERS = [
    *("0", "-1", "1", "2", "3", "-0", "0.5", "1,5", "1.234", "1e308", "-1e308", "1e-320", "1e999"),
    *("nan", "inf", "-", "", "2147483648", "1e18", "9" * 19, "9" * 5000, "٣", "²", "1_0", "-9999"),
]
SIGNS = [*",;\t \n\r\"'*#$=!<>&()[]{}|:.\\/^%+-\0\x1a\x85\u2028\ufeffé", "**", '","', "\n\n"]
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


def damaged(data, seeds, rng):
    if data.startswith(b"PK\3\4") and rng.random() < 0.9:
        return damaged_member(data, rng)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        data = mutated(data, rng.choice(seeds), rng)[:LARGEST]
    return data


def damaged_member(data, rng):
    """Damage to the archive itself would never get past its checksums."""
    source, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    chosen = rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
    with zipfile.ZipFile(result, "w") as archive:
        for name in source.namelist():
            member = source.read(name)
            archive.writestr(name, mutated(member, member, rng) if name == chosen else member)
    return result.getvalue()


def mutated(data, other, rng):
    """A number, a word, a line or some bytes are replaced, dropped or repeated."""
    pattern = rng.choice([rb"-?\d+\.?\d*", rb"[A-Za-z_]\w*", rb"[^\n]*\n?", rb"(?s).{1,4}", rb"\W"])
    spans = [found.span() for found in re.finditer(pattern, data)]
    start, end = rng.choice(spans or [(0, 0)])
    own = data[start:end]
    if rng.random() < 0.03:
        return data[:start]
    new = rng.choice(
        [
            b"",
            own * rng.choice([2, 2, 3, 300, 20_000 // max(len(own), 1)]),
            own.swapcase(),
            rng.choice(NUMBERS).encode(),
            rng.choice(NUMBERS).encode(),
            rng.choice(SIGNS).encode() * rng.choice([1, 1, 1, 1, 20_000]) + own * rng.randrange(2),
            rng.choice(re.findall(pattern, other) or [b""]) + own * rng.randrange(2),
            rng.randbytes(min(len(own), 4)),
        ]
    )
    return data[:start] + new + data[end:]


def outcome(parser, path):
    """The word read or refused, or else the finding."""
    start, found = time.process_time(), "read"
    try:
        parser.use(path)
    except InputError as error:
        # Our libraries' ValueErrors become InputErrors. One from NumPy or Python is no message.
        cause = error.__context__
        stray = type(cause) is ValueError and "raise " not in (last_frame(cause).line or "raise ")
        found = described(cause) if stray and str(cause) in str(error) else "refused"
    except Exception as error:
        found = described(error)
    return "slow" if time.process_time() - start > SLOW else found


def last_frame(error):
    frames = traceback.extract_tb(error.__traceback__)
    ours = tuple(str(Path(folder).parent) for folder in betafield.__path__)
    return [f for f in frames if f.filename.startswith(ours) and "-packages" not in f.filename][-1]


def described(error):
    frame = last_frame(error)
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"


def fuzz(name, minutes, seed, out):
    parser, rng, counts = PARSERS[name], Random(seed), Counter()
    with tempfile.TemporaryDirectory() as folder:
        seeds, path = parser.seeds(Path(folder)), Path(folder, f"input{parser.suffix}")
        path.write_bytes(seeds[0])
        parser.use(path)  # pays for the imports
        end = time.monotonic() + 60 * minutes
        while time.monotonic() < end:
            path.write_bytes(data := damaged(rng.choice(seeds), seeds, rng))
            faulthandler.dump_traceback_later(HUNG, exit=True)
            counts[found := outcome(parser, path)] += 1
            if found not in ("read", "refused") and counts[found] == 1:
                out.mkdir(exist_ok=True)
                (out / f"{name}-{re.sub(r'[ :]', '-', found)}{parser.suffix}").write_bytes(data)
    faulthandler.cancel_dump_traceback_later()
    return counts


def main():
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("parsers", nargs="*", metavar="PARSER", help=", ".join(PARSERS))
    options.add_argument("--minutes", type=float, default=10, help="for each parser")
    options.add_argument("--seed", type=int, default=0)
    options.add_argument("--out", type=Path, default=Path("fuzz-results"))
    given = options.parse_args()
    if unknown := set(given.parsers) - set(PARSERS):
        options.error(f"unknown parser {unknown.pop()}")
    warnings.simplefilter("error", RuntimeWarning)
    findings = set()
    for name in given.parsers or PARSERS:
        counts = fuzz(name, given.minutes, given.seed, given.out)
        print(f"{name}: {', '.join(f'{n} {what}' for what, n in counts.most_common())}", flush=True)
        findings |= set(counts) - {"read", "refused"}
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
