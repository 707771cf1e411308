"""A gravity block on a joint as a case file's model."""

from .model import GravityModel

__all__ = ["GravityModel"]
