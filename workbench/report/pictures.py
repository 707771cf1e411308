"""Figures for Python, from a page's sections or from a stored report."""

import base64
import html
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.image import imread

from .lettering import lettered
from .page import Section, png

_PICTURE = re.compile(r'<img src="data:image/png;base64,([\w+/=]*)" alt="([^"]*)"')


def of_sections(sections: Sequence[Section]) -> Iterator[Figure]:
    for section in sections:
        drawn = [(plot.figure(), plot.caption) for plot in section.plots]
        for figure, caption in (*section.pictures, *drawn):
            yield _labelled(figure, f"{section.heading}: {caption}".removeprefix(": "))


def of_report(path: Path) -> Iterator[Figure]:
    """Only its pictures are taken, since a folder from elsewhere may hold any page."""
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    for part in text.split("<h2>")[1:]:
        for data, caption in _PICTURE.findall(part):
            pixels = imread(io.BytesIO(base64.b64decode(data)))
            figure = Figure((10, 10 * pixels.shape[0] / pixels.shape[1]))
            axes = figure.add_axes((0, 0, 1, 1))
            axes.imshow(pixels)
            axes.set_axis_off()
            yield _labelled(figure, html.unescape(f"{part.partition('</h2>')[0]}: {caption}"))


def of_text(text: str) -> Figure:
    figure = Figure((10, 0.5 + 0.2 * len(text.splitlines())))
    figure.text(0.01, 0.5, text, va="center", family="monospace", size=9, parse_math=False)
    return _labelled(figure, "Summary")


def _labelled(figure: Figure, label: str) -> Figure:
    lettered(figure).set_label(label)
    # Jupyter knows how to show a figure only once pyplot has drawn one.
    figure._repr_png_ = lambda: png(figure, 100)  # type: ignore[attr-defined]
    return figure
