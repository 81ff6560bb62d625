"""The options of an evaluation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, ValidationInfo, field_validator

from exogrid.control import network_kind
from exogrid.core import defaults
from exogrid.core.aliases import DurationLike
from exogrid.core.errors import InputError
from exogrid.core.options import Options
from exogrid.evaluate.results._metrics import Fluctuation, MonteCarlo, ObserverName
from exogrid.identify import FitOptions

FIGURE_FORMATS = ("svg", "pdf", "png")


class ReplayOptions(Options):
    """How a replay takes in its data."""

    observer: ObserverName = defaults.OBSERVER
    level_gain: float | None = Field(default=None, ge=0, le=1)
    screen: bool = True


class EvaluateOptions(ReplayOptions):
    """The options of `evaluate`, apart from the hours."""

    max_freq_mhz: PositiveFloat | None = None
    draws: MonteCarlo | None = None
    fluctuation: Fluctuation | None = None
    outlook_level: float | None = Field(default=defaults.OUTLOOK_LEVEL, ge=0, lt=1)

    @field_validator("draws", "fluctuation", mode="before")
    @classmethod
    def _from_mapping(cls, given: Any, info: ValidationInfo) -> Any:
        """So that a mistake inside one is called by its own name."""
        record = MonteCarlo if info.field_name == "draws" else Fluctuation
        return record.of(given) if isinstance(given, Mapping) else given


def whole_hours(hours: Any) -> int:
    if not (isinstance(hours, int | float | np.integer) and hours % 1 == 0):
        raise InputError(f"`hours` should be a whole number, such as 24, not {hours!r}.")
    return int(hours)


def fit_options_for(
    network: Any, options: FitOptions | Mapping[str, Any] | None, step: DurationLike | None
) -> FitOptions:
    """The options with `step`, or their own, or else the default for this network or its file.

    A physical grid runs in true time, so it takes the data at its own step.
    """
    given = options.model_dump(exclude_unset=True) if isinstance(options, FitOptions) else options
    given = dict(given or {})
    if step is None and (step := given.get("step")) is None:
        step = "native" if network_kind(network) == "grid" else defaults.STEP
    return FitOptions.of(given, step=step)


def check_figure_format(figures: str | None) -> None:
    if figures is not None and figures not in FIGURE_FORMATS:
        raise InputError(f"Cannot save figures as {figures!r}. Choose {', '.join(FIGURE_FORMATS)}.")
