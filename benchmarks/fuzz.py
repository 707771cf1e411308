"""Damage valid inputs at random. Each must give a result or a clear error, and quickly.

    python -m benchmarks.fuzz [PARSER]... [--minutes 10] [--seed 0] [--out fuzz-results]

The first input of each kind of finding is kept in the folder. The exit status is 1 if there is one.
"""

import argparse
import faulthandler
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from random import Random

import betafield
from answers.files.damage import damaged
from answers.files.parsers import AWKWARD, PARSERS
from betafield import InputError

SLOW, HUNG = 2.0, 120  # s


def outcome(parser, path):
    """The word read or refused, or else the finding."""
    start, found = time.process_time(), "read"
    try:
        parser.use(path)
    except InputError as error:
        # Our libraries' ValueErrors become InputErrors. One from NumPy or Python is no message.
        cause = error.__context__
        stray = type(cause) is ValueError and "raise " not in (last_frame(cause).line or "raise ")
        found = described(cause) if stray and str(cause) in str(error) else "refused"
    except Exception as error:
        found = described(error)
    return "slow" if time.process_time() - start > SLOW else found


def last_frame(error):
    frames = traceback.extract_tb(error.__traceback__)
    ours = tuple(str(Path(folder).parent) for folder in betafield.__path__)
    return [f for f in frames if f.filename.startswith(ours) and "-packages" not in f.filename][-1]


def described(error):
    frame = last_frame(error)
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"


def fuzz(name, minutes, seed, out):
    parser, rng, counts = PARSERS[name], Random(seed), Counter()
    with tempfile.TemporaryDirectory() as folder:
        seeds, path = parser.seeds(Path(folder)), Path(folder, f"input{parser.suffix}")
        path.write_bytes(seeds[0])
        parser.use(path)  # pays for the imports
        end = time.monotonic() + 60 * minutes
        first = [text.encode("cp1252") for kind, text in AWKWARD.values() if kind == name]
        while time.monotonic() < end:
            data = first.pop() if first else damaged(rng.choice(seeds), seeds, rng)
            path.write_bytes(data)
            faulthandler.dump_traceback_later(HUNG, exit=True)
            counts[found := outcome(parser, path)] += 1
            if found not in ("read", "refused") and counts[found] == 1:
                out.mkdir(exist_ok=True)
                (out / f"{name}-{re.sub(r'[ :]', '-', found)}{parser.suffix}").write_bytes(data)
    faulthandler.cancel_dump_traceback_later()
    return counts


def main():
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("parsers", nargs="*", metavar="PARSER", help=", ".join(PARSERS))
    options.add_argument("--minutes", type=float, default=10, help="for each parser")
    options.add_argument("--seed", type=int, default=0)
    options.add_argument("--out", type=Path, default=Path("fuzz-results"))
    given = options.parse_args()
    if unknown := set(given.parsers) - set(PARSERS):
        options.error(f"unknown parser {unknown.pop()}")
    warnings.simplefilter("error", RuntimeWarning)
    findings = set()
    for name in given.parsers or PARSERS:
        counts = fuzz(name, given.minutes, given.seed, given.out)
        print(f"{name}: {', '.join(f'{n} {what}' for what, n in counts.most_common())}", flush=True)
        findings |= set(counts) - {"read", "refused"}
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
