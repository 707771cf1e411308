"""What a user's file defines and imports, found without running it."""

import ast
from inspect import Parameter
from pathlib import Path

from ...base.errors import InputError, did_you_mean

_ANY = Parameter("values", Parameter.VAR_KEYWORD)


def _tree(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path.name)
    except (SyntaxError, ValueError, OSError, RecursionError) as error:
        raise InputError(f"model.file: {path.name} is not valid Python: {error}.") from None


def parameters_in(path: Path, name: str) -> list[Parameter]:
    """Any names, if the file gets the function in another way than by def."""
    tree, file = _tree(path), path.name
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if name in defined:
        found, named = defined[name].args, Parameter.KEYWORD_ONLY
        defaults = (
            [None] * (len(found.args) - len(found.defaults)) + found.defaults + found.kw_defaults
        )
        return [
            *(Parameter(p.arg, Parameter.POSITIONAL_ONLY) for p in found.posonlyargs),
            *(
                Parameter(p.arg, named, default=default or Parameter.empty)
                for p, default in zip(found.args + found.kwonlyargs, defaults, strict=False)
            ),
            *[_ANY] * bool(found.kwarg),
        ]
    for node in ast.walk(tree):
        if isinstance(node, ast.alias) and (node.asname or node.name) in (name, "*"):
            return [_ANY]
        stored = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id == name
        if stored or (isinstance(node, ast.FunctionDef) and node.name == name):
            return [_ANY]
    hint = did_you_mean(name, defined) if defined else "Define it."
    raise InputError(f'model.function: {file} has no function "{name}". {hint}')


def modules_beside(path: Path) -> dict[str, Path]:
    """The modules and packages in its folder that it imports, and those that they import."""
    found: dict[str, Path] = {}
    folder, queue = path.parent, [path]
    while queue:
        for node in ast.walk(_tree(queue.pop())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names = [node.module]
            for top in (folder / name.split(".")[0] for name in names):
                for file in (top.with_suffix(".py"), *sorted(top.glob("**/*.py"))):
                    name = file.relative_to(folder).as_posix()
                    if file.is_file() and file != path and name not in found:
                        found[name] = file
                        queue.append(file)
    return found
