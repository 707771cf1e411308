"""Write each model's table of quantities into the manual, from what the model declares.

python docs/quantities.py
"""

import inspect
import re
import typing
from pathlib import Path

from betafield.inputs.case.section import Section
from betafield.models import TYPES, model_class
from betafield.models.external import ExternalModel
from betafield.models.inputs import declared

ROOT = Path(__file__).parents[1]
BUILT_IN = [name for name in TYPES if not issubclass(model_class(name), ExternalModel)]


def quantities(kind, prefix=""):
    if inspect.isclass(kind) and issubclass(kind, Section):
        yield from ((prefix + name, quantity) for name, quantity in declared(kind).items())
        for name, field in kind.model_fields.items():
            yield from quantities(field.annotation, f"{prefix}{name}.")
    else:
        for part in typing.get_args(kind):
            yield from quantities(part, prefix)


def span(ends):
    return " to ".join(f"{x:.12g}" for x in ends or ())


def meaning(q):
    text = q.unit or ", ".join(f"{code} {name}" for code, name in enumerate(q.categories, 1))
    return f" ({text})" * bool(text)


def table(name):
    model = model_class(name)
    lines = [
        "| key | unit | at the means | refused outside | warned of outside | held |",
        "|---|---|---|---|---|---|",
    ]
    for key, q in quantities(model.Table):
        held = "" if q.floor is None else f"where {q.limits}"
        cells = (f"`{key}`", q.unit, q.range + ", one number" * q.single, span(q.possible))
        lines.append(f"| {' | '.join([*cells, span(q.usual), held])} |")
    outputs = (f"`{key}`{meaning(q)}" for key, q in model.outputs.items())
    return "\n".join([*lines, "", f"The outputs are {', '.join(outputs)}."])


def rewritten_pages():
    for path in sorted((ROOT / "docs").glob("*.md")):
        text = re.sub(
            r"(?s)(<!-- quantities: (\w+) -->).*?(<!-- end -->)",
            lambda found: f"{found[1]}\n{table(found[2])}\n{found[3]}",
            path.read_text(encoding="utf-8"),
        )
        yield path.relative_to(ROOT).as_posix(), text


if __name__ == "__main__":
    for name, text in list(rewritten_pages()):
        (ROOT / name).write_text(text, encoding="utf-8")
