"""A user's Python function as the model."""

from .model import PythonModel

__all__ = ["PythonModel"]
