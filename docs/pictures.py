"""Run the tutorial's own case, print what it gives, and draw the manual's pictures.

python docs/pictures.py
"""

import io
import re
import tomllib
from pathlib import Path

from PIL import Image

import betafield

DOCS = Path(__file__).parent


def save(figure, name, panels=1):
    """The lowest of its panels, with few colours to keep the repository small."""
    figure.savefig(data := io.BytesIO(), dpi=80, format="png")
    whole = Image.open(data).convert("RGB")
    picture = whole.crop((0, whole.height - whole.height // panels, *whole.size)).quantize(200)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main():
    (DOCS / "pictures").mkdir(exist_ok=True)
    wall = betafield.run("slope-sheet-pile-wall", changes={"method": {"name": "deterministic"}})
    save(wall.figures()[0], "sheet-pile-wall")
    page = (DOCS / "nailing.md").read_text(encoding="utf-8")
    steps = re.findall(r"^```toml\n(.*?)^```", page, re.S | re.M)
    for count, name in enumerate(("bare", "short", "design"), 1):
        result = betafield.run(tomllib.loads("".join(steps[:count])), jobs=1)
        print(result.summary(), flush=True)
        figure = result.plot(None if name == "design" else "how it fails")
        save(figure, f"cutting-{name}", 1 if name == "design" else len(figure.axes) // 2)


if __name__ == "__main__":
    main()
