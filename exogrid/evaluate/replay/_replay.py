"""What a replay is on every plant: real injections, and controllers that know only a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self, TypeAlias, cast

import numpy as np
import pandas as pd

from exogrid.control import PlantDesign, Tones
from exogrid.core.aliases import Array
from exogrid.core.signals import Signal, Spectrum, pieces_needed
from exogrid.core.simulation import Outcome, Scale
from exogrid.core.times import HOUR
from exogrid.evaluate._options import ReplayOptions
from exogrid.evaluate.replay._truth import LEAD_STEPS, Truth, real_values
from exogrid.evaluate.results._metrics import MonteCarlo
from exogrid.evaluate.results._scores import Scores, Scoring
from exogrid.identify import (
    SIGNS,
    Exosystem,
    Forecaster,
    FreeRun,
    Model,
    Observer,
    resolve_level_gain,
)

_USUAL = ReplayOptions()


class Run(Protocol):
    """One controller's samples. It also has the signals that its plant's Scoring names."""

    @property
    def t(self) -> Array: ...
    @property
    def outcome(self) -> Outcome: ...


# Gives every controller's run, or none if the draw cannot start. Threads call several at once.
Draw: TypeAlias = Callable[[], dict[str, Run]]


class Replay(ABC):
    """A truth, a plant and its controllers, in the plant's units. Each plant has a subclass.

    `real` has each value of the truth as its mean over that step. During step k the controllers'
    exosystem runs from `states[k]`, which the forecaster made from the steps before k.
    """

    scoring: ClassVar[Scoring]
    # The multiples of the real mismatch at which a sweep runs.
    scales: ClassVar[tuple[float, ...]] = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128)

    def __init__(
        self,
        truth: Truth,
        model: Model,
        design: PlantDesign,
        forecaster: Forecaster,
        controllers: Mapping[str, Any] | None = None,
        baseline: str | None = None,
    ) -> None:
        self.truth, self.model, self.design, self.forecaster = truth, model, design, forecaster
        self.controllers = dict(controllers or self.default_controllers())
        self.baseline = baseline or self.scoring.baseline
        self.scale, self.tones = cast(Scale, design.scale), design.tones
        self.hours, self.hour_s = truth.hours, self.scale.seconds_per_hour
        self.step_s = self.hour_s * (truth.step / HOUR)
        self.states = forecaster.states(model, truth.data, truth.hours)

    @classmethod
    def of(
        cls,
        model: Model,
        design: PlantDesign,
        data: pd.DataFrame,
        hours: int,
        options: ReplayOptions = _USUAL,
    ) -> Self:
        """The `hours` of the data after the model's time, under the design's own controllers."""
        truth = real_values(model, data, hours, options.screen)
        return cls(truth, model, design, forecaster_for(model, design, options))

    def default_controllers(self) -> Mapping[str, Any]:
        """The design's own. A plant may add others to compare them with."""
        return self.design.controllers

    @cached_property
    def asked(self) -> list[str]:
        """The design's own controllers. The others run only to be compared with them."""
        return [name for name in self.design.controllers if name in self.controllers]

    @property
    def level_gain(self) -> float | None:
        """The observer's, if it hands on its corrections as a rate."""
        return self.forecaster.level_gain if isinstance(self.forecaster, Observer) else None

    @abstractmethod
    def run(self, controller: str, mismatch: float = 1.0) -> Run:
        """With the data's departure from the unaided model scaled: 0 is a perfect model."""

    @abstractmethod
    def draws(self, settings: MonteCarlo) -> Iterator[Draw]:
        """The Monte Carlo draws, with all that is random in them already drawn."""

    @abstractmethod
    def score(self, run: Any) -> Scores: ...

    @abstractmethod
    def columns(self, run: Any) -> dict[str, Array]:
        """The run's columns of trajectories.csv, each as (samples, areas)."""

    def spectra(self) -> list[Spectrum]:
        """All that `signal` must be able to follow."""
        return [self._modelled_lines]

    @cached_property
    def real(self) -> Signal:
        """Pd."""
        return self.curve(self.truth.values @ list(SIGNS.values()))

    @cached_property
    def modelled(self) -> Signal:
        """Γd, as the controllers saw it."""
        return self.signal(self._modelled_lines)

    @cached_property
    def unaided_states(self) -> Array:
        """d at the start of each step with no observer."""
        return FreeRun().states(self.model, self.truth.data, self.hours)

    @cached_property
    def unaided(self) -> Signal:
        """Γd with no observer."""
        return self.signal(self.tones.injection(self.unaided_states))

    @property
    def mismatch(self) -> Signal:
        """w = Pd − Γd."""
        return self.real - self.modelled

    def mismatch_of(self, quantity: str) -> Signal:
        """The part of w that is due to load, wind or solar."""
        exosystem = self.design.exosystem
        silenced = (
            block if block.quantity == quantity else block.model_copy(update={"gain": 0.0})
            for block in exosystem.blocks
        )
        tones = Tones(Exosystem(areas=exosystem.areas, blocks=tuple(silenced)))
        signs = [sign * (name == quantity) for name, sign in SIGNS.items()]
        return self.curve(self.truth.values @ signs) - self.signal(tones.injection(self.states))

    def signal(self, spectrum: Spectrum) -> Signal:
        """A spectrum with one row a step, on the segments that all signals here share."""
        return Signal.from_spectrum(spectrum, self.step_s, self._pieces)

    def curve(self, megawatts: Array) -> Signal:
        """Means that are stamped like the truth's values, on those segments."""
        curve = Signal.from_means(megawatts / self.scale.base_mw, self.step_s, LEAD_STEPS)
        return curve.split(len(self.states) * self._pieces)

    @cached_property
    def _modelled_lines(self) -> Spectrum:
        return self.tones.injection(self.states)

    @cached_property
    def _pieces(self) -> int:
        return pieces_needed(self.spectra(), self.step_s)

    def resampled_injection(
        self, random: np.random.Generator, block_hours: int, tied_hours: int = 24
    ) -> Signal:
        """The real injection, with its mismatch redrawn by a circular block bootstrap of its hours.

        All areas are drawn together. What is resampled is the mismatch's change within each hour,
        so blocks join without steps. That alone would wander off, so it is tied to the real
        injection about every `tied_hours`.
        """
        w, hours = self.mismatch.without_jumps(), self.hours
        starts = random.integers(hours, size=(hours // block_hours + 1, 1))
        drawn = (starts + np.arange(block_hours)).ravel()[:hours] % hours
        by_hour = w.coefficients.reshape(hours, -1, *w.coefficients.shape[1:])
        change = (
            Signal(by_hour[drawn].reshape(w.coefficients.shape), w.duration).without_jumps() - w
        )
        ties = np.linspace(0, hours, max(round(hours / tied_hours), 1) + 1).round() * self.hour_s

        def drift(t: Array) -> Array:
            return np.column_stack([np.interp(t, ties, area) for area in change(ties).T])

        return self.real + change - Signal.from_function(drift, w.duration, w.segments)


def forecaster_for(model: Model, design: PlantDesign, options: ReplayOptions) -> Forecaster:
    if options.observer == "none":
        return FreeRun()
    gain = resolve_level_gain(model.step, options.level_gain, design.network.kind == "grid")
    return Observer(options.screen, cast(Scale, design.scale).seconds_per_hour, gain)


def between(zero: Any, one: Any, mismatch: float) -> Any:
    """An input at a multiple of the real mismatch, from its values at none and at the real one."""
    return zero + (one - zero) * mismatch if isinstance(one, Signal | np.ndarray) else one


def trajectory_table(
    runs: Mapping[str, Run], areas: Sequence[str], columns: Callable[[Any], dict[str, Array]]
) -> pd.DataFrame:
    """A row for each controller, time and area. Adding 0 turns −0 into 0."""
    tables = []
    for name, run in runs.items():
        labels = {"t_s": np.repeat(run.t, len(areas)), "area": list(areas) * len(run.t)}
        values = {key: x.ravel() + 0.0 for key, x in columns(run).items()}
        tables.append(pd.DataFrame({"controller": name} | labels | values))
    return pd.concat(tables, ignore_index=True)
