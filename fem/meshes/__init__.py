"""Meshes, meshers, quadrature, loads and seepage."""

from .geometry import CrossSection
from .ground import Ground
from .imported import import_mesh
from .loads import Loads
from .mesher import mesh_section
from .seepage import Seepage

__all__ = ["CrossSection", "Ground", "Loads", "Seepage", "import_mesh", "mesh_section"]
