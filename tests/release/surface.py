"""What a version of Betafield offers, as one line for each thing that a user may rely on.

    python tests/release/surface.py > tests/release/COMMIT/surface.txt

records a release, with the Python that has it installed.
"""

import dataclasses
import inspect
import pkgutil
import typing
from importlib import import_module, resources

import pydantic
import typer

import betafield
from betafield import reliability
from betafield.cli import app

# The manual imports these, which are in no __all__.
IN_THE_MANUAL = {
    "betafield.reliability.rounds": ["Rounds", "Sampler"],
    "betafield.reliability.tally": ["Tally"],
    "betafield.cli": ["main"],
}
# The tables of a case file that no other table holds, by class.
TABLES = {
    "Case": "",
    "CalibrationCase": "",
    "Design": "design.",
    "Reference": "variables.*.",
    "SlopeTable": "model(slope).",
    "FootingTable": "model(footing).",
    "DiffusionTable": "model(diffusion).",
    "BeamTable": "model(rc_beam).",
    "PanelTable": "model(rc_panel).",
    "PythonTable": "model(python).",
    "CommandTable": "model(command).",
}
LIBRARIES = ("fields", "fem", "reliability")


def modules():
    roots = [betafield, *(import_module(f"betafield.{name}") for name in LIBRARIES)]
    found = [m.name for r in roots for m in pkgutil.walk_packages(r.__path__, f"{r.__name__}.")]
    return roots + [import_module(name) for name in found if not name.endswith("__main__")]


def parameters(name, thing):
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return
    for place, p in enumerate(signature.parameters.values()):
        if p.name.startswith("_") or p.name == "self":
            continue
        yield f"{name}({p.name})"
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"{name}({p.name}) at {place}"
        if p.default is not p.empty or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}({p.name}) may be left out"


def members(name, kind):
    own = {key for base in kind.__mro__ if "betafield" in base.__module__ for key in vars(base)}
    own |= {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for key in sorted(key for key in own if not key.startswith("_")):
        yield f"{name}.{key}"
        if inspect.isroutine(member := getattr(kind, key, None)):
            yield from parameters(f"{name}.{key}", member)


def of_name(module, key):
    name, thing = f"{module}:{key}", getattr(import_module(module), key)
    yield name
    # A model's class is made by the workbench alone, so only its name is anyone's concern.
    if not module.startswith("betafield.models."):
        yield from parameters(name, thing)
        yield from members(name, thing) if inspect.isclass(thing) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for option in command.params:
            yield from (f"command {name} {flag}" for flag in option.opts)


def keys(prefix, kind):
    if inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel):
        for key, field in kind.model_fields.items():
            yield f"key {prefix}{key}"
            yield from [] if field.is_required() else [f"key {prefix}{key} may be left out"]
            yield from keys(f"{prefix}{key}.", field.annotation)
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"key {prefix[:-1]} = {value}" for value in typing.get_args(kind))
    else:
        for part in typing.get_args(kind):
            yield from keys(prefix, part)


def classes(module):
    return [(name, kind) for name, kind in vars(module).items() if inspect.isclass(kind)]


def of_cases():
    for name, kind in {item for module in modules() for item in classes(module)}:
        if name in TABLES and issubclass(kind, pydantic.BaseModel):
            yield from keys(TABLES[name], kind)
    for kind in (getattr(reliability, name) for name in reliability.__all__):
        if dataclasses.is_dataclass(kind) and hasattr(kind, "run") and hasattr(kind, "name"):
            yield from (f"key method({kind.name}).{f.name}" for f in dataclasses.fields(kind))
    for path in resources.files("betafield.cases").iterdir():
        yield from [f"case {path.stem}"] if path.suffix == ".toml" else ()


if __name__ == "__main__":
    named = {m.__name__: m.__all__ for m in modules() if hasattr(m, "__all__")} | IN_THE_MANUAL
    lines = [line for module in named for key in named[module] for line in of_name(module, key)]
    print(*sorted({*lines, *flags(), *of_cases()}), sep="\n")
