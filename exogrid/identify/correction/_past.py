"""All that is known at one instant, as arrays. No real value after that instant is read.

A long history is screened and filtered in stretches that begin on fixed dates, and these are
cached, so that the fits of a backtest share all but the last.
"""

import math
from collections.abc import Iterable, Sequence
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
from exogrid.identify.forecast._components import Prior
from exogrid.identify.forecast._filter import start
from exogrid.identify.forecast._local_time import Place
from exogrid.identify.forecast._priors import learn_calendar
from exogrid.ingest import screened

_SHORTEST_HISTORY_H = 56 * DAY_H  # two weeks for the filter to settle, and six to learn from
_MOST_JUDGED_DAYS = 56
_SCREENED_DAYS, _MARGIN_DAYS = 140, 28
# The filter's shapes suit one season, so it starts afresh every few weeks.
_FILTERED_DAYS, _LEARNING_DAYS = 28, 14
_FEWEST_VALUES = 7 * DAY_H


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


def _stretches(
    day_0: pd.Timestamp, first: int, stop: int, length: int
) -> Iterable[tuple[int, int]]:
    """The days from `first` up to `stop`, cut on the fixed dates that are `length` days apart."""
    cuts = [day for day in range(-day_0.toordinal() % length, stop, length) if day > first]
    return pairwise([first, *cuts, stop])


def _screened(values: Array, until: pd.Timestamp) -> Array:
    """Each stretch is judged with as many days on either side as screening looks at."""
    days, kept = len(values) // DAY_H, np.empty_like(values)
    for first, stop in _stretches(until - days * DAY, 0, days, _SCREENED_DAYS):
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


def hindcast(values: Array, until: pd.Timestamp, prior: Prior, place: Place | None) -> Array:
    """The forecast for each day of the values and for the next, shape (days + 1, 24).

    Each comes from earlier values alone, and is NaN where there are too few of them.
    """
    days = len(values) // DAY_H
    forecasts, day_0 = np.full((days + 1, DAY_H), np.nan), until - days * DAY
    for first, stop in _stretches(day_0, _LEARNING_DAYS, days + 1, _FILTERED_DAYS):
        stretch = values[(first - _LEARNING_DAYS) * DAY_H : (stop - 1) * DAY_H]
        forecasts[first:stop] = _hindcast(stretch.tobytes(), day_0 + (stop - 1) * DAY, prior, place)
    return forecasts


@lru_cache(maxsize=2048)
def _hindcast(data: bytes, until: pd.Timestamp, prior: Prior, place: Place | None) -> Array:
    values, known = np.frombuffer(data), _LEARNING_DAYS * DAY_H
    origins = np.arange(known, len(values) + 1, DAY_H)
    if np.count_nonzero(~np.isnan(values[:known])) < _FEWEST_VALUES:
        return np.full((len(origins), DAY_H), np.nan)
    calendar = learn_calendar(values[:known], known - len(values), until, place)
    return start(prior, calendar, values).forecast(DAY_H, origins)
