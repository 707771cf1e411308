"""The compiled loop over elastic realisations."""

from typing import Any

from ..kernels.compiling import kernel
from ..kernels.lanes import load, splat, store, store_block
from .cholesky import substitute
from .stiffness import LANES, Stiffness, factorise_tangent, find_strains


@kernel
def solve_elastic(
    system: Stiffness, moduli: Any, loads: Any, work: Any, u: Any, strains: Any
) -> None:
    """Fill u (n, load, unknown), and `strains` (n, load, 3 points) unless it has no rows.

    `moduli` (n, element, 2) are the plane bulk modulus and the shear modulus. `work` holds lane
    arrays for the factor, the tangent, the unknowns and the strains.
    """
    factor, tangent, x, strain = work
    o = splat(x, 0)
    for first in range(0, len(moduli), LANES):
        count = min(LANES, len(moduli) - first)
        for element in range(moduli.shape[1]):
            at = 24 * element
            for lane in range(LANES):
                row = first + min(lane, count - 1)
                tangent[at, lane] = moduli[row, element, 0]
                tangent[at + 3, lane] = moduli[row, element, 1]
            bulk, shear = load(tangent, at), load(tangent, at + 3)
            for g in range(4):
                store_block(tangent, at + 6 * g, (bulk, o, o, shear, o, shear))
        factorise_tangent(system, tangent, factor)
        for case in range(len(loads)):
            for i in range(system.size):
                store(x, i, splat(x, loads[case, i]))
            substitute(system.pattern, factor, x)
            _unpack(x, u, first, count, case)
            if len(strains):
                find_strains(system, x, strain)
                _unpack(strain, strains, first, count, case)


@kernel
def _unpack(vectors: Any, rows: Any, first: int, count: int, case: int) -> None:
    for lane in range(count):
        for i in range(len(vectors)):
            rows[first + lane, case, i] = vectors[i, lane]
