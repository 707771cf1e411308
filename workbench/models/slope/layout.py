"""Where a slope's mesh comes from: five lengths, a surveyed section, or a file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from ...base.errors import InputError, at
from ...base.operations import Array
from ...fem import Slope
from ...fem.limit.system import memory_needed
from ...fem.meshes import CrossSection, Ground, import_mesh, mesh_section
from ...fem.meshes.faces import too_coarse
from ...fem.meshes.imported import refined
from ...fem.meshes.mesh_file import included_files
from .table import LENGTHS, SlopeTable

_MOST_ELEMENTS = 100_000
_MOST_REFINED = 3000  # a file with more elements is not checked against its own refinement


Finer = tuple[Ground, str, str]  # with its name, and what to do if it gives a lower factor
_DEFAULT = "the default graded mesh", "Remove model.element_size, or lower it."
_SMALLER = "a mesh of two thirds the size", "Set a smaller model.element_size."
_SET_UP = 500  # solves that it costs to mesh and factorise again


class Layout(ABC):
    ground: Ground
    included: Mapping[str, Path] = {}
    # What to do when a slide reaches the left or the right side.
    widen: tuple[str, str]

    @abstractmethod
    def describe(self) -> list[tuple[str, str]]: ...

    @abstractmethod
    def finer(self, effort: float) -> Finer | None:
        """A better mesh to judge this one by, if this one is in doubt or `effort` allows."""

    def coarser(self) -> list[Ground]:
        return []

    @property
    def surface(self) -> Array:
        return self.ground.surface

    def check(self) -> Iterator[str]:
        if faces := too_coarse(self.surface, self.ground.mesh):
            others = f", and so have {len(faces) - 1} lesser ones" * (len(faces) > 1)
            yield (
                f"The face of {faces[0].height:.2g} m at x = {faces[0].line[0, 0]:g} has too few "
                f"elements to slide by itself{others}. Its factor of safety may be lower than the "
                "section's. Refine the mesh there, or solve that stretch alone."
            )


def lines_outside(table: SlopeTable, ground: Ground) -> Iterator[str]:
    """Such a line goes on level from its end, which is seldom what its sloping points meant."""
    left, right = ground.mesh.nodes[:, 0].min(), ground.mesh.nodes[:, 0].max()
    lines: dict[str, Any] = {f"soil[{i}].top": soil.top for i, soil in enumerate(table.soil)}
    for key, line in {"water_table": table.water_table, **lines}.items():
        x, y = zip(*line, strict=True) if line else ((), ())
        if len(set(y)) > 1 and not (min(x) < right and left < max(x)):
            yield (
                f"model.{key} lies wholly outside the section, from x = {left:g} to {right:g}, so "
                "only the level of its nearer end counts. Give its x as those of the ground."
            )


def make_layout(table: SlopeTable) -> Layout:
    ways = {"mesh": ("mesh",), "surface": ("surface", "base"), "height": LENGTHS}
    way = next((way for way in ways if getattr(table, way) is not None), "height")
    if table.base is not None and way == "height" and table.height is None:
        way = "surface"
    for key in ways[way]:
        if getattr(table, key) is None:
            raise InputError(f"model.{key}: this key is missing. Add it.")
    others = [key for keys in ways.values() for key in keys if key not in ways[way]]
    others += ["element_size"] if way == "mesh" else ["fixed", "rollers", "find_supports"]
    for key in others:
        if getattr(table, key) is not None:
            raise InputError(f"model.{key}: this does not go with model.{way}. Remove one of them.")
    for i, soil in enumerate(table.soil):
        if way != "mesh" and soil.group is not None:
            raise InputError(f"model.soil[{i}].group: only a mesh file has groups. Remove it.")
        if (soil.top is not None) != (way != "mesh" and i > 0):
            fault = "the surface or the mesh gives this soil's place. Remove it."
            if soil.top is None:
                fault = "this key is missing. Each soil after the first needs top = [[x, y], ...]."
            raise InputError(f"model.soil[{i}].top: {fault}")
    return _File(table) if way == "mesh" else _Plain(table) if table.is_plain else _Survey(table)


class _Plain(Layout):
    widen = ("Lengthen model.crest", "Lengthen model.toe")

    def __init__(self, table: SlopeTable) -> None:
        self._slope, self._size = _slope(table), table.element_size
        with at("model", SlopeTable.model_fields):
            _check_size(self._slope.count_elements(self._size))
        self.ground = self._ground(self._size)

    def _ground(self, size: float | None, refinement: float = 1) -> Ground:
        mesh = self._slope.mesh(size, refinement=refinement)
        soil = np.zeros(len(mesh.elements), np.intp)
        return Ground(mesh, soil, (size or self._slope.default_element_size) / refinement)

    def describe(self) -> list[tuple[str, str]]:
        count, size = len(self.ground.soil), self.ground.element_size
        mesh = f"{count} eight-node elements of up to {size:.3g} m"
        return [*_describe_lengths(self._slope), ("Mesh", mesh)]

    def finer(self, effort: float) -> Finer | None:
        if self._size and self._size >= self._slope.default_element_size / 1.5:
            return self._ground(None), *_DEFAULT
        return (self._ground(self._size, 1.5), *_SMALLER) if effort >= _SET_UP else None

    def coarser(self) -> list[Ground]:
        sizes = [k * self.ground.element_size for k in (4, 2)]
        return [self._ground(size) for size in sizes if size <= self._slope.height / 2.5]


class _Survey(Layout):
    def __init__(self, table: SlopeTable) -> None:
        self._size = size = table.element_size
        self._slope = slope = _slope(table) if table.surface is None else None
        self.widen = _Plain.widen if slope else _widen("Extend model.surface")
        surface = _surface(slope) if slope else table.surface or []
        self._edges = [x for load in table.surcharge or () for x in load.x]
        with _at_first_word():
            tops = [soil.top or [] for soil in table.soil[1:]]
            self._section = CrossSection(surface, table.base or 0.0, tops)
            if size is not None and size > 0:
                _check_size(math.ceil(min(self._section.areas.sum() / size / size, 1e18)))
            self.ground = self._ground(size)
        _check_size(len(self.ground.soil))

    def _ground(self, size: float | None, refinement: float = 1) -> Ground:
        return mesh_section(self._section, size, load_edges=self._edges, refinement=refinement)

    @property
    def surface(self) -> Array:
        return np.column_stack([self._section.x, self._section.levels[0]])

    def describe(self) -> list[tuple[str, str]]:
        x, y, base = self._section.x, self._section.levels[0], self._section.levels[-1, 0]
        extent = (
            f"from x = {x[0]:g} to {x[-1]:g} m, with the ground between y = {y.min():g} and "
            f"{y.max():g} m; smooth sides, rough firm base at y = {base:g} m"
        )
        rows = _describe_lengths(self._slope) if self._slope else [("Section", extent)]
        count, size = len(self.ground.soil), self.ground.element_size
        return [*rows, ("Mesh", f"{count} eight-node elements, of about {size:.2g} m at the faces")]

    def finer(self, effort: float) -> Finer | None:
        if self._size and self._size >= (default := self._ground(None)).element_size / 1.5:
            return default, *_DEFAULT
        return (self._ground(self._size, 1.5), *_SMALLER) if effort >= _SET_UP else None

    def coarser(self) -> list[Ground]:
        found = [self.ground]
        for k in (2, 4):
            if k * self.ground.element_size <= self.ground.relief / 2.5:
                coarse = self._ground(self._size, 1 / k)
                found += [coarse] * (len(coarse.soil) < 0.6 * len(found[-1].soil))
        return found[:0:-1]


class _File(Layout):
    def __init__(self, table: SlopeTable) -> None:
        self._path, self.widen = str(table.mesh), _widen("Extend the mesh")
        groups = [soil.group or soil.name for soil in table.soil]
        if len(groups) == 1 and table.soil[0].group is None:
            groups = []
        if "" in groups:
            raise InputError(
                f"model.soil[{groups.index('')}].group: this key is missing. Name the group of "
                "cells that this soil fills."
            )
        if table.find_supports and (table.fixed or table.rollers):
            raise InputError("model.find_supports: the supports are named already. Remove this.")
        own = table._folder and Path(self._path).resolve().is_relative_to(table._folder.resolve())
        folder = table._folder if own else None
        with at(f"model.mesh: {self._path}"):
            self.included = included_files(self._path, folder=folder)
            self.ground = import_mesh(
                self._path,
                groups,
                fixed=table.fixed,
                rollers=table.rollers,
                find_supports=bool(table.find_supports),
                folder=folder,
            )
        _check_size(len(self.ground.soil), "mesh")

    def describe(self) -> list[tuple[str, str]]:
        mesh = self.ground.mesh
        (left, low), (right, high) = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
        held = mesh.fixed[self.ground.boundary[1][:, 2]].sum(axis=1)
        return [
            ("Section", f"from x = {left:g} to {right:g} m, and y = {low:g} to {high:g} m"),
            (
                "Supports",
                f"{(held == 2).sum()} element sides fixed, {(held == 1).sum()} on rollers",
            ),
            ("Mesh", f"{len(mesh.elements)} eight-node elements, from {self._path}"),
        ]

    def finer(self, effort: float) -> Finer | None:
        if len(self.ground.soil) > _MOST_REFINED and effort < 4 * _SET_UP:
            return None
        name = "a mesh of four times as many elements"
        return refined(self.ground), name, "Refine it, above all at the toe."


def _widen(verb: str) -> tuple[str, str]:
    return f"{verb} to the left", f"{verb} to the right"


def _slope(table: SlopeTable) -> Slope:
    with at("model", SlopeTable.model_fields):
        return Slope(**{key: getattr(table, key) for key in LENGTHS})


def _surface(slope: Slope) -> list[list[float]]:
    top, toe = slope.depth + slope.height, slope.crest + slope.run
    return [[0, top], [slope.crest, top], [toe, slope.depth], [slope.width, slope.depth]]


def _describe_lengths(slope: Slope) -> list[tuple[str, str]]:
    angle = np.degrees(np.arctan2(slope.height, slope.run))
    below = f"{slope.depth:g} m of soil below the toe" if slope.depth else "no foundation"
    beyond = f" and {slope.toe:g} m beyond the toe" if slope.depth else ""
    face = f"{slope.height:g} m high over a run of {slope.run:g} m ({angle:.1f}°), {below}"
    extent = f"{slope.crest:g} m behind the crest{beyond}; smooth sides, rough firm base"
    return [("Slope", face), ("Extent", extent)]


@contextmanager
def _at_first_word() -> Iterator[None]:
    """The mesher's messages begin with the key at fault, such as soil[2].top."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        key, _, rest = str(error).partition(" ")
        known = key.partition("[")[0] in SlopeTable.model_fields
        raise InputError(f"model.{key}: {rest}" if known else f"model: {error}") from None


def _check_size(elements: int, key: str = "element_size") -> None:
    needed, free = memory_needed(min(elements, 10**18)), psutil.virtual_memory().available
    if needed > free or elements > _MOST_ELEMENTS:
        raise InputError(
            f"model.{key}: the mesh would have {elements:.3g} elements and need about "
            f"{needed / 1e9:.3g} GB of memory. The limit is {_MOST_ELEMENTS} elements, and "
            f"{free / 1e9:.3g} GB are free. Use larger elements, and check that lengths are in m."
        )
