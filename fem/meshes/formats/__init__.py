"""Mesh files as their programs write them: Abaqus INP, Gmsh MSH, and the formats of meshio."""
