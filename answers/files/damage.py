"""Damage a file at random."""

import io
import re
import zipfile

LARGEST = 100_000  # bytes; an input of many megabytes may fairly be slow
NUMBERS = [
    *("0", "-1", "1", "2", "3", "-0", "0.5", "1,5", "1.234", "1e308", "-1e308", "1e-320", "1e999"),
    *("nan", "inf", "-", "", "2147483648", "1e18", "9" * 19, "9" * 5000, "٣", "²", "1_0", "-9999"),
]
SIGNS = [*",;\t \n\r\"'*#$=!<>&()[]{}|:.\\/^%+-\0\x1a\x85\u2028\ufeffé", "**", '","', "\n\n"]


def damaged(data, seeds, rng):
    if data.startswith(b"PK\3\4") and rng.random() < 0.9:
        return damaged_member(data, rng)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        data = mutated(data, rng.choice(seeds), rng)[:LARGEST]
    return data


def damaged_member(data, rng):
    """Damage to the archive itself would never get past its checksums."""
    source, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    chosen = rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
    with zipfile.ZipFile(result, "w") as archive:
        for name in source.namelist():
            member = source.read(name)
            archive.writestr(name, mutated(member, member, rng) if name == chosen else member)
    return result.getvalue()


def mutated(data, other, rng):
    """A number, a word, a line or some bytes are replaced, dropped or repeated."""
    pattern = rng.choice([rb"-?\d+\.?\d*", rb"[A-Za-z_]\w*", rb"[^\n]*\n?", rb"(?s).{1,4}", rb"\W"])
    spans = [found.span() for found in re.finditer(pattern, data)]
    start, end = rng.choice(spans or [(0, 0)])
    own = data[start:end]
    if rng.random() < 0.03:
        return data[:start]
    new = rng.choice(
        [
            b"",
            own * rng.choice([2, 2, 3, 300, 20_000 // max(len(own), 1)]),
            own.swapcase(),
            rng.choice(NUMBERS).encode(),
            rng.choice(NUMBERS).encode(),
            rng.choice(SIGNS).encode() * rng.choice([1, 1, 1, 1, 20_000]) + own * rng.randrange(2),
            rng.choice(re.findall(pattern, other) or [b""]) + own * rng.randrange(2),
            rng.randbytes(min(len(own), 4)),
        ]
    )
    return data[:start] + new + data[end:]
