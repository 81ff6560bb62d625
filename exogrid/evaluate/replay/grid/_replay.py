"""A replay on a physical grid, in MW, Hz and true seconds."""

import copy
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from exogrid.control import (
    Briefing,
    Driven,
    Grid,
    GridController,
    GridDesign,
    GridRun,
    Plan,
    Simulation,
)
from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.errors import InputError
from exogrid.core.signals import Signal
from exogrid.core.times import HOUR
from exogrid.evaluate.replay._replay import Draw, Replay, Run, between
from exogrid.evaluate.replay._truth import LEAD_STEPS
from exogrid.evaluate.replay.grid._fluctuation import fast_fluctuation
from exogrid.evaluate.replay.grid._scores import SCORING, GridScores, score
from exogrid.evaluate.results._metrics import Fluctuation, MonteCarlo
from exogrid.identify import SIGNS

NOISE_HZ = 0.001  # on the frequency that AGC measures in the draws, at each tick
_NOISY_TICKS = 10_007  # after which the noise repeats
_UNCERTAIN = ("inertia_mws", "damping_mw_per_hz", "droop_mw_per_hz", "governor_s", "turbine_s")


class GridReplay(Replay):
    """Each run starts at rest, with the exports on schedule and generation covering the rest."""

    scoring = SCORING
    scales = (0, 0.5, 1, 2, 4, 8, 32, 128)
    design: GridDesign
    controllers: dict[str, GridController]

    @cached_property
    def told(self) -> Briefing:
        """A missing value is held at the one before, since a bridge leans on later ones."""
        values = self.truth.values[:-1]
        seen = np.where(self.truth.measured[:-1], values, np.nan).reshape(len(values), -1)
        held = pd.DataFrame(seen).ffill().to_numpy().reshape(values.shape)
        net_load = -np.where(np.isnan(held), values, held) @ list(SIGNS.values())
        return Briefing(self.step_s, net_load, self.states, self.signal, self.real)

    @cached_property
    def told_unaided(self) -> Briefing:
        """What the controllers would be told if the data followed the model exactly."""
        exosystem, step = self.model.exosystem, self.truth.step / HOUR
        ends = (np.arange(len(self.states) + 1) - LEAD_STEPS + 1) * step
        net_load = -exosystem.flow(ends, mean_over=step) @ exosystem.gamma.T
        return Briefing(self.step_s, net_load, self.unaided_states, self.signal, self.unaided)

    def run(self, controller: str, mismatch: float = 1.0) -> GridRun:
        """Every plan is linear in the model's error, so it is interpolated like the injection."""
        injection, plan = self.real, self._plan(controller, aided=True)
        if mismatch != 1:
            injection = between(self.unaided, injection, mismatch)
            pairs = zip(self._plan(controller, aided=False), plan, strict=True)
            plan = Plan(*(between(zero, one, mismatch) for zero, one in pairs))
        return self._close(controller, self.design.network, injection, plan, None, mismatch)

    def with_fluctuation(self, settings: Fluctuation) -> Self:
        """The same replay for `run`, with noise on the injection that no controller is told of."""
        sizes = np.array([peak or 0.0 for peak in self.model.peak_load_mw]) * settings.percent / 100
        noise = fast_fluctuation(settings, self.real, len(self.states), sizes)
        noisy = copy.copy(self)
        vars(noisy).update(told=self.told, real=self.real.split(noise.segments) + noise)
        return noisy

    def simulate(
        self, grid: Grid, injection: Signal, plan: Plan, noise_hz: Array | None = None
    ) -> GridRun:
        return Simulation(grid, injection, **plan._asdict(), noise_hz=noise_hz).finish()

    def draws(self, settings: MonteCarlo) -> Iterator[Draw]:
        """Resampled mismatch, wrong parameters and noisy frequency, under the nominal design.

        The mismatch returns to the real one after each block. An observer would not let it wander,
        and the regulators' plans are not made anew.
        """
        if settings.noise_pu != defaults.NOISE_PU:
            raise InputError(
                "`noise_pu` belongs to the paper's plant. Leave it out: on a physical grid the "
                f"draws add {1000 * NOISE_HZ:g} mHz of noise to the frequency that AGC measures."
            )
        n, draws = len(self.model.regions), settings.draws
        if draws is None:
            draws = int(np.clip(5000 / (n * self.hours * len(self.controllers)), 10, 100))
            draws = 10 if self.scoring.users(self.controllers) else draws
        random = np.random.default_rng(settings.seed)
        for _ in range(draws):
            real = self.resampled_injection(random, settings.block_hours, settings.block_hours)
            grid = perturbed_grid(self.design.network, random, settings.parameter_error)
            yield partial(self._draw, grid, real, random.normal(0, NOISE_HZ, (_NOISY_TICKS, n)))

    def score(self, run: GridRun) -> GridScores:
        return score(self.design.network, run)

    def columns(self, run: GridRun) -> dict[str, Array]:
        return run.columns

    def _close(
        self,
        name: str,
        grid: Grid,
        injection: Signal,
        plan: Plan,
        noise_hz: Array | None,
        mismatch: float = 1.0,
    ) -> GridRun:
        """A built-in controller is all in its plan. A user's is asked at each tick."""
        if not isinstance(own := self.controllers[name], Driven):
            return self.simulate(grid, injection, plan, noise_hz)
        unaided = None if mismatch == 1 else self.unaided_states
        predictions = own.predictions(self.told, unaided, mismatch)
        return own.run(grid, injection, plan, predictions, noise_hz)

    def _draw(self, grid: Grid, real: Signal, noise_hz: Array) -> dict[str, Run]:
        change = np.pad((real - self.real).means(len(self.states)), ((LEAD_STEPS, 0), (0, 0)))
        told = self.told._replace(net_load=self.told.net_load - change[:-1], injection=real)
        return {
            name: self._close(name, grid, real, controller.plan(told), noise_hz)
            for name, controller in self.controllers.items()
        }

    @cached_property
    def _plans(self) -> dict[tuple[str, bool], Plan]:
        return {}

    def _plan(self, name: str, aided: bool) -> Plan:
        if (name, aided) not in self._plans:
            told = self.told if aided else self.told_unaided
            self._plans[name, aided] = self.controllers[name].plan(told)
        return self._plans[name, aided]


def perturbed_grid(grid: Grid, random: np.random.Generator, spread: float) -> Grid:
    """Log-normal factors on the machines and the ties. AGC keeps its gains and its bias."""
    columns = {
        key: grid.column(key) * random.lognormal(0, spread, len(grid.areas)) for key in _UNCERTAIN
    }
    lines = tuple(
        line.model_copy(update={"mw_per_rad": line.mw_per_rad * random.lognormal(0, spread)})
        for line in grid.lines
    )
    changed = grid.with_areas(**columns, bias_mw_per_hz=grid.column("bias"))
    return changed.model_copy(update={"lines": lines})
