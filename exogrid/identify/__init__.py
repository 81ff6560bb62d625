"""Fit exosystems to hourly data, re-anchor them as data arrives, and store them."""

from exogrid.identify._exosystem import Block, Exosystem

__all__ = ["Block", "Exosystem"]
