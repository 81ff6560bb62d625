"""The contents of metrics.json that are the same on every plant."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.files import Record
from exogrid.core.options import Options
from exogrid.core.simulation import Scale
from exogrid.evaluate.results._outlook import Outlook
from exogrid.evaluate.results._scores import ByMeasure, Scoring
from exogrid.ingest import MaskedHour

ObserverName: TypeAlias = Literal["hourly", "none"]


class MonteCarlo(Options):
    """The settings of the replays that are repeated with random errors.

    Attributes:
        draws: How many. By default a day of four areas gets 100, and longer replays fewer.
        seed: The same seed gives the same draws.
        parameter_error: The standard deviation of each plant parameter's logarithm: 0.1 is about
            10%.
        noise_pu: The standard deviation of noise on the measured generation, when sampled every
            0.08 s.
        block_hours: The length of the stretches in which the model's errors are resampled.
    """

    draws: NonNegativeInt | None = None
    seed: NonNegativeInt = 0
    parameter_error: NonNegativeFloat = defaults.PARAMETER_ERROR
    noise_pu: NonNegativeFloat = defaults.NOISE_PU
    block_hours: PositiveInt = 4


class Fluctuation(Options):
    """Synthetic noise on each area's injection, faster than the data's step.

    Attributes:
        percent: Its RMS, as a percentage of the area's peak load in the fit window.
        time_constant_s: How long it remembers.
        seed: The same seed gives the same noise.
    """

    percent: float = Field(gt=0, le=20)
    time_constant_s: float = Field(default=defaults.FLUCTUATION_S, ge=1, le=3600)
    seed: NonNegativeInt = 0


class Quantiles(Record):
    p05: float
    p50: float
    p95: float
    worst: float

    @classmethod
    def of(cls, values: Array | list[float]) -> "Quantiles":
        p05, p50, p95, worst = np.quantile(values, [0.05, 0.5, 0.95, 1])
        return cls(p05=p05, p50=p50, p95=p95, worst=worst)


class Spread(ByMeasure):
    """One controller over all draws. Quantiles are over the draws that completed."""

    __pydantic_extra__: dict[str, Quantiles]
    draws: int
    failures: int
    over_limit: int | None = None  # failures included
    freq_peak_rad_s: Quantiles | None = None
    freq_rms_rad_s: Quantiles | None = None
    dispatch_rms_pu: Quantiles | None = None


class SweepPoint(ByMeasure):
    __pydantic_extra__: dict[str, float]
    scale: float


class Sweep(Record):
    """Margins are multiples of the real mismatch, to within 1%. None means beyond the search."""

    curve: tuple[SweepPoint, ...]  # up to the first run that fails
    margin_to_failure: float | None = None
    margin_to_limit: float | None = None  # the user's frequency limit, if one was set

    @property
    def floor(self) -> SweepPoint | None:
        """What a perfect model leaves: the start's transient and the regulator's own error."""
        return self.curve[0] if self.curve else None


class Robustness(Record):
    """What a controller's metrics hold beside its scores."""

    sweep: Sweep
    monte_carlo: Spread | None = None


class Gate(Record):
    """The verdict on a frequency limit. Rivals are judged only if there is no regulator."""

    max_freq_mhz: float
    passed: bool
    failed: tuple[str, ...]


class ReplayMetrics(Record):
    """What metrics.json holds on every plant. Keys with no value are left out of the file.

    Attributes:
        format: Marks the kind of file.
        version: The version of the file's format.
        exogrid_version: The release that made it.
        synthetic: Whether any of the data was generated.
        sources: The names of the files or stores that the data came from.
        account: How those were read.
        regions: The regions, in the order of the areas.
        start: The UTC time at which the replay starts.
        hours: How many hours of data it lasts.
        step: The time between the data's values.
        observer: "hourly" if the model's state was corrected at each step, and otherwise "none".
        level_gain: The observer's, if it had one. See `observe`.
        scale: The simulation's units of power and time.
        network: The plant's name.
        network_generated: Whether exogrid made the plant up.
        controllers: Each controller's scores, and how they change as the model or the plant is made
            worse.
        comparisons: The controllers that ran though nobody asked for them.
        outlook: The peaks that were expected before the replay.
        gate: Whether the regulators stayed within `max_freq_mhz`, if that was given.
        monte_carlo: The settings of the random draws.
        screened: Whether faulty values were masked.
        masked: Those in the replayed hours. The model lists those in its window.
        bridged_values: How many missing or masked values were filled in with the day before's
            shape.
        warnings: The texts of the warnings that were given.
    """

    scoring: ClassVar[Scoring]

    format: Literal["exogrid-metrics"] = "exogrid-metrics"
    version: Literal[1, 2] = 2
    exogrid_version: str
    synthetic: bool
    sources: tuple[str, ...]
    account: tuple[str, ...] = ()
    regions: tuple[str, ...]
    start: str
    hours: int
    step: str = "1h"
    observer: ObserverName
    level_gain: float | None = None
    scale: Scale
    network: str
    network_generated: bool
    controllers: Mapping[str, Any]
    comparisons: tuple[str, ...] = ()
    outlook: Outlook | None = None
    gate: Gate | None = None
    monte_carlo: MonteCarlo
    screened: bool
    masked: tuple[MaskedHour, ...]
    bridged_values: int
    warnings: tuple[str, ...]

    @property
    def judged(self) -> list[str]:
        """The regulators that were asked for. Rivals and comparisons pass or fail nothing."""
        return self.scoring.regulators(n for n in self.controllers if n not in self.comparisons)

    def remarks(self) -> list[str]:
        """The sentences that this plant adds to the verdict."""
        return []
