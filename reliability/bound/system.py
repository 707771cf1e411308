"""The probability that a system fails, given what it has survived, on a shared bound."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..estimate import Estimate
from ..limit_state import LimitState
from ..rounds import Sampler
from ..samples import join
from ..systems.bounded import ratio, total
from .family import Family
from .method import Bound


def on_family(
    family: Family,
    method: Sampler,
    cuts: Mapping[tuple[str, ...], LimitState],
    survived: Sequence[LimitState],
    *,
    traced: bool,
) -> Estimate:
    """pf = Σ P(a cut set fails, no earlier one does, and all survived) / P(all survived).

    Cut sets that need no model come first, so that their samples need it only for the survivals.
    """
    before, target = family.evaluations, method.target
    evidence = family.evidence(survived)
    left = target and math.sqrt(target**2 - min(evidence.cov or 0, target / 2) ** 2)
    names = sorted(cuts, key=lambda name: cuts[name].has_bound)
    states = [cuts[name] for name in names]
    found = [
        family.find(g, survived, states[:i], left, traced=traced) for i, g in enumerate(states)
    ]
    no_value, spent = sum(x.no_value for x in found), family.evaluations - before
    pf = ratio(total([x.first for x in found], bool(no_value)), evidence).capped()
    each = [ratio(x.each, evidence).capped() for x in found]
    details: dict[str, object] = {"used_bound": True}
    if survived:
        interval = [evidence.lower, evidence.upper]
        details["evidence"] = {"probability": evidence.value, "interval": interval}
    if len(names) > 1:
        whole = sum(p.value for p in each)
        details["cut_sets"] = [
            {
                "modes": list(name),
                "pf": p.value,
                "interval": [p.lower, p.upper],
                "share": p.value / whole if whole else None,
            }
            for name, p in sorted(zip(names, each, strict=True), key=lambda x: -x[1].value)
        ]
    doubts = []
    if pf.cov is None:
        doubts.append(f"No failure was found, so it is only known that pf is below {pf.upper:.2g}.")
    elif target and pf.cov > 1.2 * target:
        doubts.append(f"The CoV is {pf.cov:.2g}, short of the target of {target:g}.")
    gaps = (
        f"The model gave no value for {no_value} samples near failure. pf takes them as safe, and "
        "the interval allows for their failing."
    )
    if no_value and pf.upper > pf.value * (1 + 6 * (pf.cov or 0)):
        doubts.append(gaps)
    rows = [x.samples for x in found if x.samples is not None]
    modelled = [x.failures for x, g in zip(found, states, strict=True) if g.has_bound]
    return Estimate(
        method=Bound.name,
        pf=pf.value,
        interval=(pf.lower, pf.upper),
        cov=pf.cov,
        evaluations=spent,
        converged=not doubts,
        warnings=tuple(dict.fromkeys([*doubts, *[gaps] * bool(no_value)])),
        notes=Bound.notes,
        no_value=no_value,
        failures=np.vstack([np.empty((0, states[0].dimension)), *modelled]),
        samples=join(*rows).scaled(pf.value) if rows else None,
        outputs={} if survived else states[-1].outputs,
        details=details,
    )
