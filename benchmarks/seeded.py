"""Whether a change has moved any number: seeded results of every model and method.

    python -m benchmarks.seeded [--against FILE] [--keep FILE] [PATTERN]

It compares with the last release, or with the results that an earlier `--keep` wrote. Sentences
may differ, and keys may be added. It prints each run's largest relative difference.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

DETERMINISTIC = {"method": {"name": "deterministic"}}
METHODS = [
    "auto",
    "monte_carlo",
    "subset",
    "sis",
    "cross_entropy",
    "importance",
    "extrapolation",
    "directional",
    "line",
    "arbis",
    "dars",
    "adis",
    "ak_mcs",
    "form",
    "sorm",
    "onion",
]
SMALL = {"model.element_size": 2.5, "variables.cu.cov": 0.4}
WORDS = ("versions", "warnings", "notes", "inputs", "file", "case")


def counted(samples):
    return {"method": {"name": "monte_carlo", "samples": samples}}


RUNS = {
    **{
        f"{case} {name}": (case, {"method": {"name": name}})
        for case in ("r-minus-s", "four-branch", "truss")
        for name in METHODS
        if (case, name) != ("truss", "monte_carlo")
    },
    **{
        f"{case} at means": (case, DETERMINISTIC)
        for case in [
            "slope-clay",
            "slope-dike",
            "slope-acads-1a",
            "slope-acads-1c",
            "slope-acads-1d",
            "slope-griffiths-lane-1",
            "slope-griffiths-lane-4",
            "slope-griffiths-lane-5",
            "dike-soundings",
            "footing-plastic",
            "footing-settlement",
            "diffusion",
            "chloride-ingress",
            "rc-beam-corrosion",
            "rc-continuous-beam",
            "rc-deep-beam",
            "rc-floor-shrinkage",
            "command-beam",
            "safety-formats-beam",
        ]
    },
    **{
        f"{case} counted": (case, counted(samples))
        for case, samples in {
            "slope-clay": 300,
            "slope-cho-c-phi": 200,
            "slope-dike": 64,
            "dike-soundings": 64,
            "footing-plastic": 16,
            "footing-settlement": 64,
            "diffusion": 500,
            "chloride-ingress": 200,
            "rc-beam-field": 64,
            "rc-beam-corrosion": 64,
            "rc-deep-beam": 4,
            "command-beam": 8,
        }.items()
    },
    **{
        f"slope-clay {name}": ("slope-clay", {**SMALL, "method": {"name": name}})
        for name in ("auto", "bound", "form")
    },
    "slope-clay multilevel": (
        "slope-clay",
        {**SMALL, "model.element_size": 2, "method": {"name": "multilevel", "samples": 500}},
    ),
    "slope-clay floors": (
        "slope-clay",
        {**SMALL, "variables.cu.distribution": "normal", **counted(40)},
    ),
    "slope-cho-c-phi bound": (
        "slope-cho-c-phi",
        {"model.element_size": 1.5, "method": {"name": "bound", "target_cov": 0.2}},
    ),
    "slope-cho-c-phi form": (
        "slope-cho-c-phi",
        {"model.element_size": 1.5, "method": {"name": "form"}},
    ),
    "slope sand falls back": (
        "slope-cho-c-phi",
        {"model.element_size": 2.5, "model.soil.0.cohesion": 0, **counted(4)},
    ),
    "slope Davis": (
        "slope-cho-c-phi",
        {"model.element_size": 1.5, "model.soil.0.dilation_angle": 5, **counted(32)},
    ),
    "slope viscoplastic": (
        "slope-acads-1a",
        {"model.element_size": 2.5, "model.solver": "viscoplastic", **DETERMINISTIC},
    ),
    "footing-settlement form": ("footing-settlement", {"method": {"name": "form"}}),
    "diffusion form": ("diffusion", {"method": {"name": "form"}}),
    "slope-study": ("slope-study", {"model.element_size": 2.5, "method.samples": 32}),
    "calibration": ("calibration-synthetic", {}),
    "calibration of summaries": ("calibration-cervenka", {}),
}
COMMANDS = {
    "site": ["site", str(Path(__file__).parents[1] / "cases" / "dike-soundings-synthetic.csv")],
    "field": ["field", "--grid", "30x10", "--scale", "8,2"],
}


def record(pattern):
    import betafield

    found = {
        name: betafield.run(case, changes=changes).to_dict()
        for name, (case, changes) in RUNS.items()
        if fnmatch(name, pattern)
    }
    for name in (name for name in COMMANDS if fnmatch(name, pattern)):
        with tempfile.TemporaryDirectory() as folder:
            words = [sys.executable, "-m", "betafield", *COMMANDS[name], "--json", "--out", folder]
            found[name] = json.loads(subprocess.run(words, capture_output=True).stdout)
    return found


def difference(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [difference(old[key], new.get(key)) for key in old if key not in WORDS]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = list(map(difference, old, new))
    elif isinstance(old, float) and isinstance(new, float) and old != new:
        parts = [abs(old - new) / max(abs(old), abs(new))]
    else:
        parts = [0 if old == new else float("inf")]
    return max(parts, default=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--keep", type=Path)
    asked = parser.parse_args()
    now = record(asked.pattern)
    if asked.keep:
        asked.keep.write_text(json.dumps(now))
        return
    with tempfile.TemporaryDirectory() as folder:
        kept = asked.against or Path(folder, "release.json")
        if not asked.against:
            from .release import ROOT, release_python

            words = ["-m", "benchmarks.seeded", asked.pattern, "--keep", kept]
            subprocess.run([release_python(), *words], check=True, cwd=ROOT)
        then = json.loads(kept.read_text())
    moved = {name: difference(then[name], now[name]) for name in now}
    for name in filter(moved.get, moved):
        print(f"{name}: {moved[name]:.2g}; pf {then[name].get('pf')} and {now[name].get('pf')}")
    print(f"{sum(not x for x in moved.values())} of {len(moved)} results are identical.")


if __name__ == "__main__":
    main()
