"""The six controllers. They differ in their base point and schedule, and share the feedback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

import numpy as np

from exogrid.control.agc._regulators import GridLaw
from exogrid.control.regulators._tones import Tones
from exogrid.core.aliases import Array
from exogrid.core.signals import Signal, Spectrum

GridControllerName: TypeAlias = Literal[
    "droop", "agc", "dispatch", "classical", "approximate", "perfect"
]
GRID_CONTROLLERS: tuple[GridControllerName, ...] = get_args(GridControllerName)


class Briefing(NamedTuple):
    """What controllers are told in a replay. Interval k runs from k × `step_s` for one step."""

    step_s: float
    net_load: Array  # (intervals + 1, areas), means in MW. Row k + 1 ends as interval k begins.
    states: Array  # (intervals, states): d as each interval begins
    signal: Callable[[Spectrum], Signal]  # joins the exosystem's courses from those states
    injection: Signal  # the truth. Only an oracle may look at it after t = 0.


class Plan(NamedTuple):
    """A controller's arguments of `Simulation`."""

    base_point: Signal | None = None
    schedule: Signal | None = None
    regulation: Array | None = None
    feedback: bool = True


class GridController(Protocol):
    def plan(self, told: Briefing) -> Plan: ...


@dataclass(frozen=True)
class Constant:
    """`droop` and `agc`: the base point stays where generation started."""

    feedback: bool

    def plan(self, told: Briefing) -> Plan:
        return Plan(feedback=self.feedback)


class Dispatch:
    """When an interval ends, its mean net load becomes the target for the end of the next."""

    def plan(self, told: Briefing) -> Plan:
        return Plan(Signal.through(told.net_load, told.step_s))


class Perfect:
    """An oracle, whose target is the true net load at the end of the coming interval."""

    def plan(self, told: Briefing) -> Plan:
        ends = np.arange(len(told.net_load)) * told.step_s
        return Plan(Signal.through(-told.injection(ends), told.step_s))


@dataclass(frozen=True)
class GridRegulator:
    """`classical` and `approximate`: the base point and the schedule are functions of d."""

    law: GridLaw
    tones: Tones

    def plan(self, told: Briefing) -> Plan:
        base_point, schedule = (
            told.signal(part.spectrum(self.tones, told.states))
            for part in (self.law.base_point, self.law.schedule)
        )
        # AGC starts with the model's error. The base point's lead is not an error to take back.
        return Plan(base_point, schedule, self.tones.gamma @ told.states[0] - told.injection(0)[0])


WITHOUT_MODEL: dict[str, GridController] = {
    "droop": Constant(feedback=False),
    "agc": Constant(feedback=True),
    "dispatch": Dispatch(),
    "perfect": Perfect(),
}
