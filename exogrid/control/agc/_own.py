"""A user's controller in a replay: what it is told, and the run that it drives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from exogrid.control.agc._controllers import Briefing, Dispatch, Plan
from exogrid.control.own._controller import OwnController
from exogrid.control.own._drive import drive, with_ticks
from exogrid.control.own._tick import Prediction
from exogrid.control.plants.grid._grid import Grid
from exogrid.control.plants.grid._run import GridRun
from exogrid.control.plants.grid._simulation import Simulation
from exogrid.control.regulators._tones import Tones
from exogrid.core.aliases import Array
from exogrid.core.signals import Signal, Spectrum

_CYCLE_S = 1.0  # on a grid whose own AGC is continuous


@dataclass(frozen=True)
class Driven(Dispatch):
    """Its plan is that of `dispatch`, which it is shown and is free to depart from."""

    own: OwnController
    known: Grid
    tones: Tones

    def run(
        self,
        grid: Grid,
        injection: Signal,
        plan: Plan,
        predictions: Iterator[Prediction],
        noise_hz: Array | None = None,
    ) -> GridRun:
        assert plan.base_point is not None
        grid, known = with_ticks(grid, _CYCLE_S), with_ticks(self.known, _CYCLE_S)
        simulation = Simulation(grid, injection, plan.base_point, noise_hz=noise_hz)
        return drive(
            self.own, simulation, known, plan.base_point, predictions, noise_hz, bumpless=True
        )

    def predictions(
        self, told: Briefing, unaided: Array | None = None, mismatch: float = 1.0
    ) -> Iterator[Prediction]:
        """One for each interval. `mismatch` scales the observer's departure from `unaided` states.

        A wind oscillator's state cannot be scaled, as it would leave its closed orbits. The
        forecast is scaled exactly, and the constant states make up the level.
        """
        exosystem, states = self.tones.exosystem, told.states
        lines = self.tones.injection(states)
        if unaided is not None:
            other = self.tones.injection(unaided)
            shares = (lines, mismatch), (other, 1 - mismatch)
            lines = Spectrum.sum([Spectrum(one.nu, one.amplitude * share) for one, share in shares])
            kinds = np.array([block.kind for block in exosystem.blocks for _ in block.state])
            change, gamma = (mismatch - 1) * (states - unaided), self.tones.gamma
            level = np.linalg.pinv(gamma * (kinds == "constant")) @ (gamma * (kinds == "wind"))
            states = states + change * (kinds != "wind") + change @ level.T
        for k, rows in enumerate(zip(states, *lines, strict=True)):
            yield Prediction(k * told.step_s, exosystem, *(row.copy() for row in rows))
