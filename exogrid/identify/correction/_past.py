"""All that is known at one instant, as arrays. No real value after that instant is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.tidy import FORECAST_COLUMNS, VALUE_COLUMNS, stamped_values
from exogrid.core.times import DAY, HOUR, parse_hours
from exogrid.identify.correction._records import DAY_H
from exogrid.ingest import ReadOptions, as_tidy, screened

_SHORTEST_HISTORY = 56 * DAY  # two weeks for the filter to settle, and six to learn from
_MOST_JUDGED_DAYS = 56
_LARGEST_MW = 1e15
_STRETCH_DAYS, _MARGIN_DAYS = 140, 28


def hourly_table(data: pd.DataFrame) -> pd.DataFrame:
    """The data as hourly means, with the forecast columns."""
    return as_tidy(data, ReadOptions(forecasts=True))


def reach(window_hours: int, history: bool) -> pd.Timedelta:
    """How far back from `until` a fit may read."""
    return max(window_hours, parse_hours(defaults.HISTORY, "history") * history) * HOUR


@dataclass(frozen=True)
class Past:
    """Hourly arrays of shape (hours, regions, quantities), in whole days and NaN where missing."""

    until: pd.Timestamp
    regions: tuple[str, ...]
    values: Array  # up to `until`
    has_history: bool  # whether they reach far enough beyond the window to learn from
    forecasts: Array  # for the window's last days, and for the next day

    @classmethod
    def of(
        cls,
        hourly: pd.DataFrame,
        regions: Sequence[str],
        until: pd.Timestamp,
        window_hours: int,
        history: bool,
        forecasts: bool,
        screen: bool,
    ) -> Self | None:
        """From `hourly_table`. None if it has neither of the two things that are asked for."""
        time, judged = hourly["time"], min(window_hours // DAY_H, _MOST_JUDGED_DAYS) * DAY
        rows = hourly[(time > until - reach(window_hours, history)) & (time <= until + DAY)]
        rows = rows[rows["region"].isin(regions)]
        told = stamped_values(
            rows if forecasts else rows[:0],
            regions,
            until - judged + HOUR,
            until + DAY,
            HOUR,
            FORECAST_COLUMNS,
        )
        filled = (rows["time"] <= until) & rows[list(VALUE_COLUMNS)].notna().any(axis=1)
        if not filled.any():
            return None
        span = until - rows["time"][filled].min() + HOUR
        has_history = history and span > max(window_hours * HOUR, _SHORTEST_HISTORY)
        if not has_history and np.isnan(told).all():
            return None
        start = until - (span.ceil("D") if has_history else judged)
        values = stamped_values(rows, regions, start + HOUR, until)
        if screen:
            values = _screened(values, until)
        for array in (values, told):
            array[np.abs(array) > _LARGEST_MW] = np.nan
        return cls(until, tuple(regions), values, has_history, told)


def _screened(values: Array, until: pd.Timestamp) -> Array:
    """Screened in stretches with fixed dates, so that the fits of a backtest share most of them.

    Each is judged with as many days on either side as screening looks at, up to `until`.
    """
    days, kept = len(values) // DAY_H, np.empty_like(values)
    phase = (days - until.toordinal()) % _STRETCH_DAYS
    for first, stop in pairwise(sorted({0, *range(phase, days, _STRETCH_DAYS), days})):
        begin, end = max(first - _MARGIN_DAYS, 0), min(stop + _MARGIN_DAYS, days)
        wide = values[begin * DAY_H : end * DAY_H]
        wide = _screen(wide.tobytes(), wide.shape, until - (days - end) * DAY)
        kept[first * DAY_H : stop * DAY_H] = wide[(first - begin) * DAY_H : (stop - begin) * DAY_H]
    return kept


@lru_cache(maxsize=64)
def _screen(data: bytes, shape: tuple[int, ...], until: pd.Timestamp) -> Array:
    values = np.frombuffer(data).reshape(shape)
    minutes = until.timestamp() / 60 + 60 * np.arange(1.0 - len(values), 1.0)
    return np.stack([screened(minutes, own, causal=False) for own in values.swapaxes(0, 1)], axis=1)
