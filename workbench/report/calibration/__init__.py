"""The files of a finished calibration."""

from .page import TABLE, write_calibration

__all__ = ["TABLE", "write_calibration"]
