"""What the reduction needs of a full case, in MW, MVA and seconds, whichever file it came from."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from exogrid.control.cases._governors import Governor


class Branch(NamedTuple):
    """A line or a transformer in service. A series capacitor has a negative `mw_per_rad`."""

    start: Hashable
    end: Hashable
    mw_per_rad: float


class Machine(NamedTuple):
    """A synchronous machine in service."""

    bus: Hashable
    inertia_mws: float  # H × MVA
    damping_mw: float  # per unit of speed
    rad_per_mw: float  # X'd / MVA
    governor: Governor | None = None


class Load(NamedTuple):
    bus: Hashable
    mw: float
    damping_mw: float = 0.0  # per unit of frequency


@dataclass(frozen=True)
class Case:
    name: str
    frequency_hz: float
    areas: Mapping[Hashable, str]  # the name of each bus's area, areas in the case's own order
    branches: list[Branch]
    machines: list[Machine]
    loads: list[Load] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what reading left out or approximated


def first_few(names: Iterable[object], most: int = 8) -> str:
    """The first few of many names, for a note."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most} more" if len(texts) > most else shown
