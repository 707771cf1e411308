"""Finite-element models that are quick enough to be limit states. Units are kN, m and kPa."""

from .diffusion import Boundary, Profile, solve_diffusion
from .footing.geometry import Footing
from .footing.solver import FootingResponse, FootingSolver
from .limit.solvers import Collapse, CollapseSolver, Reduction, StrengthReduction
from .limit.viscoplastic import viscoplastic_factor_of_safety
from .meshes.mesh import Mesh
from .meshes.quadrature import GaussPoints
from .meshes.slope import Slope

__all__ = [
    "Boundary",
    "Collapse",
    "CollapseSolver",
    "Footing",
    "FootingResponse",
    "FootingSolver",
    "GaussPoints",
    "Mesh",
    "Profile",
    "Reduction",
    "Slope",
    "StrengthReduction",
    "solve_diffusion",
    "viscoplastic_factor_of_safety",
]
