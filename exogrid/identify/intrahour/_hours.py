"""Between the data's step and the hour, at which the day-ahead model is fitted."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array, DurationLike
from exogrid.core.errors import DataWarning
from exogrid.core.tidy import match_regions, step_of
from exogrid.core.times import HOUR, parse_step, step_text
from exogrid.identify.exosystem._exosystem import Block, Quantity
from exogrid.ingest import ReadOptions, as_tidy

_STEPS_PER_TURN = 8  # of the slower carrier


def at_step(
    data: pd.DataFrame, regions: str | Sequence[str] | None, step: DurationLike
) -> pd.DataFrame:
    """A tidy table with the forecast columns, in which these regions share this step.

    Other regions may be left out.
    """
    if (wanted := parse_step(step)) == HOUR:
        return as_tidy(data, ReadOptions(forecasts=True))
    table = as_tidy(data, ReadOptions(step="native", forecasts=True))
    table = table[table["region"].isin(match_regions(table, regions))]
    if wanted is None:
        wanted = step_of(table)
        if finer := [str(name) for name, own in table.groupby("region") if step_of(own) < wanted]:
            shared = f"{step_text(wanted)}, the finest step that all the regions have"
            warnings.warn(f"{', '.join(finer)}: averaged to {shared}.", DataWarning, stacklevel=3)
    return as_tidy(table, ReadOptions(step=wanted, forecasts=True))


def hourly_means(values: Array, step: pd.Timedelta) -> Array:
    """The means of the whole hours along the first axis. An hour needs half of its values."""
    count = HOUR // step
    hours = values[: len(values) // count * count].reshape(-1, count, *values.shape[1:])
    seen = np.count_nonzero(~np.isnan(hours), axis=1)
    return np.where(2 * seen >= count, np.nansum(hours, axis=1) / np.maximum(seen, 1), np.nan)


def carriers(area: str, quantity: Quantity, step: pd.Timedelta) -> list[Block]:
    """Sinusoids that start at zero, in which the observer shapes the output within one step.

    The day-ahead blocks could bend that fast only with large amplitudes that cancel. A carrier
    turns a whole number of times an hour, so it leaves every hourly mean as it is.
    """
    if step == HOUR:
        return []
    turns = max(round(HOUR / step / _STEPS_PER_TURN), 1)
    return [
        Block(area=area, quantity=quantity, kind="sinusoid", state=(0.0, 0.0), rate=2 * np.pi * k)
        for k in (turns, 2 * turns)
    ]


def is_carrier(block: Block) -> bool:
    """Whether it turns once an hour or more, which no block fitted to hourly means does."""
    return block.kind == "sinusoid" and block.rate >= 2 * np.pi
