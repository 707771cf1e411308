"""A study in which no fault was found: its points, each of them checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...base.cores import job_count, one_blas_thread
from ...base.errors import InputError, changed_files, in_file
from ...base.sharing import KEPT, Stamp, digest
from ...fields._arrays import available_memory
from ...inputs.case.overrides import changed
from ...inputs.case.python import plain_changes
from ...inputs.case.section import validated
from ...inputs.case.source import Source
from ...inputs.sweep import Point, described, plain_key, points_of, split_changes
from ...problem.analysis import Analysis, check
from ...problem.recipe import WORDS
from ...reliability import MonteCarlo
from .design import Design

# Rough bytes for a worker with its libraries, a point's result, and a prepared model's cell.
_PROCESS, _POINT, _CELL = 200e6, 20e3, 40e3


@dataclass(frozen=True)
class Plan:
    source: Source  # without [sweep] and [design]
    changes: dict[str, Any]  # those made at every point
    design: Design | None
    points: tuple[Point, ...]
    stamps: tuple[Stamp, ...] = ()
    order: tuple[int, ...] = ()  # in which to run them
    warnings: tuple[str, ...] = ()
    files_keys: frozenset[str] = frozenset()
    is_users: bool = False
    needs_processes: tuple[bool, bool] = (False, False)  # with one job, and with more
    code: tuple[str, ...] = ()  # what the points would run, in words
    shared_bytes: float = 0.0  # of the models and generators that each process keeps
    own_bytes: float = 0.0  # of the samples of the largest analysis

    @property
    def tables(self) -> dict[str, Any]:
        return changed(self.source.tables, self.changes)

    @property
    def title(self) -> str:
        return str(self.tables.get("title") or self.source.name)

    @property
    def identity(self) -> Stamp:
        """Equal for studies that differ only in their points."""
        tables = {key: value for key, value in self.tables.items() if key not in WORDS}
        return partial(digest, tables, self.design and self.design.model_dump())

    def analysis(self, values: Point) -> Analysis:
        """Its errors do not name the case file."""
        analysis = check(replace(self.source, label=""), changes=self.changes | values)
        if self.files_keys and analysis.recipe.files_key not in self.files_keys:
            raise changed_files()
        return analysis

    def describe(self) -> list[tuple[str, str]]:
        keys = dict.fromkeys(key for point in self.points for key in point)
        rows = [("Study", f"{len(self.points)} points over {', '.join(keys)}")] if keys else []
        if design := self.design:
            span = f"from {design.between[0]:g} to {design.between[1]:g}"
            rows.append(("Search", f"{design.key} {span}, for a beta of {design.beta:g}"))
        return rows + [("A point runs", text) for text in self.code if len(self.code) > 1]

    def uses_processes(self, jobs: int) -> bool:
        return self.needs_processes[jobs > 1]

    def jobs_that_fit(self, jobs: int | None, scheduler: str | None) -> int:
        """As many as were asked for, or without a number as many as cores and memory allow."""
        count, available = job_count(jobs), available_memory()

        def needed(count: int) -> float:
            processes = count if scheduler is None and self.uses_processes(count) else 0
            copies = (1 + processes) * self.shared_bytes + processes * _PROCESS
            points = len(self.points)
            return copies + min(points, count + 1) * self.own_bytes + points * _POINT

        while jobs is None and count > 1 and needed(count) > available:
            count -= 1
        if needed(count) > available:
            raise InputError(
                f"{self.source.label}: the study needs about {needed(count) / 1e9:.3g} GB of "
                f"memory, and {available / 1e9:.3g} GB is available. Use fewer --jobs, fewer "
                "samples in a round, or a coarser mesh."
            )
        return count


def is_study(source: Source, changes: Mapping[str, Any]) -> bool:
    with in_file(source.label):
        sweep, rest = split_changes(source.tables, changes)
        return bool(sweep) or changed(source.tables, rest).get("design", {}) != {}


def without_sweep(source: Source, changes: Mapping[str, Any]) -> tuple[Source, dict[str, Any]]:
    """The case and the changes, without the sweep."""
    rest = split_changes(source.tables, changes)[1]
    return replace(source, tables={k: v for k, v in source.tables.items() if k != "sweep"}), rest


def make_plan(source: Source, seed: int | None, changes: Mapping[str, Any]) -> Plan:
    changes = plain_changes({**changes, **({} if seed is None else {"seed": seed})})
    with in_file(source.label), one_blas_thread():
        sweep, rest = split_changes(source.tables, changes)
        table = changed(source.tables, rest).get("design", {})
        design = None if table == {} else validated(Design, table, "design")
        points, warnings = points_of(sweep, source.folder, changed(source.tables, rest))
        tables = {k: v for k, v in source.tables.items() if k not in ("sweep", "design")}
        rest = {k: v for k, v in rest.items() if k.split(".")[0] != "design"}
        fixed = {plain_key(key) for key in rest}
        for key in {key for point in points for key in point}:
            if key.split(".")[0] in ("sweep", "design"):
                raise InputError(f'sweep: "{key}" cannot be swept. Remove it.')
            if plain_key(key) in fixed or (design and plain_key(key) == plain_key(design.key)):
                raise InputError(
                    f'sweep: "{key}" is also set, or searched for. Remove one of them.'
                )
        plan = Plan(replace(source, tables=tables, warnings=()), rest, design, tuple(points))
        return _checked(replace(plan, warnings=(*source.warnings, *warnings)))


def _checked(plan: Plan) -> Plan:
    design, points = plan.design, plan.points
    order = sorted(range(len(points)), key=lambda i: _what_it_shares(points[i]))
    stamps, files, kinds, code = dict[int, Stamp](), set(), set(), set()
    sizes: dict[str, tuple[float, float, float]] = {}  # by model
    for i in order:
        ends = []
        for values in (
            [points[i] | {design.key: x} for x in design.between] if design else [points[i]]
        ):
            with in_file(f"at {described(values)}"):
                analysis = plan.analysis(values)
                if design and analysis.method is None:
                    raise InputError("design: a deterministic run has no β. Choose another method.")
            ends.append(analysis.recipe.stamp)
            files.add(analysis.recipe.files_key)
            key, size = analysis.recipe.model_key, _bytes(analysis)
            sizes[key] = tuple(map(max, sizes.get(key, size), size))  # type: ignore[assignment]
            model = analysis.problem.model
            if model and analysis.problem.is_users:
                code.add(model.describe()[0][1])
            is_users, (one, more) = analysis.problem.is_users, map(analysis.needs_processes, (1, 2))
            kinds.add((is_users, one, more or (analysis.travels and not is_users)))
        stamps[i] = partial(_of_search, ends, design) if design else ends[0]
    prepared, dense, held = map(max, zip(*sizes.values(), strict=True))
    return replace(
        plan,
        stamps=tuple(stamps[i] for i in range(len(points))),
        order=tuple(order),
        files_keys=frozenset(files),
        is_users=any(kind[0] for kind in kinds),
        needs_processes=(any(kind[1] for kind in kinds), any(kind[2] for kind in kinds)),
        code=tuple(sorted(code)),
        shared_bytes=min(len(sizes), KEPT) * prepared + min(len(points), KEPT) * dense,
        own_bytes=held,
    )


def _of_search(ends: list[Stamp], design: Design, versions: Mapping[str, str]) -> str:
    return digest([end(versions) for end in ends], design.model_dump())


def _what_it_shares(point: Point) -> tuple[str, str]:
    """Sorted by this, points with one mesh, and then with one field, follow each other."""
    model = {key: value for key, value in point.items() if key.startswith("model")}
    return described(model), described({key: v for key, v in point.items() if ".field" in key})


def _bytes(analysis: Analysis) -> tuple[float, float, float]:
    """For the prepared model, for the generators, and for the samples that the method holds."""
    problem, method = analysis.problem, analysis.method
    generators = problem.variables.generators.values()
    dense = sum(8 * g.size * g.dimension for g in generators if g.method in ("kl", "cmd"))
    model = problem.model
    cells = model.cells.size if model and model.cells and not problem.is_users else 0
    held = 0 if isinstance(method, MonteCarlo) else getattr(method, "samples", None) or 0
    return _CELL * cells, dense, 3 * 8 * held * problem.variables.dimension
