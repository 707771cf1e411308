"""Long sums and products in a formula's text, regrouped so that its tree stays shallow.

Python's parser nests a sum one level deeper with each term, and whatever walks that tree soon
reaches the limit of recursion.
"""

import keyword
import re
from collections import defaultdict
from collections.abc import Iterator

_LONGEST = 100  # terms that are left as they stand
_GROUP = 32
_TOKEN = re.compile(r"(?P<operand>(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d+)?|\w+)|\*\*|\S")


def regrouped(text: str) -> str:
    """a + b − c + d as (a + b) + (0 − c + d), and a * b / c * d as (a * b) * (1 / c * d)."""
    if len(text) < 2 * _LONGEST:
        return text
    text = _bracketed(text, ("*", "/"), ("**",), "1")
    return _bracketed(text, ("+", "-"), ("**", "*", "/"), "0")


def _bracketed(text: str, signs: tuple[str, str], tighter: tuple[str, ...], neutral: str) -> str:
    inserted: dict[int, str] = defaultdict(str)
    for start, joints, end in _chains(text, signs, tighter):
        if len(joints) < _LONGEST:
            continue
        sizes = [_GROUP**k for k in range(1, 6) if _GROUP**k <= len(joints)]
        inserted[start] += "(" * len(sizes)
        for count, joint in enumerate(joints, 1):
            if levels := sum(count % size == 0 for size in sizes):
                inserted[joint] += ")" * levels + signs[0] + "(" * levels + neutral
        inserted[end] += ")" * len(sizes)
    return "".join(inserted.get(i, "") + letter for i, letter in enumerate(text + " ")).rstrip()


def _chains(
    text: str, signs: tuple[str, str], tighter: tuple[str, ...]
) -> Iterator[tuple[int, list[int], int]]:
    """Where each run of terms starts, where its signs stand, and where it ends."""
    outer: list[tuple[int, list[int]]] = []
    joints: list[int] = []
    start, after_operand = 0, False
    for found in _TOKEN.finditer(text):
        token = found[0]
        is_operand = bool(found["operand"]) and not keyword.iskeyword(token)
        if token in ("(", "["):
            outer.append((start, joints))
            start, joints = found.end(), []
        elif token in signs and after_operand:
            joints.append(found.start())
        elif not (is_operand or token in tighter or (token in "+-" and not after_operand)):
            yield start, joints, found.start()
            start, joints = outer.pop() if token in (")", "]") and outer else (found.end(), [])
        after_operand = is_operand or token in (")", "]")
    yield start, joints, len(text)
