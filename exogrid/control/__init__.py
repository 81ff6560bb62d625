"""The network model, and output regulators of the form u = δ + v(d)."""

from exogrid.control._checks import Check
from exogrid.control._design import Design, design, load_design
from exogrid.control._equilibrium import equilibrium
from exogrid.control._linear import LinearLoop
from exogrid.control._network import Area, Line, Link, Network
from exogrid.control._network_file import default_network, load_network, paper_network
from exogrid.control._plant import Plant
from exogrid.control._regulator import CONTROLLERS, Regulator

__all__ = [
    "CONTROLLERS",
    "Area",
    "Check",
    "Design",
    "Line",
    "LinearLoop",
    "Link",
    "Network",
    "Plant",
    "Regulator",
    "default_network",
    "design",
    "equilibrium",
    "load_design",
    "load_network",
    "paper_network",
]
