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


def save(figure, name):
    """With few colours, to keep the repository small."""
    figure.savefig(data := io.BytesIO(), dpi=80, format="png")
    picture = Image.open(data).convert("RGB").quantize(96, dither=Image.Dither.NONE)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main():
    (DOCS / "pictures").mkdir(exist_ok=True)
    wall = betafield.run(
        "slope-sheet-pile-wall", changes={"sweep": {}, "method": {"name": "deterministic"}}
    )
    save(wall.figures()[0], "sheet-pile-wall")
    page = (DOCS / "nailing.md").read_text(encoding="utf-8")
    steps = re.findall(r"^```toml\n(.*?)^```", page, re.S | re.M)
    for count, name in enumerate(("bare", "short", "design"), 1):
        result = betafield.run(tomllib.loads("".join(steps[:count])), jobs=1)
        print(result.summary(), flush=True)
        save(result.plot(None if name == "design" else "how it fails"), f"cutting-{name}")


if __name__ == "__main__":
    main()
