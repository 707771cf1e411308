"""Meshes, meshers, quadrature, loads and seepage."""

from .geometry import CrossSection
from .ground import Ground
from .imported import import_mesh
from .loads import Loads
from .mesh_file import included_files
from .mesher import mesh_section
from .seepage import Seepage

__all__ = [
    "CrossSection",
    "Ground",
    "Loads",
    "Seepage",
    "import_mesh",
    "included_files",
    "mesh_section",
]
