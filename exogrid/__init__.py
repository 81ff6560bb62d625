"""Exosystems from grid data, output regulators for load frequency control, and their robustness."""

from exogrid._version import __version__

__all__ = ["__version__"]
