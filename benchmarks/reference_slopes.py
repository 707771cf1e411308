"""The factor of safety of each reference slope, and its CPU time, beside those of xslope.

    python -m benchmarks.reference_slopes [--xslope PYTHON] [--keep FILE] [--only WORD]

PYTHON is the interpreter of an environment of its own with "xslope[fem]", which brings in Gmsh.
xslope takes minutes for a slope, so FILE keeps its results from one run to the next.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path

from answers.known_slopes import KNOWN_SLOPES


def surface_and_base(model):
    if "surface" in model:
        return model["surface"], model["base"]
    top, toe = model["depth"] + model["height"], model["crest"] + model["run"]
    surface = [[0, top], [model["crest"], top], [toe, model["depth"]]]
    return surface + ([[toe + model["toe"], model["depth"]]] if model["depth"] else []), 0


def run_xslope(known):
    """Its defaults, on six-node triangles of a tenth of the height, from a bracket of ±25 %."""
    from shapely import LineString, Polygon
    from xslope.fem import build_fem_data, solve_ssrm
    from xslope.mesh import build_mesh_from_polygons

    model = known.model
    surface, base = surface_and_base(model)
    (left, left_y), (right, right_y) = surface[0], surface[-1]
    domain = Polygon([*surface, (right, base), (left, base)]).buffer(0)
    below = [domain]
    for top in (soil["top"] for soil in model["soil"][1:]):
        line = [(left, top[0][1]), *top, (right, top[-1][1]), (right, base), (left, base)]
        below.append(domain & Polygon(line).buffer(0))
    zones = [upper - lower for upper, lower in zip(below, [*below[1:], Polygon()], strict=True)]
    wet = "water_table" in model
    data = {
        "materials": [
            {
                "c": soil["cohesion"],
                "phi": soil["friction_angle"],
                "gamma": soil["unit_weight"],
                "E": 1e5,
                "nu": 0.3,
                "u": "piezo" if wet else "none",
            }
            for soil in model["soil"]
        ],
        "polygons": [{"polygon": zone, "mat_id": i} for i, zone in enumerate(zones)],
        "ground_surface": LineString(surface),
        "domain_polygon": domain,
        "gamma_water": 9.81,
        "piezo_line": model.get("water_table", []),
        "water_loads": "auto",
        "k_seismic": model.get("seismic", 0) * (1 if left_y > right_y else -1),
    }
    start = time.process_time()
    outlines = [{"coords": z.exterior.coords[:-1], "mat_id": i} for i, z in enumerate(zones)]
    mesh = build_mesh_from_polygons(outlines, abs(left_y - right_y) / 10)
    found = solve_ssrm(
        build_fem_data(data, mesh),
        0.75 * known.factor,
        1.25 * known.factor,
        capture_failure_state=False,
    )
    return {"factor": found.get("FS"), "seconds": time.process_time() - start}


def peer_result(known, python, keep):
    # xslope has one flow rule, so slopes that differ only in theirs share a run.
    name = known.name.removesuffix(", ψ = 0")
    kept = json.loads(keep.read_text()) if keep and keep.exists() else {}
    if name not in kept and python:
        command = [python, "-m", __spec__.name, "--as-peer", name]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        kept[name] = json.loads(re.search(r'{"factor".*}', printed)[0])
        if keep:
            keep.write_text(json.dumps(kept, indent=1))
    return kept.get(name)


def run_betafield(known):
    """The factor, the elements, and the seconds to mesh, factorise and solve."""
    from betafield.problem.analysis import check

    start = time.process_time()
    problem = check({"model": known.model, "method": {"name": "deterministic"}}).problem
    problem.model.prepare()
    factor = problem.at_means()["factor_of_safety"]
    return factor, problem.model.cells.size, time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xslope", metavar="PYTHON")
    parser.add_argument("--keep", type=Path, metavar="FILE")
    parser.add_argument("--only", default="", metavar="WORD")
    parser.add_argument("--as-peer", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_peer:
        print(json.dumps(run_xslope(next(k for k in KNOWN_SLOPES if k.name == options.as_peer))))
        return 0

    for known in (KNOWN_SLOPES[0], KNOWN_SLOPES[5]):
        run_betafield(known)  # loads the compiled solvers
    print("| slope | reference | Betafield | difference | elements | time | xslope | its time |")
    print("|---|---|---|---|---|---|---|---|")
    missed = 0
    for known in (k for k in KNOWN_SLOPES if options.only in k.name):
        factor, elements, seconds = run_betafield(known)
        peer = peer_result(known, options.xslope, options.keep)
        error = factor / known.factor - 1
        miss = not abs(error) <= known.tolerance
        missed += miss
        beside = f"{peer['factor']:.3f} | {peer['seconds']:.0f} s" if peer else " | "
        print(
            f"| {known} | {known.factor:g} ({known.kind}) | {factor:.3f} | {100 * error:+.1f} %"
            f"{' (missed)' * miss} | {elements} | {seconds:.1f} s | {beside} |",
            flush=True,
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
