"""A page, as the terminal and the report both show it. Users' text stays text in each."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..base.copies import in_copies
from ..base.terminal import aligned, labelled, printable, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    heading: str
    leads: Sequence[str] = ()
    table: Rows = ()  # its first row is the header
    pictures: Sequence[tuple["Figure", str]] = ()  # each with its caption
    rows: Rows = ()  # each a label and a text
    plots: Sequence[Any] = ()  # that the page draws itself
    steps: Sequence[tuple[str, Sequence[str]]] = ()
    code: str = ""


@dataclass(frozen=True, kw_only=True)
class Page:
    title: str
    description: str = ""
    answers: Sequence[str] = ()
    sure: bool = True
    rows: Rows = ()
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        lines = [wrapped(self.title), *map(printable, self.answers), *labelled(self.rows)]
        for section in self.sections:
            lines += ["", wrapped(section.heading)] if section.heading else []
            lines += [
                *aligned(section.table),
                *map(wrapped, section.leads),
                *labelled(section.rows),
            ]
        lines += [wrapped(text, "Warning: ") for text in self.warnings]
        return "\n".join(lines + [wrapped(text, "Note: ") for text in self.notes])

    def html(self, template: str = "page", **context: Any) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        environment = Environment(
            loader=PackageLoader(__package__, "."),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        figures = [figure for section in self.sections for figure, _ in section.pictures]
        drawn = dict(zip(figures, in_copies(embedded, figures), strict=True))
        environment.filters["embedded"] = drawn.__getitem__
        return environment.get_template(f"{template}.html.jinja").render(page=self, **context)


def png(figure: "Figure", dpi: int = 150) -> bytes:
    """Drawn once. `savefig` would draw it twice, the first time to lay it out."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from .lettering import lettered

    buffer, canvas, own = io.BytesIO(), figure.canvas, figure.dpi
    try:
        figure.dpi = dpi
        FigureCanvasAgg(lettered(figure)).print_png(
            buffer, metadata={"Software": None}, pil_kwargs={"compress_level": 2}
        )
    finally:
        figure.set_canvas(canvas)
        figure.dpi = own
    return buffer.getvalue()


def embedded(figure: "Figure") -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
