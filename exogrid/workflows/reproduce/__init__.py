"""The paper's simulation section: its experiments, its figures, and a verdict on each claim."""

from exogrid.workflows.reproduce._exosystems import printed_exosystem, scenario_1_exosystem
from exogrid.workflows.reproduce._records import Claim, Reproduction, load_reproduction
from exogrid.workflows.reproduce._reproduce import reproduce

__all__ = [
    "Claim",
    "Reproduction",
    "load_reproduction",
    "printed_exosystem",
    "reproduce",
    "scenario_1_exosystem",
]
