"""What was known of a series before each day, in a few numbers of unit size.

Arrays have one row a day. The last row is the day to come.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from exogrid.core.aliases import Array
from exogrid.identify.correction._records import DAY_H

_USUAL_DAYS = 14  # the memory of the usual day, from which anomalies are measured
_CLIP = 3.0


@dataclass(frozen=True)
class Features:
    errors: Array  # of the filter on the day itself, by hour: what is to be predicted
    forecast: Array  # the filter's, for the day to come
    own: Array  # for the series' own regression
    shared: Array  # for the other series' regressions

    @classmethod
    def of(cls, values: Array, forecasts: Array) -> Self:
        """From hourly values, and the filter's forecasts for their days and the next."""
        days = np.append(values, np.full(DAY_H, np.nan)).reshape(-1, DAY_H)
        errors, blank = days - forecasts, np.isnan(days).all(axis=1, keepdims=True)
        yesterday = _day_before(np.where(np.isnan(days) & ~blank, forecasts, days))
        usual = pd.DataFrame(yesterday).ewm(alpha=1 / _USUAL_DAYS).mean().to_numpy()
        anomaly, change = yesterday - usual, yesterday - _day_before(yesterday)
        surprise = yesterday - _day_before(forecasts)

        def last(of: Array, hours: int, skip: int = 0) -> Array:
            return of[:, DAY_H - skip - hours : DAY_H - skip].mean(axis=1)

        shared = [
            last(anomaly, 2),
            last(anomaly, 24),
            last(anomaly, 2) - last(anomaly, 4, skip=4),
            last(anomaly, 1) - last(anomaly, 1, skip=1),
            last(surprise, 6),
            last(surprise, 6, skip=6),
            last(surprise, 3) - last(surprise, 6, skip=3),
        ]
        summary = _unit(np.column_stack([*shared, last(change, 3), last(change, 24)]))
        own = [
            summary,
            1.2 * _unit(np.diff(change[:, -4:])),
            0.7 * _unit(_quarters(forecasts - usual)),
            0.5 * _unit(_quarters(anomaly)),
        ]
        return cls(errors, forecasts[-1], np.hstack(own), summary[:, : len(shared)])


def _day_before(days: Array) -> Array:
    return np.vstack([np.full(DAY_H, np.nan), days[:-1]])


def _quarters(days: Array) -> Array:
    """Means over four hours."""
    return days.reshape(len(days), -1, 4).mean(axis=2)


def _unit(columns: Array) -> Array:
    """Scaled to an RMS of 1 and clipped, so that no value leads far. Missing values are 0."""
    filled, count = np.nan_to_num(columns), np.count_nonzero(~np.isnan(columns), axis=0)
    size = np.sqrt(np.sum(filled**2, axis=0) / np.maximum(count, 1))
    return np.clip(filled / (size + 1e-9), -_CLIP, _CLIP)
