"""The part of the latest error that carries on into the next few hours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exogrid.identify.forecast._filter import FilterRun

HOURS_AHEAD = 5  # forecast hours that the observer uses
_MOMENTUM_SHRINK = 30  # hours' worth of evidence that it is zero


def learn_momentum(run: FilterRun) -> tuple[float, ...]:
    """How much of a one-step error the forecast still misses at each of the next hours.

    The priors suit the average region. This adapts the next hours to a smoother or rougher one.
    """
    rows = np.arange(len(run.values) // 4, len(run.values) - HOURS_AHEAD + 1)
    last = run.last_errors[rows]
    if not last @ last:
        return (0.0,) * HOURS_AHEAD
    misses = sliding_window_view(run.values, HOURS_AHEAD)[rows] - run.forecast(HOURS_AHEAD, rows)
    usual = 3 * np.abs(last).mean()  # one bad value must not decide it
    clipped = np.clip(last, -usual, usual)
    weight = (clipped @ last) * (1 + _MOMENTUM_SHRINK / np.count_nonzero(last))
    return tuple(np.clip(clipped @ np.nan_to_num(misses) / weight, -2, 2).round(4).tolist())
