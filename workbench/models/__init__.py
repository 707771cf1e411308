"""The physical models that a case file can name."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base.errors import InputError, at, did_you_mean
from ..inputs.case.section import Section, validated
from .base import Model

# Each type's folder and class. Only the one in use is imported.
TYPES = {
    "slope": "slope.SlopeModel",
    "footing": "footing.FootingModel",
    "gravity_block": "gravity.GravityModel",
    "piping": "piping.PipingModel",
    "diffusion": "diffusion.DiffusionModel",
    "rc_beam": "concrete.beam.BeamModel",
    "rc_panel": "concrete.panel.PanelModel",
    "python": "python.PythonModel",
    "command": "command.CommandModel",
}


def model_class(name: Any) -> type[Model]:
    if name is None:
        raise InputError(f"model.type: this key is missing. Add one of: {', '.join(TYPES)}.")
    if not isinstance(name, str) or name not in TYPES:
        raise InputError(f'model.type: unknown model "{name}". {did_you_mean(str(name), TYPES)}')
    module, _, class_name = TYPES[name].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), class_name)  # type: ignore[no-any-return]


def make_model(table: Mapping[str, Any], folder: Path = Path()) -> tuple[Model, Section]:
    """The model of a [model] table, and that table with its defaults filled in."""
    kind = model_class(table.get("type"))
    section = validated(kind.Table, table, "model")
    paths = {
        key: str(folder / path) if isinstance(path, str) else [str(folder / p) for p in path]
        for key in section.path_keys()
        if (path := getattr(section, key))
    }
    located = section.model_copy(update=paths)
    located._folder = folder
    with at("model", kind.Table.model_fields):
        return kind(located), section


def files_of(table: Section, folder: Path, included: Mapping[str, Path]) -> dict[str, Path]:
    """Every file that the model needs, by the name that it has once they are in one folder."""
    files: dict[str, Path] = {}
    for key in table.path_keys():
        named = getattr(table, key) or []
        for path in (folder / name for name in ([named] if isinstance(named, str) else named)):
            if files.setdefault(path.name, path) != path:
                raise InputError(f'model.{key}: two files are named "{path.name}". Rename one.')
    placed = {path.resolve() for path in included.values()}
    return {**included, **{name: x for name, x in files.items() if x.resolve() not in placed}}
