"""Carry a correction on as the day's values arrive.

A path c is what the filter's errors are expected to be. Once k hours have passed, the filter has
seen that much of it in the data, and extrapolates it by itself. What is left to add is c less
the filter's forecast of c from its first k hours. After the day, nothing is left.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exogrid.core.aliases import Array
from exogrid.identify.correction._records import Correction
from exogrid.identify.forecast._filter import Filter, FilterRun, resume
from exogrid.identify.forecast._projection import HORIZON


def added(now: FilterRun, correction: Correction | None, hours: int = HORIZON) -> Array:
    """What to add to the filter's forecast from its last row."""
    if correction is None or not correction.path_mw:
        return np.zeros(hours)
    path = np.pad(correction.path_mw, (0, hours), constant_values=np.nan)
    return now.response(path[:hours]).filled()


def carry(now: FilterRun, correction: Correction, values: Array) -> tuple[Array, Array]:
    """What to add to the forecast before these new values and after each: (rows, hours ahead).

    Also the one-step error that was expected to lead to each of those rows.
    """
    path = added(now, correction, len(values) + HORIZON)
    seen = now.response(np.where(np.isnan(values), np.nan, path[: len(values)]))
    expected = np.append(now.last_errors[-1], seen.last_errors[1:])
    return sliding_window_view(path, HORIZON) - seen.forecast(HORIZON), expected


def rest_of(before: Filter, correction: Correction | None, values: Array) -> Correction | None:
    """The correction as it stands after these new values."""
    if correction is None or not len(values):
        return correction
    path, left = [], len(correction.path_mw) - len(values)
    if left > 0:
        path = carry(resume(before), correction, values)[0][-1, :left].tolist()
    return correction.model_copy(update={"path_mw": tuple(path)})
