"""Users' files of every kind, whole and damaged."""

from pathlib import Path

MESHES = Path(__file__).with_name("meshes")
