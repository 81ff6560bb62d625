"""All that is known at one instant, as arrays. No real value after that instant is read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, product
from typing import Self

import numpy as np
import pandas as pd

from exogrid.core import defaults
from exogrid.core.aliases import Array
from exogrid.core.tidy import FORECAST_COLUMNS, stamped_values
from exogrid.core.times import DAY, HOUR, parse_hours
from exogrid.identify._options import FitOptions
from exogrid.identify.correction._records import DAY_H
from exogrid.identify.exosystem._exosystem import LARGEST_MW, SIGNS, Key
from exogrid.ingest import screened

_SHORTEST_HISTORY_H = 56 * DAY_H  # two weeks for the filter to settle, and six to learn from
_MOST_JUDGED_DAYS = 56
_STRETCH_DAYS, _MARGIN_DAYS = 140, 28


def reach(window_hours: int, history: bool) -> pd.Timedelta:
    """How far back from `until` a fit may read."""
    return max(window_hours, parse_hours(defaults.HISTORY) if history else 0) * HOUR


@dataclass(frozen=True)
class Past:
    """Each series' hourly values and forecasts, in whole days and NaN where missing."""

    until: pd.Timestamp
    values: dict[Key, Array]  # up to `until`
    has_history: bool  # whether they reach far enough beyond the window to learn from
    forecasts: dict[Key, Array]  # for the window's last days, and for the next day

    @classmethod
    def of(
        cls,
        hourly: pd.DataFrame,
        regions: Sequence[str],
        until: pd.Timestamp,
        window_hours: int,
        options: FitOptions,
    ) -> Self | None:
        """From a tidy table. None if it has neither a history nor forecasts that may be used."""
        judged = min(window_hours // DAY_H, _MOST_JUDGED_DAYS) * DAY_H
        first, rows = until - (judged - 1) * HOUR, hourly if options.forecasts else hourly[:0]
        told = stamped_values(rows, regions, first, until + DAY, columns=FORECAST_COLUMNS)
        first = until - reach(judged, options.history) + HOUR
        values = stamped_values(hourly, regions, first, until)
        span = len(np.trim_zeros(~np.isnan(values).all(axis=(1, 2)), "f"))  # from the first value
        has_history = span > max(window_hours, _SHORTEST_HISTORY_H)
        if not span or (not has_history and np.isnan(told).all()):
            return None
        values = values[-(math.ceil(span / DAY_H) * DAY_H if has_history else judged) :]
        if options.screen:
            values = _screened(values, until)

        def by_series(array: Array) -> dict[Key, Array]:
            sound = np.where(np.abs(array) > LARGEST_MW, np.nan, array).reshape(len(array), -1)
            return dict(zip(product(regions, SIGNS), sound.T, strict=True))

        return cls(until, by_series(values), has_history, by_series(told))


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
