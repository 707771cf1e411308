"""The command line: arguments in, a summary out."""

from .app import app, main

__all__ = ["app", "main"]
