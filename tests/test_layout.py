import ast
import re
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARIES = ("fields", "fem", "reliability", "cases")
FLOORS = ("base", "inputs", "models", "problem", "engine", "tasks", "report", "cli")


def module_of(path):
    parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "workbench"]
    return ".".join(["betafield", *parts]).removesuffix(".__init__")


def imports_of(path):
    package = module_of(path.with_name("__init__.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_library_imports_nothing_else_of_ours_and_draws_nothing(library):
    names = {name for path in (ROOT / library).rglob("*.py") for name in imports_of(path)}
    ours = {name for name in names if name.split(".")[0] == "betafield"}
    assert {name for name in ours if not name.startswith(f"betafield.{library}.")} == set()
    assert not {name.split(".")[0] for name in names} & {"matplotlib", "rich", "typer", "tomllib"}


def sources():
    """Each source file by the name of its module."""
    return {
        module_of(path): path
        for folder in (*LIBRARIES, "workbench")
        for path in (ROOT / folder).rglob("*.py")
    }


def test_a_floor_imports_only_from_those_before_it():
    loose = {path.name for path in (ROOT / "workbench").iterdir() if path.name[0] != "_"}
    assert loose == {*FLOORS, "py.typed"}
    upward = [
        (module, name)
        for module, path in sources().items()
        for name in imports_of(path)
        if (floor := f"{module}.".split(".")[1]) in FLOORS and name.startswith("betafield.")
        if name.split(".")[1] not in (*LIBRARIES, *FLOORS[: FLOORS.index(floor) + 1])
    ]
    assert upward == []


def test_no_imports_go_round_in_a_circle():
    modules = sources()
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in modules.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(modules)


def test_a_kernel_with_numbas_own_cache_uses_nothing_from_our_other_files():
    """That cache watches one file. `fem.kernels.compiling` watches them all."""
    # As Numba's option, it fails where nothing can be written.
    assert not [path for path in sources().values() if "cache=True" in path.read_text("utf-8")]
    for path in (ROOT / "fields").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        ours = {a.name for n in tree.body if getattr(n, "level", 0) for a in n.names}
        ours -= {"Array", "kernel"}
        for function in (n for n in tree.body if re.match("@(kernel|njit)", ast.unparse(n))):
            assert not ours & {n.id for n in ast.walk(function) if isinstance(n, ast.Name)}


def test_tests_and_benchmarks_import_nothing_of_each_other():
    for folder, other in (("tests", "benchmarks"), ("benchmarks", "tests")):
        theirs = {other, *(path.stem for path in (ROOT / other).glob("*.py"))} - {"release"}
        for path in (ROOT / folder).rglob("*.py"):
            assert not theirs & {name.split(".")[0] for name in imports_of(path)}, path
            assert not re.search(r"sys\.path\.", path.read_text(encoding="utf-8")), path


def test_help_loads_no_numerical_library():
    script = "import sys, betafield.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numpy", "scipy", "numba", "matplotlib", "pydantic"}


def test_the_wheel_holds_every_source_file_case_and_template(tmp_path):
    wanted, source = set(), tmp_path / "source"
    for folder in (*LIBRARIES, "workbench"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
        home = Path("betafield", "" if folder == "workbench" else folder)
        files = [path for path in (source / folder).rglob("*") if path.is_file()]
        wanted |= {(home / path.relative_to(source / folder)).as_posix() for path in files}
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()
