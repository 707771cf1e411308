"""What holds a panel out of its plane. A plane model does not say, so little is assumed."""

import numpy as np

from .cholesky import Indices
from .geometry import TOUCHING, Load, Panel, Support
from .grid import Grid

_VALUE, _SLOPE = 0, (2, 1)  # a node's unknowns: w, and its slopes along x and y
_TWIST = 3


def free_of_plate(panel: Panel, grid: Grid) -> Indices:
    """The unknowns that are not held. Loads hold it only if its supports would let it fall."""
    held = np.zeros((len(grid.nodes), 4), bool)
    rigid = np.zeros((*held.shape, 3))
    rigid[:, _VALUE] = np.c_[np.ones(len(held)), grid.nodes]
    rigid[:, _SLOPE[0], 1] = rigid[:, _SLOPE[1], 2] = 1
    for parts, clamped in ((panel.supports, False), (panel.loads, False), (panel.supports, True)):
        for part in parts:
            _hold(held, panel, grid, part, clamped)
        if np.linalg.matrix_rank(rigid[held], tol=1e-6) == 3:
            break
    return np.flatnonzero(~held)


def _hold(held: np.ndarray, panel: Panel, grid: Grid, part: Support | Load, clamped: bool) -> None:
    stretch, kind = panel.stretch(part), "fixed" if clamped else getattr(part, "type", "pin")
    along, across = stretch.axis, 1 - stretch.axis
    on_edge = np.flatnonzero(abs(grid.nodes[:, across] - stretch.level) < 2 * TOUCHING)
    away = abs(grid.nodes[on_edge, along] - part.at[along])
    nodes = on_edge[away <= max(part.width / 2, away.min()) + TOUCHING, None]
    if kind == "fixed":
        held[nodes] = True
    elif kind == "symmetry":
        held[nodes, [_SLOPE[across], _TWIST]] = True
    elif panel.sides[along] <= panel.sides[across] or part.width >= panel.sides[across]:
        # A hinge, as under the end of a column or along a wall.
        held[nodes, [_VALUE, _SLOPE[along]]] = True
    else:
        # A fork, as on the bearing of a beam: the member cannot twist there, but is free to bend.
        held[on_edge[away.argmin()], [_VALUE, _SLOPE[across]]] = True
